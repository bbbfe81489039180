#include <filesystem>
#include <fstream>

#include "condflow/features/erf.hpp"
#include "condflow/fit/flow_methods_for.hpp"
#include "condflow/two_way/implementation.hpp"
#include "support/catch.hpp"
#include "support/posteriors.hpp"

namespace routes_test {

using namespace posteriors;
using condflow::InferOptions;
using condflow::is_study;
using condflow::Study;
using condflow::detail::not_a_number;
using problems::one;

Study trials(Index rows, Index columns = 1) {
  Study study{.table = MatrixXd::Ones(rows, columns), .columns = {}};
  for (Index k = 0; k < columns; ++k) study.columns.push_back("y" + std::to_string(k));
  return study;
}

TEST_CASE("plain trials are a study if they are many, narrow and well paid for") {
  CHECK(is_study(trials(10, 16), {.simulations = 2000}));
  CHECK(!is_study(trials(9, 16), {.simulations = 2000}));
  CHECK(!is_study(trials(10, 17), {.simulations = 2000}));
  CHECK(!is_study(trials(10, 16), {.simulations = 1999}));

  const auto same = [](const VectorXd& y) { return y; };
  CHECK(!is_study(trials(10), {.simulations = 2000, .summary = same}));
  CHECK(!is_study(trials(10), {.simulations = 2000, .noise = {{.sd = 1}}}));
  CHECK(!is_study(trials(10), {.simulations = 2000, .table_x = one(1), .table_y = one(1)}));
}

TEST_CASE("a blank, words and any shape make a study of a few rows") {
  const InferOptions small{.simulations = 100};
  Study study = trials(2, 2);
  REQUIRE(!is_study(study, small));
  SECTION("a blank") {
    study.table(0, 0) = not_a_number;
    CHECK(!is_study(study, {.simulations = 100, .allow_missing = true}));
    CHECK(!is_study({study.table.topRows(1), study.columns}, small));
  }
  SECTION("words") { study.words = {{}, {"yes"}}; }
  SECTION("conditions") { study.conditions = {"y0"}; }
  SECTION("a group") { study.group = "y0"; }
  SECTION("a series") { study.series = true; }
  CHECK(is_study(study, small));
}

TEST_CASE("a work folder keeps plain trials to the route that it was begun on") {
  const Scratch folder("route");
  const auto begin_in = [&](int version) {
    create_directories(folder.path / "round_01");
    std::ofstream(folder.path / "format.txt")
        << "condflow work folder, version " << version << '\n';
  };
  const InferOptions options{.simulations = 2000, .work = folder.path};
  Study words = trials(10);
  words.words = {{"yes"}};
  begin_in(1);
  CHECK(!is_study(trials(10), options));
  CHECK(!is_study(words, options));
  begin_in(2);
  CHECK(is_study(trials(2), options));
}

TEST_CASE("a matrix of trials may have a blank", "[slow]") {
  const auto result = condflow::infer(Prior::parse("a ~ normal(0, 1)"), plus_noise(1),
                                      VectorXd{{1, not_a_number, 2}},
                                      {.simulations = 3000, .draws = 1000, .data_names = {"y"}});
  CHECK(error_in_sd(result.draws, {1, std::sqrt(1 / 3.0)}) < 0.3);
  CHECK(mentions(result.report.notes, "'y' is blank in 1 row"));
}

TEST_CASE("both routes take another feature", "[slow]") {
  using condflow::ErfFeature;
  const Prior prior = Prior::parse("a ~ normal(0, 1)");
  const Scratch folder("feature");
  const InferOptions options{.simulations = 1000, .draws = 1000, .work = folder.path};
  const Moments of_one_row{1, std::sqrt(0.5)};
  SECTION("a single row") {
    const auto result = condflow::infer<float, ErfFeature>(prior, plus_noise(1), one(2), options);
    CHECK(error_in_sd(result.draws.cast<double>(), of_one_row) < 0.3);
  }
  SECTION("a study") {
    const Study study{.table = VectorXd{{2, 1, 1}}, .columns = {"y"}};
    const auto result = condflow::infer<double, ErfFeature>(prior, plus_noise(1), study, options);
    CHECK(error_in_sd(result.draws, {1, 0.5}) < 0.3);
  }
  const auto model = condflow::TwoWayModel<double, ErfFeature>::load(folder.path / "model.cflow");
  CHECK(error_in_sd(model.sample(one(2), 1000, 1), of_one_row) < 0.3);
  CHECK_THROWS_WITH(TwoWay::load(folder.path / "model.cflow"), Catch::Contains("erf"));
}

}  // namespace routes_test
