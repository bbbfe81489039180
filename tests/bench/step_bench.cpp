// Times one radial step and one Hermite step, in float on one thread, beside a plain scalar loop
// and beside Eigen's large matrix product. Then two threads against one, and ten times the rows.

#include <cmath>
#include <cstdio>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/fit/steps/metric.hpp"
#include "condflow/transport/hermite_solve.hpp"
#include "condflow/transport/newton.hpp"
#include "condflow/transport/step_map.hpp"
#include "measure.hpp"

namespace {

using namespace condflow::detail;
using Feature = condflow::GaussianFeature;

constexpr Index features = 96;
constexpr Index dimension = 4;
constexpr Index moved = 2;
constexpr Ridge ridge{0.03, 0.001};

struct Problem {
  Step step = step_for_cost(Eigen::Vector4d(infinity, infinity, 1, 1));
  MatrixXf rho, mu;

  explicit Problem(Index rows) {
    condflow::Rng rng(1);
    step.centres = normal_matrix(features, dimension, rng);
    step.bandwidths = VectorXd::Ones(features);
    rho = normal_matrix<float>(rows, dimension, rng);
    mu = 0.9F * normal_matrix<float>(rows, dimension, rng);
  }
};

void library_step(Problem& problem, int threads) {
  Step& step = problem.step;
  const NewtonSystem system =
      newton_system<Feature>(step, Cloud<float>(step, problem.rho), Cloud<float>(step, problem.mu),
                             Target::sampled, Team(), threads);
  step.beta = newton_solve(system, ridge).beta;
  for_blocks(problem.rho.rows(), threads, [&](Index first, Index count) {
    apply_step<Feature, float>(step, problem.rho.middleRows(first, count));
  });
}

/// F_j at row i, and its gradient over the moved columns.
float plain_feature(const Step& step, const MatrixXf& z, Index i, Index j, float* gradient) {
  const auto precision = static_cast<float>(1 / square(step.bandwidths(j)));
  float squared = 0;
  for (Index k = 0; k < dimension; ++k) {
    const float offset = z(i, at(step.columns, k)) - static_cast<float>(step.centres(j, k));
    squared += offset * offset;
    if (k < moved) gradient[k] = -offset * precision;
  }
  const float value = std::exp(-0.5F * squared * precision);
  for (Index k = 0; k < moved; ++k) gradient[k] *= value;
  return value;
}

void plain_step(Problem& problem) {
  Step& step = problem.step;
  const Index rows = problem.rho.rows();
  NewtonSystem system{VectorXd::Zero(features), MatrixXd::Zero(features, features)};
  Eigen::Matrix<float, moved, features> slopes;
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < features; ++j) {
      system.g(j) += plain_feature(step, problem.rho, i, j, &slopes(0, j));
      system.g(j) -= plain_feature(step, problem.mu, i, j, &slopes(0, j));
      for (Index k = 0; k <= j; ++k)
        system.gram(k, j) += slopes(0, j) * slopes(0, k) + slopes(1, j) * slopes(1, k);
    }
  }
  system.gram = MatrixXd(system.gram.selfadjointView<Eigen::Upper>());
  step.beta = newton_solve(system, ridge).beta;
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < features; ++j) plain_feature(step, problem.rho, i, j, &slopes(0, j));
    for (Index j = 0; j < features; ++j) {
      for (Index k = 0; k < moved; ++k)
        problem.rho(i, at(step.columns, k)) -= static_cast<float>(step.beta(j)) * slopes(k, j);
    }
  }
}

/// What the formulas need for one row of each cloud: half of G, and three evaluations of each
/// feature, with exp as one operation.
constexpr double flops_per_row =
    features * ((features + 1) * moved + 3 * (3 * dimension + 2) + 4 * moved + 2);

/// A Hermite step for four parameters: its features, G, the solves, the leverages and the fits.
class HermiteProblem {
 public:
  explicit HermiteProblem(Index rows) {
    condflow::Rng rng(1);
    inputs_ = normal_matrix(rows, inputs, rng);
    features_ = LearntMetric(inputs, 0).features(inputs_.topRows(512), centres, rng);
    polynomials_ = normal_matrix<float>(rows, terms, rng) + inputs_.leftCols(terms).cast<float>();
    values_.resize(rows, features_.size());
  }

  void step(int threads) {
    for_blocks(values_.rows(), threads, [&](Index first, Index count) {
      write_features<Feature, float>(features_, rows_of(inputs_, first, count),
                                     rows_of(values_, first, count));
    });
    const Team team;
    HermiteSolver(values_, values_.rows(), team, threads)(polynomials_, 1);
  }

  /// The view, the features, half of G, a triangle for the leverages, g and the fits.
  [[nodiscard]] double flops() const {
    const Index p = features_.size();
    return real(values_.rows() * (2 * inputs * inputs + centres * (3 * inputs + 2) +
                                  2 * p * (p + 1) + 4 * p * terms));
  }

 private:
  static constexpr Index inputs = 16, centres = 256, terms = 14;
  MatrixXd inputs_;
  DataFeatures features_;
  MatrixXf polynomials_, values_;
};

}  // namespace

int main() {
  constexpr Index rows = 100'000;
  Problem ours(rows);
  Problem plain(rows);
  library_step(ours, 1);
  plain_step(plain);
  const float gap = (ours.rho - plain.rho).cwiseAbs().maxCoeff();
  std::printf("largest gap between the two steps' points: %.1e\n", static_cast<double>(gap));
  if (!(gap < 1e-3F)) return 1;

  Problem large(10 * rows);
  HermiteProblem hermite(rows / 2);
  HermiteProblem small(rows / 10);
  double hermite_one = infinity, hermite_two = infinity, hermite_small = infinity;
  constexpr Index side = 1024;
  const MatrixXf a = MatrixXf::Random(side, side);
  MatrixXf c = a;
  const auto eigen_product = [&] {
    const SerialEigen serial;
    c.noalias() = a * a;
  };

  // The cases take turns, for about equally long, so that a change in the machine's pace meets all.
  double one = infinity, two = infinity, tenfold = infinity, loop = infinity, eigen = infinity;
  const auto time = [](double& best, int calls, const auto& work) {
    const auto all = [&] {
      for (int call = 0; call < calls; ++call) work();
    };
    best = std::min(best, bench::median_seconds(all, 1) / calls);
  };
  for (int round = 0; round < 5; ++round) {
    time(one, 10, [&] { library_step(ours, 1); });
    time(two, 20, [&] { library_step(ours, 2); });
    time(tenfold, 1, [&] { library_step(large, 1); });
    time(loop, 1, [&] { plain_step(plain); });
    time(eigen, 15, eigen_product);
    time(hermite_one, 2, [&] { hermite.step(1); });
    time(hermite_two, 4, [&] { hermite.step(2); });
    time(hermite_small, 8, [&] { small.step(1); });
  }
  const double product_rate = 2 * std::pow(side, 3) / eigen;
  const double step_rate = flops_per_row * rows / one;

  const SerialEigen serial;
  const MatrixXf batch = MatrixXf::Random(128, 64);
  const MatrixXf layer = MatrixXf::Random(64, 63);
  const double eigen_layer = bench::median_seconds([&] { c.noalias() = batch * layer; }, 2001);
  const double own_layer = bench::median_seconds([&] { c = product<float>(batch, layer); }, 2001);

  std::printf("a network layer's product: %.2f times as fast as Eigen's\n",
              eigen_layer / own_layer);
  std::printf("one radial step: %.1f ms, %.1f times as fast as the plain loop\n", 1e3 * one,
              loop / one);
  std::printf("%.1f GFLOP/s, %.0f%% of Eigen's matrix product\n", 1e-9 * step_rate,
              100 * step_rate / product_rate);
  std::printf("two threads: %.2f times as fast\n", one / two);
  std::printf("ten times the rows: %.1f times as long\n", tenfold / one);
  std::printf("one Hermite step: %.1f ms, %.0f%% of Eigen's matrix product\n", 1e3 * hermite_one,
              100 * hermite.flops() / hermite_one / product_rate);
  std::printf("two threads: %.2f times as fast\n", hermite_one / hermite_two);
  std::printf("five times the rows: %.1f times as long\n", hermite_one / hermite_small);
}
