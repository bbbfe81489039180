#include "support/catch.hpp"

#include "condflow/fit/steps/metric.hpp"
#include "condflow/transport/hermite_solve.hpp"
#include "condflow/transport/hermite_step.hpp"
#include "support/steps.hpp"

namespace hermite_test {

using namespace steps;
using namespace condflow::detail;

DataFeatures random_features(const MatrixXd& inputs, Index count, Rng& rng) {
  LearntMetric metric(inputs.cols(), 0);
  metric.learn(gram_matrix(normal_matrix(4, inputs.cols(), rng)), 1);
  return metric.features(inputs, count, rng);
}

RowMaps random_maps(Index rows, Index d, Rng& rng) {
  return {VectorXd::LinSpaced(d, 0.5, 2), normal_matrix(rows, HermiteTerms{d}.size(), rng)};
}

TEMPLATE_TEST_CASE("a Hermite step's features and their gradients follow their definitions", "",
                   GaussianFeature, ErfFeature, InverseMultiquadricFeature, Quartic, Wave) {
  Rng rng(1);
  const MatrixXd inputs = 3 * normal_matrix(45, 3, rng).array().sin() + 1;
  const DataFeatures features = random_features(inputs, 7, rng);
  const auto plain = [&](const VectorXd& w) {
    const VectorXd z = features.directions.transpose() * w;
    VectorXd values(features.size());
    values << 1, z, z.cwiseAbs2(), plain_values<TestType>(features.as_step(0), z);
    return values;
  };
  MatrixXd values(inputs.rows(), features.size());
  write_features<TestType, double>(features, inputs, values);
  const MatrixXd beta = normal_matrix(features.size(), 2, rng);
  const MatrixXd w = features.standardised<double>(inputs);
  MatrixXd products = MatrixXd::Zero(3, 3);
  for (Index i = 0; i < w.rows(); ++i) {
    CHECK((plain(w.row(i)) - values.row(i).transpose()).norm() < 1e-9);
    const MatrixXd slopes = beta.transpose() * differences(plain, w.row(i));
    products += slopes.transpose() * slopes;
  }
  CHECK(gradient_products<TestType>(features, inputs, beta.cast<float>()).isApprox(products, 1e-4));
}

TEST_CASE("Hermite steps compose, invert, and know their Jacobian") {
  const Index d = GENERATE(1, 4, 13);
  const Index rows = GENERATE(1, 5);
  Rng rng(2);
  const RowMaps first = random_maps(rows, d, rng);
  const RowMaps second = random_maps(rows, d, rng);
  RowMaps both = first;
  both.then(second);

  const MatrixXd start = normal_matrix(5, d, rng);
  MatrixXd in_turn = start;
  first.forward(in_turn);
  second.forward(in_turn);
  MatrixXd at_once = start;
  both.forward(at_once);
  CHECK(at_once.isApprox(in_turn, 1e-12));
  both.inverse(at_once);
  CHECK(at_once.isApprox(start, 1e-10));

  const auto last_image = [&](const VectorXd& u) {
    MatrixXd points = u.transpose().replicate(5, 1);
    both.forward(points);
    return VectorXd(points.row(4));
  };
  const MatrixXd jacobian = differences(last_image, start.row(4));
  VectorXd sums = VectorXd::Zero(5);
  both.add_log_determinants(1, sums);
  CHECK(jacobian.isLowerTriangular());
  CHECK(sums(4) == Approx(jacobian.diagonal().array().log().sum()).margin(1e-6));
  MatrixXd by = start;
  both.pull_back(by);
  CHECK(by.row(4).isApprox(start.row(4) * jacobian, 1e-7));
}

TEST_CASE("the Hermite solve finds a signal, leaves noise alone, and knows its left-out error") {
  constexpr Index training = 2000;
  Rng rng(3);
  const MatrixXd inputs = normal_matrix(4 * training, 2, rng);
  const DataFeatures features = random_features(inputs, 200, rng);
  MatrixXf values(inputs.rows(), features.size());
  write_features<GaussianFeature, float>(features, inputs, values);
  MatrixXf u = normal_matrix<float>(inputs.rows(), 2, rng);
  const VectorXf noise = u.col(0);
  u.col(0).array() += 2 * (2 * inputs.col(0).array()).sin().cast<float>();

  const Team team;
  const HermiteSolver::Fit fit = HermiteSolver(values, training, team, 2)(u.topRows(training), 1);
  CHECK(fit.gains(0) == Approx(2).margin(0.2));
  CHECK(fit.gains(1) < 0.01);
  const auto excess = [&](const MatrixXf& found, Index first, Index count) {
    return ((u - found).col(0).segment(first, count).squaredNorm() -
            noise.segment(first, count).squaredNorm()) /
           static_cast<float>(count);
  };
  CHECK(excess(fit.fitted, 0, training) < 0);
  CHECK(excess(fit.left_out, 0, training) ==
        Approx(excess(fit.fitted, training, 3 * training)).margin(0.03));
  CHECK(fit.fitted == HermiteSolver(values, training, team, 1)(u.topRows(training), 1).fitted);
}

}  // namespace hermite_test
