#include <Eigen/LU>
#include "support/catch.hpp"

#include "condflow/fit/front/gaussian_loss.hpp"
#include "condflow/fit/table/choose_warp.hpp"
#include "support/steps.hpp"

using namespace steps;
using namespace condflow::detail;

TEST_CASE("truncation maps its interval onto the line, far into the tails") {
  const Truncation cut =
      GENERATE(Truncation{-1, 2}, Truncation{0.5, infinity}, Truncation{-infinity, -3},
               Truncation{60, 61}, Truncation{-1e-3, 1e-3}, Truncation{-20, 20});
  for (const double z : {-4.0, -1.0, 0.0, 0.3, 2.0, 4.0}) {
    const auto [u, log_slope] = cut.inverse(z);
    REQUIRE((u > cut.lower && u < cut.upper));
    CHECK(cut.forward(u).value == Approx(z).margin(1e-6));
    CHECK(cut.forward(u).log_slope == Approx(log_slope).margin(1e-5));
    CHECK(-log_slope ==
          Approx(std::log((cut.inverse(z + 1e-3).value - cut.inverse(z - 1e-3).value) / 2e-3))
              .margin(1e-4));
  }
  for (const double edge : {cut.lower, cut.upper}) {
    if (std::isfinite(edge))
      CHECK(std::isfinite(cut.forward(edge).value + cut.forward(edge).log_slope));
  }
}

TEST_CASE("truncation agrees with the normal law") {
  // The median of the half-normal law is the normal's upper quartile.
  CHECK(Truncation{0, infinity}.inverse(0).value == Approx(0.6744897501960817));
}

TEST_CASE("a warp inverts, with the right slope") {
  const Warp warp =
      GENERATE(Warp{1, 2, false, 0.3, 1.5}, Warp{0.2, 0.1, true, 1, 2},
               Warp{0, 1, false, 0, 1, {0, 3, 0.1}}, Warp{0, 1, true, 0, 1, {0, infinity, 0.1}});
  for (const double x : {0.003, 0.15, 1.0, 2.99}) {
    const double v = warp.forward(x);
    CHECK(warp.inverse(v) == Approx(x).epsilon(1e-10));
    CHECK(warp.log_slope(v) ==
          Approx(std::log((warp.forward(x + 1e-7) - warp.forward(x - 1e-7)) / 2e-7)).margin(1e-5));
  }
}

TEST_CASE("only skewed or heavy-tailed columns are warped") {
  Rng rng(9);
  const VectorXd normal = normal_matrix(2000, 1, rng);
  const auto chosen = [](const VectorXd& column) {
    return choose_warp(cells(column), plain_warp(cells(column)));
  };
  CHECK_FALSE(chosen(normal).logarithmic);
  CHECK_FALSE(chosen(VectorXd::LinSpaced(500, 0, 1)).logarithmic);
  CHECK_FALSE(chosen((normal.array() > 1).cast<double>()).logarithmic);
  CHECK(chosen(normal.array().cube()).logarithmic);
  CHECK(chosen(-normal.array().exp()).logarithmic);
  CHECK(chosen((3 * normal.array()).exp()).forward(std::exp(3.0)) == Approx(1).margin(0.1));
}

TEST_CASE("the location-scale layer inverts, and the networks' loss is its log-density") {
  Rng rng(10);
  LocationScale layer = LocationScale::plain(Eigen::Vector3d(-1, -infinity, 0),
                                             Eigen::Vector3d(1, infinity, infinity));
  layer.factor << 0.8, 0, 0, 0.3, 1.2, 0, -0.5, 0.1, 0.6;
  const Conditioning given{
      normal_matrix(1, 3, rng), 0.5 * normal_matrix(1, layer.layout().size(), rng), {}};
  const MatrixXd v = Eigen::RowVector3d(0.7, -0.4, 0.2);
  VectorXd log_determinant = VectorXd::Zero(1);
  const auto forward = [&](const VectorXd& at) -> VectorXd {
    MatrixXd row = at.transpose();
    log_determinant.setZero();
    layer.forward(given, row, log_determinant);
    return row.row(0);
  };
  const Eigen::Matrix3d jacobian = differences(forward, v.row(0));
  MatrixXd u = forward(v.row(0)).transpose();
  CHECK(log_determinant(0) == Approx(std::log(jacobian.determinant())).margin(1e-7));

  const GaussianLoss loss(layer);
  const MatrixXf targets = loss.targets(v, given.prediction).cast<float>();
  MatrixXf gradient;
  const auto loss_at = [&](const VectorXd& head) -> VectorXd {
    gradient = head.transpose().cast<float>();
    return VectorXd::Constant(1, loss(gradient, targets));
  };
  const MatrixXd slopes = differences(loss_at, given.head.row(0), 1e-2);
  CHECK(loss_at(given.head.row(0))(0) + std::log(0.8 * 1.2 * 0.6) ==
        Approx(0.5 * u.squaredNorm() - log_determinant(0)).margin(1e-4));
  CHECK((gradient.cast<double>() - slopes).cwiseAbs().maxCoeff() < 5e-3);

  layer.inverse(given, u, log_determinant);
  CHECK(u.isApprox(v, 1e-10));
  CHECK(log_determinant(0) == Approx(0).margin(1e-9));
}
