#include "condflow/account.hpp"

#include <cmath>
#include <string>

#include "condflow/detail/assessment.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/plot/inference.hpp"
#include "condflow/report/estimates.hpp"
#include "support/catch.hpp"

namespace account_test {

using Catch::Contains;
using condflow::InferAccount;
using condflow::detail::normal_matrix;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Made-up draws of a mean and of each rat's size, and a table of weights by age and diet.
InferAccount grouped_account(Index rats) {
  condflow::Rng rng(1);
  InferAccount account{.result = {.names = {"mu<b>"},
                                  .draws = normal_matrix(400, rats + 1, rng),
                                  .chains = 4,
                                  .level_of = {-1}},
                       .observed = {.table = MatrixXd(4 * rats, 4),
                                    .columns = {"rat", "age", "diet", "weight"},
                                    .words = {{}, {}, {"lean", "<rich>"}, {}},
                                    .conditions = {"age", "diet"},
                                    .group = "rat"},
                       .command = "condflow infer < in",
                       .prior = "mu ~ normal(0, 5)\nsize[rat] ~ normal(mu, 1)"};
  for (Index g = 0; g < rats; ++g) {
    account.result.levels.push_back(std::to_string(g + 1));
    account.result.names.push_back("size[" + std::to_string(g + 1) + "]");
    account.result.level_of.push_back(g);
    account.result.draws.col(g + 1).array() -= double(g);
    for (Index t = 0; t < 4; ++t)
      account.observed.table.row(4 * g + t) << double(g + 1), double(7 * t), double(1 + g % 2),
          rng.normal();
  }
  condflow::InferReport& report = account.result.report;
  report.rounds = {{.simulations = 500}, {.simulations = 700, .failed = 3}};
  report.prior_draws = 5 * normal_matrix(1000, rats + 1, rng);
  for (int r = 0; r < 20; ++r) report.replicates.push_back(normal_matrix(4 * rats, 1, rng));
  report.row_surprises = VectorXd::Ones(4 * rats);
  report.row_surprises(6) = std::log(5000.0);
  report.r_hats = VectorXd::Constant(rats + 1, 1.004);
  report.verdict = condflow::detail::settle({.error = 0.07, .fit_checked = true});
  return account;
}

TEST_CASE("the text folds the groups, and the page holds them all") {
  const InferAccount account = grouped_account(9);
  const std::string text = as_text(account);
  CHECK(text.find("mu<b>") < text.find("size[9]"));
  CHECK(text.find("size[9]") < text.find("size[1]"));
  CHECK_THAT(text, Contains("of 9 groups") && !Contains("size[2]") && Contains("0.07"));

  const std::string page = as_page(account);
  std::size_t place = 0;
  for (const char* part : {"the model fits the data", "The estimates</h2>", "size[2]",
                           "mean of weight", "rat, in order", "<td>7</td>", "<td>5000</td>",
                           "1200 simulations", "infer &#60; in", "5)\nsize[rat]"}) {
    CAPTURE(part);
    place = page.find(part, place);
    REQUIRE(place != std::string::npos);
  }
  CHECK_THAT(page, !Contains("<b>") && !Contains("<rich>") && !Contains("nan"));
}

TEST_CASE("a series is drawn over time, and its blanks are counted") {
  InferAccount account = grouped_account(5);
  account.observed = {
      .table = account.observed.table.rightCols(1), .columns = {"flow"}, .series = true};
  account.observed.table(3) = std::nan("");
  CHECK_THAT(as_page(account),
             Contains("autocorrelation") && Contains("blank in 5% of the observed"));
  account.observed.table.conservativeResize(10, 1);
  CHECK_THROWS_WITH(as_page(account), Contains("10 rows"));
}

TEST_CASE("a code for no answer is drawn apart from the answers") {
  InferAccount account = grouped_account(5);
  CHECK_THAT(as_page(account), !Contains("weight = "));
  account.observed.table(3, 3) = -999;
  for (MatrixXd& replicate : account.result.report.replicates) replicate(5) = -999;
  CHECK_THAT(as_page(account), Contains("mean of weight = -999"));
}

TEST_CASE("no column of one observation is left out without a word") {
  condflow::Rng rng(2);
  InferAccount account{.result = {.names = {"a"}, .draws = normal_matrix(100, 1, rng)},
                       .observed = {.table = normal_matrix(1, 52, rng), .columns = {}}};
  for (int k = 0; k < 52; ++k) account.observed.columns.push_back("c" + std::to_string(k) + "x");
  account.observed.table(0) = std::nan("");
  account.result.report.predictive = normal_matrix(50, 52, rng);
  CHECK_THAT(as_page(account), Contains("not observed: c0x") &&
                                   Contains("room: c49x, c50x and c51x") &&
                                   Contains("could not be checked"));
}

TEST_CASE("numbered columns make a curve, with or without decimals") {
  using condflow::detail::series_in;
  const auto times = series_in({"t_0.5", "t_1.0", "t_1.5", "t_2", "t_10.25", "peak"});
  REQUIRE(times.size() == 2);
  CHECK((times[0].name == "t" && times[0].numbers == std::vector{0.5, 1.0, 1.5, 2.0, 10.25}));
  CHECK(series_in({"y1.8", "y1.9", "y1.10", "y1.11"})[0].numbers ==
        std::vector{8.0, 9.0, 10.0, 11.0});
}

TEST_CASE("an estimate is rounded to its error") {
  using condflow::detail::reports::rounded_to;
  CHECK(rounded_to(1.23456, 0.03) == "1.23");
  CHECK(rounded_to(-0.001, 0.03) == "0.00");
  CHECK(rounded_to(12'345.6, 400) == "12300");
  CHECK(rounded_to(1.23456e-12, 2e-14) == "1.23e-12");
  CHECK(rounded_to(7, 0) == "7");
}

TEST_CASE("a verdict's JSON keeps any text, and has null for what is unknown") {
  const condflow::PosteriorVerdict verdict{
      .warnings = {{"odd", {"a\"\\\n\xe9"}, {{"far", INFINITY}, {"rows", 3}}, "x"}}};
  CHECK(as_json(verdict) ==
        R"({"accuracy":"unchecked","error":null,"fit":"unchecked","warnings":[{"code":"odd",)"
        R"("columns":["a\"\\\u000aé"],"figures":{"far":null,"rows":3.0},"text":"x"}]})"
        "\n");
}

TEST_CASE("only an accurate posterior judges the model, and what is unknown is not good") {
  using condflow::detail::settle;
  const auto grades = [](const condflow::detail::Assessment& assessment) {
    const auto verdict = settle(assessment);
    return std::string(to_string(verdict.accuracy)) + " " + std::string(to_string(verdict.fit));
  };
  const condflow::Warning unlike{"unlike_simulations"};
  CHECK(grades({.error = 0.1, .fit_checked = true}) == "good good");
  CHECK(grades({.error = 0.1}) == "good unchecked");
  CHECK(grades({.error = 0.1, .fit_checked = true, .warnings = {unlike}}) == "good doubtful");
  CHECK(grades({.error = 0.9, .fit_checked = true, .warnings = {unlike}}) == "doubtful unchecked");
  CHECK(grades({.error = 0.1, .fit_checked = true, .warnings = {{"one_fit"}}}) ==
        "unchecked unchecked");
  CHECK(grades({.error = std::nan(""), .fit_checked = true}) == "unchecked unchecked");
  CHECK(grades({.error = 0.1, .warnings = {{"a_new_code"}}}) == "doubtful unchecked");
  CHECK_THAT(settle({.error = 0.9, .simulations = 500}).warnings.at(0).text, Contains("2000"));
}

}  // namespace account_test
