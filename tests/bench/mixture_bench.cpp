// Times the training of a mixture layer, and its product over a table's rows, in float on one
// thread. Each rate counts only the networks' products, and stands beside Eigen's large matrix
// product.

#include <cstdio>

#include "condflow/fit/mixture/fit_column.hpp"
#include "condflow/fit/mixture/row_layer.hpp"
#include "condflow/likelihood/row_product.hpp"
#include "measure.hpp"

int main() {
  using namespace condflow::detail;
  constexpr Index rows = 100'000;
  constexpr Index parameters = 5;
  constexpr Index observed_rows = 1000;
  constexpr Index points = 1024;
  constexpr Index side = 1024;
  constexpr MixtureShape shape{.components = 6, .products = 12, .hidden = 30};
  constexpr TrainingPlan plan{.steps = 500, .batch = 16};
  const ThreadLimit limit(1);
  const SerialEigen serial;

  condflow::Rng rng(1);
  const MatrixXd inputs = normal_matrix(rows, parameters + 1, rng);  // the last is a condition
  const MatrixXd y = inputs.col(0).cwiseAbs() + normal_matrix(rows, 1, rng);
  const MixtureRows table{row_reader<double>(inputs), row_reader<double>(y)};
  MixtureLayer layer = RowLayer(table, {ColumnHint()}, rng).layer;
  MixtureColumn& column = layer.columns.front();
  column.components = shape.components;
  column.network = initial_network(column, shape, rng);
  const MixtureExamples examples(layer, table, rows, 1);
  const ColumnTask task{&examples, 0, index_range(0, examples.bundles()), {}};
  const double training = bench::median_seconds([&] { train_column(column, task, plan, rng); }, 5);

  const RowLikelihood members{layer};
  const ObservedRows observed{inputs.bottomRightCorner(observed_rows, 1),
                              y.bottomRows(observed_rows)};
  const MeanProduct product(members, observed, constants(parameters, 0));
  const MatrixXd x = normal_matrix(points, parameters, rng);
  const double evaluating = bench::median_seconds([&] { (void)product.total(x); }, 5);

  const MatrixXf a = MatrixXf::Random(side, side);
  MatrixXf c = a;
  const double peak =
      2 * real(side * side * side) / bench::median_seconds([&] { c.noalias() = a * a; }, 15);
  const GatedNetwork<>& network = column.network;
  const double flops = 2 * real(network.first.size() + network.second.size() + network.last.size());
  const auto report = [&](const char* what, double passes, double rows_a_second) {
    std::printf("%s: %.1f million rows a second, %.0f%% of Eigen's matrix product\n", what,
                1e-6 * rows_a_second, 100 * passes * flops * rows_a_second / peak);
  };
  report("training", 3, real(plan.steps * plan.batch * lanes<float>) / training);
  report("the product over rows", 1, real(points * observed_rows) / evaluating);
}
