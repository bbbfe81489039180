#include <cmath>

#include "condflow/fit/front/ensemble.hpp"
#include "condflow/fit/mixture/fit_column.hpp"
#include "support/catch.hpp"

namespace training_test {

using namespace condflow;
using namespace condflow::detail;

/// The largest gap between `gradient` and the slopes of `loss`, along a random direction in the
/// weights of each unit of layer k. It is a share of that unit's gradient, unless that is small.
template <std::invocable<const Network&> LossOf>
double gradient_error(const LossOf& loss, const Network& weights, const Network& gradient,
                      Index k) {
  constexpr float step = 4e-3F;
  Rng rng(7);
  double worst = 0;
  for (Index j = 0; j < at(weights, k).cols(); ++j) {
    const Eigen::VectorXf direction =
        normal_matrix<float>(at(weights, k).rows(), 1, rng).normalized();
    Network ahead = weights;
    Network behind = weights;
    at(ahead, k).col(j) += step * direction;
    at(behind, k).col(j) -= step * direction;
    const double slope = (loss(ahead) - loss(behind)) / (2 * step);
    const auto own = at(gradient, k).col(j);
    worst = std::max(worst, std::abs(slope - own.dot(direction)) / (own.norm() + 1));
  }
  return worst;
}

constexpr double tolerance = 0.003;

/// The error of a column's gradient in its worst layer, over one bundle of series with some gaps.
double column_error(MixtureColumn column, Index steps) {
  constexpr Index sequences = lanes<float>;
  Rng rng(1);
  const MatrixXd inputs = normal_matrix(sequences * steps, 2, rng);
  MatrixXd y = normal_matrix(sequences * steps, 1, rng).cwiseMax(-1.4).cwiseMin(1.9);
  if (column.spacing > 0) y = (2 * y).array().round();
  for (Index i = 0; i < y.rows(); ++i) {
    if (column.components == 0 || (!column.atoms.empty() && i % 5 == 0))
      y(i) = at(column.atoms, random_index(std::ssize(column.atoms), rng));
    if (i % 11 == 3) y(i) = gap_mark;
  }
  column.regression = 0.2 * normal_matrix(3, 1, rng);
  column.network = initial_network(column, {column.components, 3, 5}, rng);
  MatrixXf& last = column.network.last;
  last += 0.1F * normal_matrix<float>(last.rows(), last.cols(), rng);
  const MixtureLayer layer{{{{0, 1}, {Warp{}, Warp{}}}, MatrixXd::Identity(3, 2)}, {column}};
  const MixtureExamples examples(layer, {row_reader<double>(inputs), row_reader<double>(y), steps},
                                 sequences, 1);

  const Network weights = layers_of(column.network);
  Network gradient;
  ColumnLesson(column, false, examples, 0, {0}, steps, rng).learn(weights, steps, gradient);
  const ColumnTask task{&examples, 0, {}, {0}};
  const auto loss = [&](const Network& moved) { return -task.scores(column, gated(moved))(0); };
  double worst = 0;
  for (Index k = 0; k < 3; ++k) worst = std::max(worst, gradient_error(loss, weights, gradient, k));
  return worst;
}

TEST_CASE("the gradient in a mixture's weights is that of its score, for each kind of column") {
  CHECK(column_error({.components = 3}, 1) < tolerance);
  CHECK(column_error({.atoms = {1, 2, 5}}, 1) < tolerance);
  CHECK(column_error({.atoms = {-999}, .components = 2, .spacing = 1, .edges = {.lower = -3}}, 1) <
        tolerance);
  CHECK(column_error({.atoms = {not_a_number}, .components = 3, .edges = {-1.5, 2}}, 1) <
        tolerance);
}

TEST_CASE("the gradient through time is that of a whole series' score") {
  CHECK(column_error({.components = 2, .states = 3}, 6) < tolerance);
  CHECK(column_error({.atoms = {0, 1}, .states = 2}, 6) < tolerance);
}

class SquaredLoss final : public Loss {
 public:
  [[nodiscard]] Index target_size() const override { return 1; }

  double operator()(MatrixXf& head, Slice<const float> targets) const override {
    head -= matrix_of<float>(targets);
    return head.squaredNorm() / 2;
  }
};

TEST_CASE("a perceptron's gradient is that of its loss") {
  constexpr Index rows = 40;
  Rng rng(2);
  const MatrixXf examples = normal_matrix<float>(3, rows, rng);
  Network weights = initial_network(2, 5, 1, rng);
  weights.back() = 0.5F * normal_matrix<float>(6, 1, rng);
  const SquaredLoss squared;
  Network gradient = weights;
  PerceptronLesson(examples, index_range(0, rows), squared, rng).learn(weights, rows, gradient);
  const MatrixXf table = examples.transpose();
  const auto loss = [&](const Network& moved) {
    MatrixXf head = run_network<float>(moved, columns_of(table, 0, 2));
    return squared(head, columns_of(table, 2, 1));
  };
  for (Index k = 0; k <= hidden_layers; ++k)
    CHECK(gradient_error(loss, weights, gradient, k) < tolerance);
}

TEST_CASE("the trainer keeps the best round, and stops when its patience ends") {
  Rng rng(3);
  const MatrixXf examples = normal_matrix<float>(3, 40, rng);
  const SquaredLoss squared;
  const Team alone;
  Trainer trainer(alone, 1);
  trainer.add(initial_network(2, 5, 1, rng),
              std::make_unique<PerceptronLesson>(examples, index_range(0, 40), squared, rng));
  const std::vector<double> scores{1, 3, not_a_number, 2, 9};
  std::vector<Network> seen;
  const auto score = [&] {
    seen.push_back(trainer.network(0));
    return scores[seen.size() - 1];
  };
  const auto always = [](const Trainer::Round& /*round*/) { return true; };
  CHECK(trainer.run({.steps = 50, .rounds = 5, .patience = 2}, score, always) == 2);
  REQUIRE(seen.size() == 4);
  CHECK(trainer.best_score == 3);
  CHECK(trainer.best.front().back() == seen[1].back());
  CHECK(trainer.best.front().back() != seen[3].back());
}

}  // namespace training_test
