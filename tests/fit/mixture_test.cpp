#include <random>
#include <sstream>

#include "condflow/fit/mixture/kinds.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/two_way/choose_view.hpp"
#include "support/catch.hpp"
#include "support/problems.hpp"

namespace mixture_test {

using condflow::Rng;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Flow;

template <class Draw>
condflow::detail::MixtureColumn kind_of(const Draw& draw) {
  Rng rng(1);
  std::vector<double> values(5000);
  for (double& value : values) value = draw(rng);
  return condflow::detail::column_of_kind(values, 0, false);
}

TEST_CASE("a column's values tell its kind") {
  const auto plain = kind_of([](Rng& rng) { return rng.normal(); });
  CHECK((plain.atoms.empty() && plain.spacing == 0 && !plain.cut()));
  const auto few = kind_of([](Rng& rng) { return std::floor(rng.uniform(0, 3)); });
  CHECK((few.atoms == std::vector<double>{0, 1, 2} && few.components == 0));
  const auto rounded = kind_of([](Rng& rng) { return std::round(rng.normal() * 20) / 20; });
  CHECK((rounded.atoms.empty() && rounded.spacing == Approx(0.05)));
  const auto coded = kind_of([](Rng& rng) {
    return rng.uniform() < 0.05 ? -999 : std::floor(-6 * std::log(rng.uniform()));
  });
  CHECK((coded.atoms == std::vector<double>{-999} && coded.spacing == 1 && coded.edges.lower == 0));
  const auto censored = kind_of([](Rng& rng) {
    const double y = rng.normal();
    return y < -0.5 ? NAN : y;
  });
  CHECK((censored.atoms.size() == 1 && std::isnan(censored.atoms[0]) &&
         std::isinf(censored.edges.upper)));
  CHECK(censored.edges.lower == Approx(-0.5).margin(0.01));
}

TEST_CASE("the likelihood's view blurs a grid, or the commonest point mass") {
  Rng rng(1);
  MatrixXd y(2000, 5);
  for (Index i = 0; i < y.rows(); ++i) {
    const double z = rng.normal();
    y.row(i) << z, std::floor(4 * std::abs(z)), std::round(20 * z) / 20, std::min(z, -0.5),
        1 / (1 + std::floor(4 * std::abs(z)));
  }
  const auto view = [&](Index k) { return condflow::detail::viewed_column(y, k); };
  CHECK_FALSE(view(0).blurred());
  CHECK((view(1).count && view(1).spacing == 1));
  CHECK((!view(2).count && view(2).spacing == Approx(0.05)));
  CHECK((view(3).spacing == 0 && view(3).atom == -0.5 && view(3).blur > 0));
  CHECK(view(4).spacing > 0);  // an uneven grid, which is no lattice
  CHECK(condflow::detail::Tally(condflow::detail::column_of(y, 4)).lattice_step() == 0);
}

TEST_CASE("a thinned table holds out only rows that the whole one does") {
  using namespace condflow::detail;
  const Team alone;
  const Table table{{}, {}, index_range(0, 100), Share(alone, 100)};
  const auto [some, split] = thinned(alone, table, {.rows = 100, .training = 90}, 20);
  CHECK((some.rows() == 20 && split.rows == 20 && split.training == 18));
  CHECK(at(some.order, split.training) == 90);
  CHECK(thinned(alone, table, {.rows = 100, .training = 90}, 200).first.order == table.order);
}

/// x is near y or near −y, and the second parameter is plain noise.
condflow::Simulations two_modes(Index rows, std::uint64_t seed) {
  Rng rng(seed);
  condflow::Simulations table{MatrixXd(rows, 2), MatrixXd(rows, 1), 0, ""};
  for (Index i = 0; i < rows; ++i) {
    table.y(i) = rng.uniform(1, 2);
    table.x.row(i) << rng.normal(rng.uniform() < 0.3 ? table.y(i) : -table.y(i), 0.1), rng.normal();
  }
  return table;
}

TEST_CASE("the mixture layer parts two modes, and all queries go through it", "[slow]") {
  const auto table = two_modes(6000, 1);
  const auto fresh = two_modes(2000, 2);
  Flow flow = Flow::fit(table.x, table.y);
  REQUIRE(flow.info().layers.mixture);
  const double exact = 0.3 * std::log(0.3) + 0.7 * std::log(0.7) - std::log(0.1) - 1 -
                       std::log(2 * std::numbers::pi);
  CHECK(flow.log_density(fresh.x, fresh.y).mean() == Approx(exact).margin(0.07));
  CHECK((flow.sample(VectorXd{{1.5}}, 4000, 1).col(0).array() > 0).cast<double>().mean() ==
        Approx(0.3).margin(0.04));

  const auto image = flow.to_reference(fresh.x, fresh.y);
  const auto back = flow.from_reference(image.points, fresh.y);
  CHECK((back.points - fresh.x).cwiseAbs().maxCoeff() < 1e-6);
  CHECK((back.log_determinant + image.log_determinant).cwiseAbs().maxCoeff() < 1e-5);
  CHECK(flow.log_density(MatrixXd{{40, 0}, {-1e6, 0}}, VectorXd{{1.5}}).allFinite());

  std::stringstream file;
  flow.save(file);
  CHECK(Flow::load(file).log_density(fresh.x, fresh.y) == flow.log_density(fresh.x, fresh.y));
  file.seekg(0);
  const auto single = condflow::ConditionalFlow<float>::load(file);
  CHECK(single.log_density(fresh.x.cast<float>(), fresh.y.cast<float>()).mean() ==
        Approx(flow.log_density(fresh.x, fresh.y).mean()).margin(1e-3));
  flow.update(fresh.x, fresh.y, {.max_steps = 20});
  CHECK(flow.info().layers.mixture);
  CHECK_FALSE(Flow::fit(fresh.x, fresh.y, {.layers = {.mixture = false}, .max_steps = 0})
                  .info()
                  .layers.mixture);
}

TEST_CASE("a value that many rows share, and a count, get probabilities", "[slow]") {
  const auto table_of = [](std::uint64_t seed) {
    Rng rng(seed);
    condflow::Simulations table{MatrixXd(4000, 2), MatrixXd(4000, 1), 0, ""};
    for (Index i = 0; i < 4000; ++i) {
      table.y(i) = rng.uniform(0.1, 0.9);
      table.x(i, 0) = rng.uniform() < table.y(i) ? 0 : rng.normal(1, 1);
      table.x(i, 1) = std::floor(rng.normal(100 * table.y(i), 3) + 0.5);
    }
    return table;
  };
  Flow flow = Flow::fit(table_of(1).x, table_of(1).y);
  flow.update(table_of(2).x, table_of(2).y);
  const MatrixXd draws = flow.sample(VectorXd{{0.7}}, 4000, 1);
  CHECK((draws.col(0).array() == 0).cast<double>().mean() == Approx(0.7).margin(0.05));
  CHECK(draws.col(1) == draws.col(1).array().round().matrix());
  CHECK(flow.log_density(MatrixXd{{0, 70}}, VectorXd{{0.7}})(0) ==
        Approx(std::log(0.7 * 0.1324)).margin(0.15));
}

}  // namespace mixture_test
