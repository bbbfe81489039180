#include <limits>
#include <random>
#include "support/catch.hpp"

#include "support/problems.hpp"

using namespace problems;
using Catch::Contains;

namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr double endless = std::numeric_limits<double>::infinity();

}  // namespace

TEST_CASE("outputs over nine orders of magnitude", "[slow]") {
  const auto [x, y] = rows_of(
      10'000, 1, 1, [](Rng& rng) { return rng.uniform(0, 20); },
      [](double theta, Rng& rng) {
        return static_cast<double>(std::poisson_distribution<std::int64_t>(std::exp(theta))(rng));
      });
  const VectorXd draws = Flow::fit(x, y, {.bounds = {{0, 20}}}).sample(one(3), 10'000, 1);
  CHECK(draws.mean() == Approx(1.04).margin(0.1));
  CHECK(sd(draws) == Approx(0.50).margin(0.06));
}

TEMPLATE_TEST_CASE("scales and offsets change nothing", "", float, double) {
  using Scaled = condflow::ConditionalFlow<TestType>;
  const auto [x, y] = conjugate(1000, 2);
  const MatrixXd expected = Flow::fit(x, y, quick(0)).sample(Eigen::Vector2d(1, -1), 200, 1);
  const double offset = sizeof(TestType) > 4 ? 1e21 : 1e13;  // leaves about three digits
  const auto stretch = [&](MatrixXd rows) {
    rows.col(0) *= 1e-13;
    rows.col(1) = rows.col(1).array() * 1e9 + offset;
    return typename Scaled::Matrix(rows.cast<TestType>());
  };
  const Scaled flow = Scaled::fit(stretch(x), stretch(y), quick(0));
  const MatrixXd draws =
      flow.sample(stretch(Eigen::RowVector2d(1, -1)).row(0), 200, 1).template cast<double>();
  CHECK((draws.col(0) * 1e13 - expected.col(0)).cwiseAbs().maxCoeff() < 0.01);
  CHECK(((draws.col(1).array() - offset) / 1e9 - expected.col(1).array()).abs().maxCoeff() < 0.01);
}

TEST_CASE("constant, duplicated and collinear data columns change nothing", "[slow]") {
  const auto [x, y] = two_modes(400);
  const MatrixXd extra = conjugate(400, 1, 5).y;
  MatrixXd plain(400, 2);
  plain << y, extra;
  MatrixXd padded(400, 5);
  padded << VectorXd::Constant(400, 7), y, y, extra, 2 * y.array() - 3 * extra.array() + 1;
  CHECK(Flow::fit(x, padded).sample(padded.row(0), 100, 1) ==
        Flow::fit(x, plain).sample(plain.row(0), 100, 1));
}

TEST_CASE("data that never vary leave the prior") {
  const Flow flow = Flow::fit(conjugate(500, 1).x, MatrixXd::Ones(500, 2), {.max_steps = 5});
  CHECK_THAT(flow.report().warnings.at(0), Contains("prior"));
  CHECK(sd(flow.sample(Eigen::Vector2d(1, 1), 2000, 1)) == Approx(1).epsilon(0.1));
}

TEST_CASE("failed simulations are dropped and counted") {
  auto [x, y] = conjugate(5000, 1);
  for (Index i = 500; i < 5000; ++i) (i % 3 == 0 ? x : y)(i) = i % 2 == 0 ? missing : endless;
  const Flow flow = Flow::fit(x, y, quick(5));
  CHECK(flow.report().dropped_rows == 4500);
  CHECK_THAT(flow.report().warnings.at(0), Contains("4500 of 5000"));
  CHECK(flow.sample(one(1), 100, 1) ==
        Flow::fit(x.topRows(500), y.topRows(500), quick(5)).sample(one(1), 100, 1));
}

TEST_CASE("data with little or no noise", "[slow]") {
  const double noise = GENERATE(1e-7, 0.0);
  const auto [x, y] = rows_of(500, 2, 1, standard_normal, [&](double value, Rng& rng) {
    return rng.normal(3 * value, 3 * noise);
  });
  const Flow flow = Flow::fit(x, y);
  const MatrixXd draws = flow.sample(Eigen::Vector2d(1.5, 1.5), 2000, 1);
  CHECK(draws.mean() == Approx(0.5).margin(1e-7));
  CHECK(sd(draws.col(0)) == Approx(noise).epsilon(0.2).margin(1e-10));
  CHECK(flow.log_density(x, y).allFinite());
}

TEST_CASE("24 bounded parameters, with values on the bounds", "[slow]") {
  auto [x, y] =
      rows_of(2000, 24, 1, unit_uniform, [](double p, Rng& rng) { return rng.normal(p, 0.3); });
  x.row(0).setZero();
  x.row(1).setOnes();
  const Flow flow =
      Flow::fit(x, y, {.bounds = std::vector(24, condflow::Bounds{0, 1}), .max_steps = 50});
  CHECK(flow.log_density(x, y).allFinite());
  for (const double value : {0.5, 1.5, -1e6}) {
    const MatrixXd draws = flow.sample(VectorXd::Constant(24, value), 1000, 1);
    CHECK((draws.array() >= 0 && draws.array() <= 1).all());
  }
  x(0, 3) = -1e-12;
  x(1, 23) = endless;
  CHECK((flow.log_density(x, y).head(2).array() == -endless).all());
}

TEST_CASE("bounds that float cannot hold exactly") {
  const auto [x, y] = rows_of(
      300, 1, 1, [](Rng& rng) { return std::clamp(rng.normal(0.2, 0.05), 0.1, 0.3); },
      [](double p, Rng& rng) { return rng.normal(p, 0.05); });
  Options options = quick(10);
  options.bounds = {{0.1, 0.3}};
  const auto flow =
      condflow::ConditionalFlow<float>::fit(x.cast<float>(), y.cast<float>(), options);
  CHECK(flow.log_density(x.cast<float>(), y.cast<float>()).allFinite());
  CHECK(static_cast<double>(flow.sample(one(1e6).cast<float>(), 500, 1).maxCoeff()) <= 0.3);
}

TEST_CASE("an observation far from all simulations gives finite draws") {
  const auto [x, y] = rows_of(
      500, 2, 1, [](Rng& rng) { return std::exp(rng.normal()); },
      [](double p, Rng& rng) { return p * std::exp(rng.normal(0, 0.2)); });
  Options options = quick(20);
  options.bounds = {{0, endless}, {}};
  const Flow flow = Flow::fit(x, y, options);
  for (const double far : {1e6, -1e6, 1e300, -1e300}) {
    const MatrixXd draws = flow.sample(Eigen::Vector2d(far, -far), 100, 1);
    CHECK(draws.allFinite());
    CHECK_FALSE(flow.log_density(draws, Eigen::Vector2d(far, -far)).hasNaN());
  }
}

TEST_CASE("an integer parameter that is declared continuous is spread over its cells") {
  const auto [x, y] = rows_of(
      8000, 1, 1, [](Rng& rng) { return std::floor(rng.uniform(1, 7)); },
      [](double face, Rng& rng) { return rng.normal(face); });
  Options options = quick();
  options.kinds = {condflow::ParameterKind::continuous};
  const Flow flow = Flow::fit(x, y, options);
  CHECK_THAT(flow.report().warnings.at(0), Contains("round"));
  CHECK((flow.sample(one(3), 4000, 1).array().round() == 3).cast<double>().mean() ==
        Approx(0.383).margin(0.06));
}

TEST_CASE("small tables are not overfitted", "[slow]") {
  const Index n = GENERATE(25, 200);
  const auto fresh = conjugate(2000, 4, 99);
  const auto [x, y] = conjugate(n, 4);
  const double ours = Flow::fit(x, y).log_density(fresh.x, fresh.y).mean();
  CHECK(ours > Flow::fit(x, y, quick(0)).log_density(fresh.x, fresh.y).mean() - 0.1);
}

TEST_CASE("a smooth relation in a small table takes the kernel mean", "[slow]") {
  const auto table = [](std::uint64_t seed) {
    Rows rows = conjugate(200, 4, seed);
    rows.x = (2 * rows.y.col(0).array()).sin() + 0.05 * conjugate(200, 1, seed + 9).x.array();
    return rows;
  };
  const Flow flow = Flow::fit(table(1).x, table(1).y, {.layers = {.network = false}});
  CHECK(flow.info().layers.kernel);
  CHECK(sd(flow.sample(Eigen::Vector4d(0.3, 0, 0, 0), 1000, 1)) < 0.1);
  CHECK(from_bytes(bytes_of(flow)).log_density(table(2).x, table(2).y) ==
        flow.log_density(table(2).x, table(2).y));
}

TEST_CASE("bad input names its cause") {
  auto [x, y] = conjugate(100, 2);
  const auto fit = [&, &x = x, &y = y](const Options& options) { return Flow::fit(x, y, options); };
  CHECK_THROWS_WITH(Flow::fit(x, y.topRows(99)), Contains("100 rows and y has 99"));
  CHECK_THROWS_WITH(Flow::fit(x.topRows(5), y.topRows(5)), Contains("too few rows: 5"));
  CHECK_THROWS_WITH(fit({.bounds = {{}}}), Contains("1 entries for 2 parameters"));
  CHECK_THROWS_WITH(fit({.bounds = {{}, {1, 1}}}), Contains("parameter 2"));
  CHECK_THROWS_WITH(fit({.focus = one(0)}), Contains("focus"));
  CHECK_THROWS_WITH(fit({.held_out_fraction = 0}), Contains("held_out_fraction"));

  const Flow flow = fit(quick(0));
  CHECK_THROWS_WITH(flow.sample(Eigen::Vector2d(0, missing), 1, 1), Contains("column 'y2'"));
  CHECK_THROWS_WITH(flow.sample(Eigen::Vector3d(0, 0, 0), 1, 1), Contains("3 values"));
  CHECK_THROWS_WITH(flow.sample(Eigen::Vector2d(0, 0), -1, 1), Contains("negative"));
  CHECK_THROWS_WITH(flow.log_density(x, y.topRows(7)), Contains("7 rows"));

  x(41, 1) = 99;
  CHECK_THROWS_WITH(fit({.bounds = {{}, {-9, 9}}, .parameter_names = {"a", "b"}}),
                    Contains("row 42, column 'b'"));
  x.col(0).setConstant(3);
  CHECK_THROWS_WITH(fit({}), Contains("'x1' has the same value") && Contains("leave it out"));
}
