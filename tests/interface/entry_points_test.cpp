// What the command and the Python package do, as a user's program spells it. Add to this file, and
// change nothing in it.

#include <cmath>
#include <sstream>

#include "condflow/account.hpp"
#include "condflow/saved_model.hpp"
#include "support/catch.hpp"

namespace entry_points {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Flow = condflow::ConditionalFlow<double>;
using TwoWay = condflow::TwoWayModel<double>;

condflow::Options quick() {
  return {.parameter_names = {"a"},
          .layers = {.kernel = false, .network = false, .transport = false}};
}

/// a is uniform from 0 to 2.
condflow::Prior wide_prior() {
  return condflow::Prior::from_quantiles(
      {"a"}, [](const MatrixXd& levels) -> MatrixXd { return 2 * levels; },
      [](const MatrixXd& x) -> VectorXd { return VectorXd::Constant(x.rows(), -std::log(2.0)); },
      {.bounds = {{0, 2}}});
}

condflow::Simulations table(std::uint64_t seed) {
  const auto noisy = [](const VectorXd& x, condflow::Rng& rng) {
    return std::array{rng.normal(x(0), 0.1)};
  };
  return condflow::simulate(wide_prior(), noisy, 200, seed);
}

TEST_CASE("a prior of quantiles") {
  CHECK(wide_prior().sample(2000, 1).mean() == Approx(1).margin(0.05));
  const VectorXd values = wide_prior().log_density(MatrixXd{{1.0}, {3.0}});
  CHECK((values(0) == -std::log(2.0) && std::isinf(values(1))));
  const auto too_few = [](const MatrixXd& /*x*/) { return VectorXd(); };
  const auto broken = condflow::Prior::from_quantiles({"a"}, too_few, too_few);
  CHECK_THROWS_WITH(broken.sample(2, 0), Contains("shape"));
  CHECK_THROWS_WITH(broken.log_density(MatrixXd{{1.0}}), Contains("each row"));
}

TEST_CASE("a model's check, and a summary of its draws") {
  const condflow::Simulations own = table(1);
  const Flow flow = Flow::fit(own.x, own.y, quick());
  CHECK(flow.report().gain_of_steps() == 0);
  const condflow::CheckAccount circular = condflow::account_of(flow, own.x, own.y);
  CHECK((!circular.diagnosis && circular.training_rows > 0));
  CHECK_THAT(circular.summary(), Contains("No verdict"));
  CHECK_THAT(circular.warnings().at(0), Contains("training table"));
  const condflow::Simulations fresh = table(2);
  const condflow::CheckAccount check = condflow::account_of(flow, fresh.x, fresh.y, {.draws = 39});
  CHECK(
      (check.diagnosis && check.summary() == check.diagnosis->summary && check.warnings().empty()));

  MatrixXd trials = fresh.y;
  CHECK(condflow::check_trials(flow.info(), trials).typical);
  trials(7, 0) = 1e3;
  CHECK(condflow::check_trials(flow.info(), trials).rows == std::vector<Eigen::Index>{7});
  trials(7, 0) = std::nan("");
  CHECK((condflow::has_usable_data(trials, 6, flow.info()) &&
         !condflow::has_usable_data(trials, 7, flow.info())));

  CHECK_THAT(condflow::as_text(MatrixXd{{1.0}, {2.0}, {6.0}}, flow.info()),
             Contains("median") && Contains("2.65"));
  CHECK_THROWS_WITH(condflow::as_text(MatrixXd::Zero(3, 2), flow.info()), Contains("1 parameters"));
}

TEST_CASE("a file of unknown kind, and a learnt prior") {
  const condflow::Simulations own = table(1);
  std::stringstream files;
  Flow::fit(own.x, own.y, quick()).save(files);
  TwoWay::fit(wide_prior(), own.x, own.y, quick()).save(files);
  const condflow::SavedModel first(files, "the first");
  CHECK(
      (first.is_flow() && first.feature() == "gaussian" && first.open<Flow>().info().rows == 200));
  const condflow::SavedModel second(files, "the second");
  CHECK_THROWS_WITH(second.open<Flow>(), Contains("the second"));
  CHECK((condflow::is_stand_in(second.open<TwoWay>().prior()) &&
         !condflow::is_stand_in(wide_prior())));

  const condflow::Prior learnt = TwoWay::learn_prior(own.x, {.max_steps = 0});
  std::stringstream file;
  condflow::save_learnt_prior(learnt, file);
  CHECK(condflow::load_learnt_prior(file).sample(5, 1) == learnt.sample(5, 1));
  CHECK_THROWS_WITH(condflow::save_learnt_prior(wide_prior(), file), Contains("not learnt"));
}

TEST_CASE("progress in words") {
  const condflow::ProgressText text = condflow::progress_text(
      {.round = 2, .rounds = 5, .simulations = 400, .seconds_left = 150}, 1000);
  CHECK(text.activity == "round 2 of 5: fitting");
  CHECK(condflow::progress_text({.simulations = 9, .seconds_left = 0}, 9).spending ==
        "9 of 9 runs");
  CHECK(text.spending == "400 of 1000 runs, about 3 min left");
  CHECK(text.fraction == 0.4);
}

}  // namespace entry_points
