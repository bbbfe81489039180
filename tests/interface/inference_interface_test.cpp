// Every public name of priors, two-way models and `infer`, as a user's program spells it. Add to
// this file, and change nothing in it.

#include <sstream>
#include "support/catch.hpp"

#include "condflow/infer.hpp"
#include "condflow/plot.hpp"

namespace released_inference {

using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("the interface of two-way models") {
  using Model = condflow::TwoWayModel<float, condflow::GaussianFeature>;
  const condflow::Prior prior = condflow::Prior::parse("a ~ uniform(0, 1)", {"a"}, "a text");
  const condflow::Support& support = prior.support();
  CHECK((support.kinds.at(0) == condflow::Support::Kind::continuous && support.shares.empty()));
  const auto table = condflow::simulate(
      prior,
      [](const VectorXd& x, condflow::Rng& rng) { return std::array{rng.normal(x(0), 0.1)}; }, 100,
      1);
  const Model::Matrix x = table.x.cast<float>();
  const Model::Matrix y = table.y.cast<float>();
  const condflow::Options quick{.parameter_names = {"a"},
                                .layers = {.kernel = false, .network = false, .transport = false}};
  std::stringstream file;
  Model::fit(prior, x, y, quick).save(file);
  const Model model = Model::load(file, {}, std::nullopt).with_prior(Model::learn_prior(x, quick));
  CHECK(Model::fit(x, y, quick).prior().text().empty());

  const Model::Vector observed = y.row(0);
  const condflow::SamplerProgress progress = [](double fraction) { return fraction <= 1; };
  const condflow::Draws<float> draws = model.draw(y.topRows(1), 20, 1, progress);
  CHECK((draws.points == model.sample(observed, 20, 1) && draws.effective_size > 0));
  CHECK(draws.warnings.size() < 4);
  CHECK(model.log_density(x, observed) == model.log_density_given_trials(x, observed));
  CHECK(model.unnormalised_log_density(model.mode(observed, 1), observed).allFinite());
  const condflow::BlendInfo blend = model.blend();
  CHECK((blend.weight <= blend.trials_weight && blend.gain >= 0));
  CHECK((blend.columns == 1 && !blend.of_estimates && model.info().rows == model.report().rows));
}

TEST_CASE("the interface of infer", "[slow]") {
  const condflow::BatchSimulator simulator{
      .run =
          [](const condflow::BatchSimulator::Request& request) {
            condflow::Rng rng(request.seed, static_cast<std::uint64_t>(request.first));
            if (request.cancelled() || !request.folder.empty()) throw condflow::Error("unexpected");
            return condflow::BatchSimulator::Reply{
                .y = request.x.unaryExpr([&](double x) { return rng.normal(x); }), .failure = ""};
          },
      .jobs = 1,
      .batch_size = 50};
  const condflow::InferOptions options{.simulations = 150,
                                       .draws = 30,
                                       .seed = 1,
                                       .threads = 1,
                                       .work = "",
                                       .data_names = {"y"},
                                       .summary = {},
                                       .allow_missing = false,
                                       .noise = {},
                                       .table_x = MatrixXd(),
                                       .table_y = MatrixXd(),
                                       .progress = [](const condflow::InferProgress& now) {
                                         return now.round <= now.rounds && now.simulations <= 150 &&
                                                !(now.simulating && now.seconds_left < 0);
                                       }};
  const VectorXd observed{{0.5}};
  const condflow::Inference<double, condflow::GaussianFeature> result =
      condflow::infer<double, condflow::GaussianFeature>(condflow::Prior::parse("a ~ normal(0, 1)"),
                                                         simulator, observed, options);
  const condflow::InferReport& report = result.report;
  const condflow::RoundReport& last = report.rounds.back();
  CHECK((last.simulations > 0 && last.failed == 0 && last.draws.rows() > 0 && last.shift >= 0));
  CHECK((report.effective_size > 0 && report.coverage.size() == 1 && report.coverage_rows > 0));
  CHECK((report.predictive_check.typical && report.notes.empty() && report.warnings.size() < 4));
  CHECK((result.draws.rows() == 30 && result.model.info().data_names == options.data_names));
  CHECK(!condflow::plot::predictive(report.predictive, observed, {"y"}).svg().empty());
  CHECK(!condflow::plot::rounds(report, {"a"}).svg().empty());
}

}  // namespace released_inference
