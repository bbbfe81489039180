// What a table or a simulator may hold that would bend a posterior without a word.

#include <algorithm>
#include <atomic>

#include "condflow/infer.hpp"
#include "support/catch.hpp"

namespace surprises_test {

using namespace condflow;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

bool warns(const InferReport& report, const std::string& code) {
  const std::vector<Warning>& all = report.verdict.warnings;
  return std::any_of(all.begin(), all.end(), [&](const Warning& w) { return w.code == code; });
}

/// 30 values around 1 and then some blanks.
Study sample_of_ones(Index blanks = 0) {
  Rng rng(1);
  Study study{.table = MatrixXd::Constant(30 + blanks, 1, NAN), .columns = {"y"}};
  for (Index i = 0; i < 30; ++i) study.table(i) = std::round(10 * rng.normal(1, 1)) / 10;
  return study;
}

const auto normal = [](const VectorXd& x, Rng& rng) { return std::array{rng.normal(x[0], 1)}; };

TEST_CASE("gaps that a corner of the prior would explain are doubted, until they are named") {
  const Prior prior = Prior::parse("mean ~ normal(0, 3)\nidle ~ uniform(0, 1)");
  const auto cornered = [](const VectorXd& x, Rng& rng) {
    return std::array{x[1] > 0.93 && rng.uniform() < 0.5 ? NAN : rng.normal(x[0], 1)};
  };
  Study study = sample_of_ones(10);
  const InferOptions options{.simulations = 10'000, .draws = 1000};
  const StudyInference read = infer(prior, cornered, study, options);
  CHECK(warns(read.report, "rare_blanks"));
  CHECK(read.report.verdict.accuracy == Grade::doubtful);

  study.gaps = {"y"};
  const StudyInference told = infer(prior, cornered, study, options);
  CHECK(told.draws.col(1).mean() == Approx(0.465).margin(0.08));
  CHECK_FALSE(warns(told.report, "rare_blanks"));
  study.gaps = {"z"};
  CHECK_THROWS_WITH(infer(prior, cornered, study, options), Catch::Contains("no column 'z'"));
}

TEST_CASE("one failed run does not turn gaps into outcomes") {
  std::atomic<Index> runs = 0;
  const auto once = [&](const VectorXd& x, Rng& rng) {
    return std::array{++runs == 100 ? NAN : rng.normal(x[0], 1)};
  };
  const Study study = sample_of_ones(10);
  const StudyInference result = infer(Prior::parse("mean ~ normal(0, 30)"), once, study,
                                      {.simulations = 6000, .draws = 1000, .threads = 1});
  CHECK(result.draws.mean() == Approx(study.table.topRows(30).mean()).margin(0.055));
  CHECK_THAT(result.report.notes.at(0), Catch::Contains("those are gaps"));
}

TEST_CASE("a simulator that sets its own seed is noticed, for a row and for a study") {
  const bool own_seed = GENERATE(false, true);
  const BatchSimulator simulator{[own_seed](const BatchSimulator::Request& request) {
    Rng rng(own_seed ? 42 : request.seed);
    BatchSimulator::Reply reply{request.x};
    for (double& y : reply.y.reshaped()) y += rng.normal();
    return reply;
  }};
  const Prior prior = Prior::parse("mean ~ normal(0, 3)");
  CHECK(warns(infer(prior, simulator, sample_of_ones(), {.simulations = 3000, .draws = 10}).report,
              "repeated_noise") == own_seed);
  CHECK(warns(infer(prior, simulator, VectorXd{{1.0}}, {.simulations = 1000, .draws = 10}).report,
              "repeated_noise") == own_seed);
}

TEST_CASE("a series of nothing but NaN ends after the first round") {
  std::atomic<Index> runs = 0;
  const auto broken = [&](const VectorXd& /*x*/, Rng& /*rng*/) {
    ++runs;
    return MatrixXd(MatrixXd::Constant(30, 1, NAN));
  };
  Study study = sample_of_ones();
  study.series = true;
  CHECK_THROWS_WITH(infer(Prior::parse("x ~ normal(0, 1)"), broken, study, {.simulations = 3200}),
                    Catch::Contains("nothing but NaN"));
  CHECK(runs == 100);
}

TEST_CASE("the log-likelihood of rounded values is a density") {
  const auto rounded = [](const VectorXd& x, Rng& rng) {
    return std::array{std::round(10 * rng.normal(x[0], 1)) / 10};
  };
  const Study study = sample_of_ones();
  const StudyInference result = infer(Prior::parse("mean ~ normal(0, 3)"), rounded, study,
                                      {.simulations = 6000, .draws = 10});
  const double exact = -0.5 * (study.table.array() - 1).square().sum() - 30 * 0.919;
  CHECK(result.log_likelihood(MatrixXd{{1.0}}).sum() == Approx(exact).margin(1));
}

TEST_CASE("groups report their chains as Stan does, and are refused if their draws cannot fit") {
  const Prior prior = Prior::parse("mean ~ normal(0, 3)\nlevel[lab] ~ normal(mean, 1)");
  Study study{.table = MatrixXd(30, 2), .columns = {"lab", "y"}, .group = "lab"};
  study.table << VectorXd::LinSpaced(30, 0, 2.9).array().floor(), sample_of_ones().table;
  const InferReport report =
      infer(prior, normal, study, {.simulations = 3000, .draws = 400}).report;
  CHECK(report.tail_effective_sizes.size() == 4);
  CHECK(report.tail_effective_sizes.minCoeff() > 50);
  CHECK(report.sample_stats.at("diverging").size() == 400);
  CHECK(report.sample_stats.at("n_steps").minCoeff() >= 1);
  CHECK(report.depth_limit_hits == 0);

  study.table = VectorXd::LinSpaced(5000, 1, 5000).replicate(1, 2);
  CHECK_THROWS_WITH(infer(prior, normal, study, {.simulations = 3000, .draws = 5'000'000}),
                    Catch::Contains("draws of 5000 groups need about"));
}

}  // namespace surprises_test
