#include <atomic>
#include "support/catch.hpp"

#include "mpi/ranks.hpp"
#include "support/posteriors.hpp"

namespace mpi_inference_test {

using namespace posteriors;
using problems::one;

TEST_CASE("ranks share a two-way fit, however its rows are split") {
  const Prior prior = Prior::parse("a ~ normal(0, 1)");
  auto [x, y] = table_of(prior, plus_noise(1), 3000);
  y.topRows(3).setConstant(condflow::detail::not_a_number);
  for (const ranks::Split split : ranks::splits) {
    const MatrixXd own_x = ranks::own_rows(x, split);
    const MatrixXd own_y = ranks::own_rows(y, split);
    for (const TwoWay& model :
         {condflow::mpi::fit<TwoWay>(MPI_COMM_WORLD, prior, own_x, own_y, linear),
          condflow::mpi::fit<TwoWay>(MPI_COMM_WORLD, own_x, own_y, linear)}) {
      CHECK(ranks::same_on_all(saved(model)));
      CHECK(model.report().rows == 2997);
      CHECK(error_in_sd(model.sample(one(2), 2000, 1), {1, std::sqrt(0.5)}) < 0.2);
    }
  }
}

TEST_CASE("ranks share the simulations and fits of infer") {
  std::atomic<int> own_runs = 0;
  const auto simulator = [&](const VectorXd& x, Rng& rng) {
    ++own_runs;
    return plus_noise(0.5)(x, rng);
  };
  const auto result = condflow::mpi::infer(MPI_COMM_WORLD, Prior::parse("a ~ uniform(-10, 10)"),
                                           simulator, one(3), {.simulations = 400, .draws = 2000});
  CHECK(condflow::detail::team_sum(ranks::world(), static_cast<double>(own_runs)) == 400);
  CHECK(own_runs * ranks::world().size() > 200);
  CHECK(ranks::same_on_all(saved(result.model)));
  CHECK(error_in_sd(result.draws, {3, 0.5}) < 0.35);
}

TEST_CASE("ranks share the runs of a study") {
  std::atomic<int> own_runs = 0;
  const auto line = [&](const VectorXd& x, const VectorXd& dose, Rng& rng) {
    ++own_runs;
    return one(rng.normal(x[0] * dose[0], 1));
  };
  const condflow::Study study{.table = MatrixXd{{10, 1}, {20, 2}, {30, 4}},
                              .columns = {"dose", "y"},
                              .conditions = {"dose"}};
  const auto result = condflow::mpi::infer(MPI_COMM_WORLD, Prior::parse("slope ~ normal(0, 1)"),
                                           line, study, {.simulations = 6000, .draws = 1000});
  CHECK(condflow::detail::team_sum(ranks::world(), static_cast<double>(own_runs)) == 6000);
  CHECK(own_runs * ranks::world().size() > 3000);
  CHECK(ranks::same_on_all(condflow::detail::exact_digits(result.draws.sum())));
  CHECK(error_in_sd(result.draws, {170.0 / 1401, 1 / std::sqrt(1401.0)}) < 0.3);
}

}  // namespace mpi_inference_test
