// Every public name of studies and their reports, as a user's program spells it. Add to this file,
// and change nothing in it.

#include <atomic>
#include "support/catch.hpp"

#include "condflow/account.hpp"
#include "condflow/infer.hpp"

namespace released_studies {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Names = std::vector<std::string>;

const condflow::InferOptions small{.simulations = 1000, .draws = 200, .seed = 1, .threads = 1};

TEST_CASE("the interface of trials under conditions", "[slow]") {
  const condflow::Study study{.table = MatrixXd{{0, 0.9}, {1, 2.3}, {0, 1.2}, {1, 1.6}},
                              .columns = {"dose", "y"},
                              .words = {},
                              .conditions = {"dose"},
                              .group = "",
                              .series = false};
  const auto simulator = [](const VectorXd& x, const VectorXd& dose, condflow::Rng& rng) {
    return std::array{rng.normal(x[0] + dose[0])};
  };
  static_assert(condflow::ConditionalSimulatorType<decltype(simulator)>);
  const auto prior = condflow::Prior::parse("level ~ normal(0, 3)");
  const condflow::StudyInference result =
      condflow::infer<double, condflow::GaussianFeature>(prior, simulator, study, small);
  CHECK((result.names == Names{"level"} && result.chains == 1 && result.levels.empty()));
  CHECK(result.draws.mean() == Approx(1).margin(0.4));
  const MatrixXd by_row = result.log_likelihood(result.draws.topRows(3));
  CHECK((by_row.rows() == 3 && by_row.cols() == 4 && by_row.allFinite()));

  const condflow::InferReport& report = result.report;
  CHECK((report.prior_draws.cols() == 1 && report.replicates.at(0).rows() == 4));
  CHECK((report.row_log_likelihoods.size() == 4 && report.row_surprises.size() == 4));
  const condflow::PosteriorVerdict& verdict = report.verdict;
  CHECK((verdict.accuracy == condflow::Grade::good || verdict.fit == condflow::Grade::unchecked));
  CHECK((verdict.error.value_or(1) > 0 && verdict.warnings.size() == report.warnings.size()));

  const condflow::InferAccount account = condflow::account_of(result, study, prior, small);
  CHECK((account.result.draws == result.draws && account.observed.table == study.table));
  CHECK((account.command.empty() && account.prior == prior.text() && account.seed == 1));
  CHECK(condflow::as_text(account).find("level") != std::string::npos);
  CHECK(condflow::as_json(account).find("\"accuracy\"") != std::string::npos);
  CHECK(condflow::as_page(account).find("<svg") != std::string::npos);
}

TEST_CASE("the interface of groups, with a simulator of batches", "[slow]") {
  const condflow::Study study{.table = MatrixXd{{2, 1, 3.1}, {1, 0, -1}, {2, 0, 2}, {1, 1, 0.2}},
                              .columns = {"rat", "dose", "y"},
                              .words = {{"ann", "bob"}, {}, {}},
                              .conditions = {"dose"},
                              .group = "rat"};
  std::atomic<bool> as_promised = true;
  const condflow::BatchSimulator simulator{
      .run = [&](const condflow::BatchSimulator::Request& request) {
        const VectorXd doses = study.table(request.rows, 1);
        if (request.names != Names{"size"} || request.conditions != doses) as_promised = false;
        condflow::Rng rng(request.seed, static_cast<std::uint64_t>(request.first));
        const MatrixXd means = request.x + request.conditions;
        return condflow::BatchSimulator::Reply{
            .y = means.unaryExpr([&](double mean) { return rng.normal(mean); }),
            .failure = "",
            .broken = {}};
      }};
  const auto prior = condflow::Prior::parse("mu ~ normal(0, 3)\nsize[rat] ~ normal(mu, 2)");
  const condflow::StudyInference result = condflow::infer(prior, simulator, study, small);
  CHECK(as_promised);
  CHECK(result.names == Names{"mu", "size[bob]", "size[ann]"});
  CHECK(result.levels == Names{"bob", "ann"});
  CHECK(result.level_of == std::vector<Index>{-1, 0, 1});
  CHECK((result.chains == 4 && result.draws.rows() == 200));
  CHECK(result.draws.col(1).mean() > result.draws.col(2).mean() + 1);
  const condflow::InferReport& report = result.report;
  CHECK((report.r_hats.size() == 3 && report.effective_sizes.size() == 3));
  CHECK(report.divergences < 20);
}

TEST_CASE("the interface of a series", "[slow]") {
  const auto prior = condflow::Prior::parse("gain ~ normal(0, 3)");
  const condflow::InferOptions options{.simulations = 3000, .draws = 200, .seed = 1, .threads = 1};
  condflow::Study study{.table = MatrixXd{{2.2}, {1.4}, {2.9}, {1.7}, {2.1}, {1.7}},
                        .columns = {"y"},
                        .series = true};
  SECTION("without conditions") {
    const auto simulator = [](const VectorXd& x, condflow::Rng& rng) -> MatrixXd {
      return MatrixXd::NullaryExpr(6, 1, [&] { return rng.normal(x[0]); });
    };
    CHECK(condflow::infer(prior, simulator, study, options).draws.mean() == Approx(2).margin(0.4));
  }
  SECTION("with a row of conditions for each step") {
    study.table.conservativeResize(6, 2);
    study.table.col(1) << 1, 1, 2, 1, 1, 1;
    study.columns.emplace_back("push");
    study.conditions = {"push"};
    const auto simulator = [](const VectorXd& x, const MatrixXd& pushes,
                              condflow::Rng& rng) -> MatrixXd {
      return pushes.unaryExpr([&](double push) { return rng.normal(x[0] * push); });
    };
    const condflow::StudyInference result = condflow::infer(prior, simulator, study, options);
    CHECK(result.draws.mean() == Approx(1.64).margin(0.4));
    CHECK(result.log_likelihood(result.draws.topRows(2)).cols() == 6);
  }
}

TEST_CASE("results, verdicts and accounts are plain values") {
  const condflow::Warning warning{
      .code = "not_settled", .columns = {"a"}, .figures = {{"shift", 2}}, .text = "Run more."};
  const condflow::PosteriorVerdict verdict{.accuracy = condflow::Grade::doubtful,
                                           .error = 0.5,
                                           .fit = condflow::Grade::unchecked,
                                           .warnings = {warning}};
  CHECK(condflow::to_string(verdict.accuracy) == "doubtful");
  CHECK(condflow::as_text(verdict).find("doubtful") != std::string::npos);
  CHECK(condflow::as_json(verdict).find("not_settled") != std::string::npos);

  condflow::InferReport report;
  report.verdict = verdict;
  const condflow::InferAccount account{.result = {.names = {"a"},
                                                  .draws = MatrixXd{{1}, {2}, {4}},
                                                  .chains = 1,
                                                  .levels = {},
                                                  .level_of = {},
                                                  .report = report,
                                                  .log_likelihood = {}},
                                       .observed = {.table = MatrixXd{{1}}, .columns = {"y"}},
                                       .command = "my_program",
                                       .prior = "a ~ normal(0, 3)",
                                       .seed = 7};
  CHECK(condflow::as_json(account).find("not_settled") != std::string::npos);
}

TEST_CASE("the account of a single observation", "[slow]") {
  const auto simulator = [](const VectorXd& x, condflow::Rng& rng) {
    return std::array{rng.normal(x[0])};
  };
  const condflow::InferOptions options{.simulations = 150, .draws = 30, .threads = 1};
  const VectorXd observed{{0.5}};
  const auto result =
      condflow::infer(condflow::Prior::parse("a ~ normal(0, 1)"), simulator, observed, options);
  const condflow::InferAccount account = condflow::account_of(result, observed, options);
  CHECK((account.result.names == Names{"a"} && account.observed.columns == Names{"y1"}));
}

}  // namespace released_studies
