#include <cmath>

#include "condflow/fit/mixture/fit_column.hpp"
#include "condflow/layers/mixture_map.hpp"
#include "condflow/likelihood/group_product.hpp"
#include "support/catch.hpp"

namespace mixture_layer_test {

using namespace condflow;
using namespace condflow::detail;

/// Three values; a count with a code; a bounded value with blanks; and a plain one. The networks
/// are random, and see two inputs.
MixtureLayer every_kind() {
  MixtureLayer layer;
  layer.inputs = {{{0, 1, 1}, {Warp{}, Warp{}, Warp{.centre = -3, .logarithmic = true}}},
                  0.5 * MatrixXd::Identity(4, 3)};
  layer.columns = {{.column = 0, .atoms = {1, 2, 5}},
                   {.column = 1,
                    .atoms = {-999},
                    .components = 2,
                    .spacing = 1,
                    .edges = {.lower = 0},
                    .unit = 2},
                   {.column = 2, .atoms = {not_a_number}, .components = 3, .edges = {-1, 2}},
                   {.column = 3, .components = 3}};
  Rng rng(1);
  Index given = layer.inputs.size();
  for (MixtureColumn& column : layer.columns) {
    column.regression = 0.2 * normal_matrix(given + 1, 1, rng);
    column.network = initial_network(column, {column.components, 3, 5}, Rng(rng()));
    column.network.last +=
        0.1F * normal_matrix<float>(column.network.last.rows(), column.network.last.cols(), rng);
    given += column.feature_count();
  }
  return layer;
}

MatrixXd draws_of(const MixtureLayer& layer, const MatrixXd& inputs, std::uint64_t seed) {
  Rng rng(seed);
  MatrixXd y = normal_matrix(inputs.rows(), 4, rng);
  VectorXd unused = VectorXd::Zero(y.rows());
  MixtureMap<double>(layer).inverse(inputs, y, unused);
  return y;
}

TEST_CASE("the normal law on tiles is that of the library") {
  for (const double x : {0.0, 0.3, 1.0, 2.5, 6.0, 30.0}) {
    CHECK(log_tail_of(Tile<double>(x))[0] == Approx(log_tail_mass(x)).epsilon(1e-13));
    CHECK(log_tail_of(Tile<float>(static_cast<float>(x)))[0] ==
          Approx(log_tail_mass(x)).epsilon(1e-6));
    CHECK(quantile_of(Tile<double>(log_tail_mass(x)), Tile<double>(log_tail_mass(-x)))[0] ==
          Approx(-x).margin(1e-11));
    CHECK(CutMass<double>(x - 1, x + 0.1).log_mass[0] ==
          Approx(log_mass_between(x - 1, x + 0.1)).epsilon(1e-12));
  }
}

TEST_CASE("each kind of column has a whole probability") {
  MixtureLayer layer = every_kind();
  const Index place = GENERATE(0, 1, 2, 3);
  layer.columns.resize(static_cast<std::size_t>(place + 1));
  const MixtureColumn& column = layer.columns.back();
  const double step = column.spacing > 0 ? 1 : 0.005;
  std::vector<double> values = column.atoms;
  const double lowest = std::max(column.edges.lower, -60.0) + (column.spacing > 0 ? 0 : step / 2);
  for (Index i = 0;
       column.components > 0 && lowest + real(i) * step < std::min(column.edges.upper, 60.0); ++i) {
    values.push_back(lowest + real(i) * step);
  }
  const Index count = std::ssize(values);
  const MatrixXd inputs = MatrixXd{{0.4, -0.7}}.replicate(count, 1);
  MatrixXd y = MatrixXd{{2, 1, 0.5, 0}}.replicate(count, 1);
  y.col(place) = Eigen::Map<VectorXd>(values.data(), count);
  VectorXd logs = MixtureMap<double>(layer).log_density(inputs, y);
  MixtureLayer before = layer;
  before.columns.pop_back();
  logs -= MixtureMap<double>(before).log_density(inputs, y);
  VectorXd masses = logs.array().exp();
  masses.tail(count - std::ssize(column.atoms)) *= step;
  CHECK(masses.sum() == Approx(1).margin(2e-3));
}

TEST_CASE("the mixture's map is undone by its inverse, cells and all") {
  const MixtureLayer layer = every_kind();
  Rng rng(2);
  const MatrixXd inputs = normal_matrix(4000, 2, rng);
  const MatrixXd y = draws_of(layer, inputs, 3);
  MatrixXd places(y.rows(), 4);
  for (double& place : places.reshaped()) place = rng.uniform();
  MatrixXd z = y;
  VectorXd there = VectorXd::Zero(y.rows());
  MixtureMap<double>(layer).forward(inputs, z, there, places);
  CHECK(z.colwise().mean().cwiseAbs().maxCoeff() < 0.06);
  CHECK((z.transpose() * z / 4000 - MatrixXd::Identity(4, 4)).cwiseAbs().maxCoeff() < 0.08);

  MixtureMap<double>(layer).inverse(inputs, z, there);
  CHECK(there.cwiseAbs().maxCoeff() < 1e-5);
  CHECK(((z - y).array().abs() < 1e-6 || (z.array().isNaN() && y.array().isNaN())).all());
}

TEST_CASE("the mixture's gradient is that of its values") {
  const MixtureLayer layer = every_kind();
  Rng rng(4);
  const MatrixXd inputs = normal_matrix(100, 2, rng);
  const MatrixXd y = draws_of(layer, inputs, 5);
  MixtureMap<double> map(layer);
  const MatrixXd gradient = map.gradient(inputs, y).by_inputs;
  for (Index k = 0; k < 2; ++k) {
    MatrixXd step = MatrixXd::Zero(100, 2);
    step.col(k).setConstant(1e-5);
    const VectorXd slopes =
        (map.log_density(inputs + step, y) - map.log_density(inputs - step, y)) / 2e-5;
    CHECK((slopes - gradient.col(k)).cwiseAbs().maxCoeff() < 1e-6);
  }
}

TEST_CASE("the products over rows are sums of the rows' log-densities") {
  const MixtureLayer layer = every_kind();
  constexpr Index rows = 150;
  const MatrixXd parameters{{0.3}, {-0.8}, {1.1}};
  std::vector<Index> groups;
  MatrixXd inputs(rows, 2);
  for (Index i = 0; i < rows; ++i) {
    groups.push_back(i % 3);
    inputs.row(i) << parameters(i % 3), real(i % 4) / 2;
  }
  const ObservedRows observed{inputs.rightCols(1), draws_of(layer, inputs, 6)};
  MixtureMap<double> map(layer);
  const VectorXd logs = map.log_density(inputs, observed.y);
  const VectorXd slopes = map.gradient(inputs, observed.y).by_inputs.col(0);

  const RowProduct product(layer, observed, VectorXd{{0.1}});
  const MatrixXd factors = product.factors(parameters);
  for (Index i = 0; i < rows; ++i) CHECK(factors(i % 3, i) == Approx(logs(i)).margin(1e-3));
  CHECK(product.total(parameters).isApprox(factors.rowwise().sum()));

  MatrixXd gradient = MatrixXd::Zero(3, 1);
  const GroupProduct grouped(layer, observed, VectorXd{{0.1}}, groups);
  const VectorXd sums = grouped(parameters, gradient);
  MatrixXd unused = gradient;
  const VectorXd changes = grouped(parameters.reverse(), unused) - sums;
  for (Index g = 0; g < 3; ++g) {
    const auto own = Eigen::seq(g, rows - 1, 3);
    CHECK(gradient(g) == Approx(slopes(own).sum()).margin(0.01));
    CHECK(changes(g) == Approx(factors(2 - g, own).sum() - logs(own).sum()).margin(0.01));
  }
}

}  // namespace mixture_layer_test
