#include "condflow/infer/round_loop.hpp"

#include <array>
#include <atomic>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "condflow/infer.hpp"
#include "condflow/infer/binary_folder.hpp"
#include "support/catch.hpp"
#include "support/posteriors.hpp"

// The way from a study's simulator to its rounds, on a route that proposes from the prior.

namespace round_loop_test {

namespace detail = condflow::detail;
using namespace posteriors;
using Catch::Contains;
using condflow::BatchSimulator;
using condflow::InferOptions;
using condflow::Study;
using condflow::detail::not_a_number;
using condflow::detail::Runs;

Study doses() {
  return {.table = MatrixXd{{10, 1}, {20, 2}, {30, 4}},
          .columns = {"dose", "y"},
          .conditions = {"dose"}};
}

const Prior& flat() {
  static const Prior prior = Prior::parse("a ~ uniform(0, 1)");
  return prior;
}

struct Rounds {
  std::vector<Runs> runs;
  std::vector<condflow::Warning> warnings;
};

/// A round of 300 runs, and one of the rest.
class PriorRoute : public detail::Route {
 public:
  Rounds taken;

  PriorRoute(const detail::Design& table, Index budget) : table_(table), budget_(budget) {}

  [[nodiscard]] detail::Round propose() override {
    constexpr Index first_size = 300;
    const Index count = taken.runs.empty() ? first_size : budget_ - first_size;
    detail::Round next{flat().sample(count, taken.runs.size())};
    for (Index i = 0; i < count && !table_.series; ++i) next.rows.push_back(i % table_.rows());
    return next;
  }

  void take(const detail::Round& round) override {
    taken.runs.push_back(runs_of(round, detail::RunShape(table_).values));
  }

  [[nodiscard]] Index rounds_left(Index /*rounds*/, Index /*runs*/) const override { return 1; }

  [[nodiscard]] detail::Inferred conclude(
      const std::vector<condflow::Warning>& /*losses*/) override {
    throw std::logic_error("this route fits nothing");
  }

 private:
  const detail::Design& table_;
  Index budget_;
};

template <detail::StudySimulator Simulator>
Rounds rounds_of(const Study& study, const Simulator& simulator,
                 const InferOptions& options = {.simulations = 300}) {
  const detail::Team alone;
  const detail::Design table = detail::design_of({study.table, study.columns, study.words},
                                                 {study.conditions, study.groups, study.series});
  const detail::RunShape shape(table);
  const BatchSimulator batches = detail::in_batches(simulator, shape, options);
  detail::BinaryFolder folder(options.work, flat().names(), table);
  detail::Pace pace(options);
  PriorRoute route(table, options.simulations);
  detail::RoundLoop loop(alone, flat(), shape, batches, folder, pace, options);
  route.taken.warnings = loop.spend_budget(route);
  return route.taken;
}

TEST_CASE("a study's batches grow, and go on after a stop as if there had been none") {
  const Scratch folder("study");
  std::atomic<Index> calls = 0;
  std::atomic<Index> spent = 0;
  Index last = -1;
  const auto run = [&](const BatchSimulator::Request& request) {
    if (request.first <= last && last < request.first + request.x.rows()) {
      throw std::runtime_error("the power failed");
    }
    ++calls;
    spent += request.x.rows();
    return BatchSimulator::Reply{request.conditions.array() + static_cast<double>(request.seed)};
  };
  InferOptions options{.simulations = 200'000};
  const Runs expected = rounds_of(doses(), BatchSimulator{run}, options).runs.back();
  CHECK(calls < 100);

  options.work = folder.path;
  spent = 0;
  last = 50'000;
  CHECK_THROWS_WITH(rounds_of(doses(), BatchSimulator{run, 3}, options), "the power failed");
  last = -1;
  CHECK((rounds_of(doses(), BatchSimulator{run, 2}, options).runs.back().y == expected.y));
  CHECK(spent == 200'000);
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path / "round_02"), {}) == 2);

  std::fstream(folder.path / "round_02" / "runs.bin").seekp(99) << "oops";
  CHECK_THROWS_WITH(rounds_of(doses(), BatchSimulator{run}, options), Contains("is damaged"));
}

TEST_CASE("a gap in an earlier round is filled, and every run that is kept is used") {
  const Scratch folder("gap");
  std::atomic<Index> spent = 0;
  const auto noisy = [&](const VectorXd& x, const VectorXd& /*dose*/, Rng& rng) {
    ++spent;
    return std::array{rng.normal(x[0])};
  };
  const Rounds whole = rounds_of(doses(), noisy, {.simulations = 500, .work = folder.path});
  remove(folder.path / "round_01" / "runs.bin");

  spent = 0;
  const Rounds part = rounds_of(doses(), noisy, {.simulations = 350, .work = folder.path});
  CHECK(spent == 150);
  CHECK((part.runs.at(1).y == whole.runs.at(1).y));
  const Rounds again = rounds_of(doses(), noisy, {.simulations = 500, .work = folder.path});
  CHECK(spent == 300);
  CHECK((again.runs.at(0).y == whole.runs.at(0).y));
  CHECK(rounds_of(doses(), noisy, {.simulations = 100, .work = folder.path}).runs.size() == 2);
  CHECK(spent == 300);
}

TEST_CASE("a trial gets the conditions of its row") {
  const auto scaled = [](const VectorXd& x, const VectorXd& dose, Rng& /*rng*/) {
    return std::array{x[0] * dose[0]};
  };
  const Runs runs = rounds_of(doses(), scaled).runs.front();
  CHECK((runs.y == runs.x.cwiseProduct(condflow::detail::picked(doses().table, runs.rows).col(0))));
  const auto blind = [](const VectorXd& x, Rng& /*rng*/) { return x; };
  CHECK_THROWS_WITH(rounds_of(doses(), blind), Contains("(x, conditions, rng)"));
  const Study forgotten{.table = doses().table, .columns = doses().columns};
  CHECK_THROWS_WITH(rounds_of(forgotten, blind), Contains("dose"));
}

TEST_CASE("a blank is an outcome where the table has one, and an exception is not") {
  const Study blanks{.table = VectorXd{{1, not_a_number}}, .columns = {"y"}};
  const auto faint = [](const VectorXd& x, Rng& /*rng*/) {
    if (x[0] > 0.9) throw std::runtime_error("too stiff");
    return std::array{x[0] < 0.2 ? 1 : not_a_number};
  };
  const Rounds rounds = rounds_of(blanks, faint);
  CHECK(rounds.runs.front().x.maxCoeff() <= 0.9);
  CHECK(rounds.runs.front().y.rows() > 240);
  CHECK_THAT(rounds.warnings.at(0).text, Contains("too stiff"));
  const Study full{.table = VectorXd{{1, 2}}, .columns = {"y"}};
  const auto mute = [](const VectorXd& /*x*/, Rng& /*rng*/) { return std::array{not_a_number}; };
  CHECK_THROWS_WITH(rounds_of(full, mute), Contains("all failed"));
  CHECK_THROWS_WITH(rounds_of(blanks, mute), Contains("nothing but NaN"));
}

TEST_CASE("a series comes step by step, and is blank after it stops") {
  const Study series{.table = MatrixXd{{1, 0, 0}, {2, 0, 0}, {4, 0, 0}},
                     .columns = {"time", "u", "v"},
                     .conditions = {"time"},
                     .series = true};
  const auto dying = [](const VectorXd& /*x*/, const MatrixXd& times, Rng& /*rng*/) {
    return MatrixXd{{times(0, 0), -1}, {times(1, 0), -2}};
  };
  const VectorXd run = rounds_of(series, dying).runs.front().y.row(7);
  CHECK((run.head(4) == VectorXd{{1, -1, 2, -2}}));
  CHECK(run.tail(2).array().isNaN().all());
}

TEST_CASE("a study leaves out the runs that a crash took") {
  const BatchSimulator crashing{[](const BatchSimulator::Request& request) {
    const bool crash = request.first == 0;
    return BatchSimulator::Reply{request.x.topRows(crash ? 1 : request.x.rows()),
                                 crash ? "a fault" : ""};
  }};
  const Rounds rounds = rounds_of(doses(), crashing);
  CHECK(rounds.runs.front().y.rows() == 297);
  CHECK((rounds.runs.front().y == rounds.runs.front().x));
  CHECK(rounds.warnings.at(0).code == "lost_runs");
}

TEST_CASE("a simulator of single runs may have gaps", "[slow]") {
  const auto patchy = [](const VectorXd& x, Rng& rng) {
    std::array y{rng.normal(x[0], 1), rng.normal(x[0], 1)};
    y.at(rng() % 2) = not_a_number;
    return y;
  };
  const auto result =
      condflow::infer(Prior::parse("a ~ normal(0, 1)"), patchy, VectorXd{{2, not_a_number}},
                      {.simulations = 600, .draws = 1000, .allow_missing = true});
  CHECK(error_in_sd(result.draws, {1, std::sqrt(0.5)}) < 0.35);
}

TEST_CASE("infer takes a study", "[slow]") {
  const auto line = [](const VectorXd& x, const VectorXd& dose, Rng& rng) {
    return std::array{rng.normal(x[0] * dose[0], 1)};
  };
  const auto result = condflow::infer(Prior::parse("slope ~ normal(0, 1)"), line, doses(),
                                      {.simulations = 6000, .draws = 1000});
  CHECK(result.names == std::vector<std::string>{"slope"});
  CHECK(error_in_sd(result.draws, {170.0 / 1401, 1 / std::sqrt(1401.0)}) < 0.3);
  CHECK(result.log_likelihood(result.draws.topRows(2)).cols() == 3);
}

}  // namespace round_loop_test
