#include <atomic>
#include <fstream>
#include <mutex>
#include <set>
#include "support/catch.hpp"

#include "condflow/io/system.hpp"
#include "condflow/plot.hpp"
#include "support/posteriors.hpp"

namespace infer_test {

using namespace posteriors;
using Catch::Contains;
using condflow::BatchSimulator;
using condflow::InferOptions;
using condflow::detail::not_a_number;
using problems::one;

const Prior& wide() {
  static const Prior prior = Prior::parse("a ~ uniform(-10, 10)");
  return prior;
}

/// y = x + noise. It notes what it has finished, and throws in place of finishing run `last`.
struct Ledger {
  std::mutex mutex;
  std::multiset<double> finished;
  std::multiset<std::uint32_t> seeds;
  Index last = -1;

  BatchSimulator simulator(int jobs = 1) {
    const auto run = [this](const BatchSimulator::Request& request) {
      if (request.first <= last && last < request.first + request.x.rows())
        throw std::runtime_error("the power failed");
      const std::scoped_lock lock(mutex);
      finished.insert(request.x.data(), request.x.data() + request.x.size());
      seeds.insert(request.seed);
      Rng rng(request.seed);
      return BatchSimulator::Reply{request.x +
                                   0.5 * condflow::detail::normal_matrix(request.x.rows(), 1, rng)};
    };
    return {.run = run, .jobs = jobs};
  }
};

TEST_CASE("a stopped run goes on, repeats nothing, and ends with the same draws", "[slow]") {
  const Scratch folder("resume");
  InferOptions options{.simulations = 300, .draws = 500, .seed = 1};
  Ledger whole;
  const auto expected = condflow::infer(wide(), whole.simulator(), one(3), options);
  CHECK(whole.finished.size() == 300);
  CHECK(std::set(whole.seeds.begin(), whole.seeds.end()).size() == whole.seeds.size());
  CHECK(*whole.seeds.rbegin() < 0x80000000U);

  options.work = folder.path;
  Ledger parts;
  for (const Index last : {10, 170}) {
    parts.last = last;
    CHECK_THROWS_WITH(condflow::infer(wide(), parts.simulator(3), one(3), options),
                      "the power failed");
  }
  parts.last = -1;
  CHECK(condflow::infer(wide(), parts.simulator(2), one(3), options).draws == expected.draws);
  CHECK((parts.finished == whole.finished));
  CHECK(TwoWay::load(folder.path / "model.cflow").sample(one(3), 9, 1) ==
        expected.model.sample(one(3), 9, 1));

  options.simulations = 400;
  const auto longer = condflow::infer(wide(), parts.simulator(), one(3), options);
  CHECK(parts.finished.size() == 400);
  CHECK(longer.report.rounds.size() > expected.report.rounds.size());
  CHECK_THAT(condflow::plot::rounds(longer.report, {"a"}).svg(), Contains("simulations"));
}

TEST_CASE("a work folder is refused to another problem, to a second user, and when damaged") {
  const Scratch folder("refuse");
  const InferOptions options{.simulations = 300, .work = folder.path};
  Ledger ledger;
  ledger.last = 40;
  const auto run = [&](const Prior& prior, double observed) {
    return condflow::infer(prior, ledger.simulator(), one(observed), options);
  };
  CHECK_THROWS_WITH(run(wide(), 3), "the power failed");
  CHECK_THROWS_WITH(run(Prior::parse("a ~ uniform(-10, 11)"), 3), Contains("another prior"));
  CHECK_THROWS_WITH(run(wide(), 3.5), Contains("another observation"));
  {
    const condflow::detail::FileLock other(folder.path / "lock");
    CHECK_THROWS_WITH(run(wide(), 3), Contains("another process"));
  }
  std::ofstream(folder.path / "round_01" / "runs_000001.csv") << "a,y1\n1,2\n3,oops\n";
  CHECK_THROWS_WITH(run(wide(), 3), Contains("runs_000001.csv is damaged in row 2"));
}

TEST_CASE("a broken simulator costs little, and leaves no failures behind") {
  const Scratch folder("broken");
  std::atomic<Index> spent = 0;
  const BatchSimulator broken{.run = [&](const BatchSimulator::Request& request) {
    spent += request.x.rows();
    return BatchSimulator::Reply{.failure = "no licence"};
  }};
  CHECK_THROWS_WITH(
      condflow::infer(wide(), broken, one(3), {.simulations = 10'000, .work = folder.path}),
      Contains("no licence"));
  CHECK(spent <= 50);
  CHECK(!exists(folder.path / "round_01" / "runs_000001.csv"));
  CHECK_THROWS_WITH(condflow::infer(wide(), broken, one(3), {.simulations = 5}),
                    Contains("needs at least"));
  CHECK_THROWS_WITH(condflow::infer(wide(), broken, one(not_a_number), {.simulations = 500}),
                    Contains("allow_missing"));
}

TEST_CASE("the smallest budget gives draws, and says that they are unchecked") {
  const auto result =
      condflow::infer(wide(), plus_noise(2), one(3), {.simulations = 46, .draws = 300});
  CHECK(result.draws.mean() == Approx(3).margin(2));
  CHECK(mentions(result.report.warnings, "only one fit"));
}

TEST_CASE("rounds find a narrow posterior, on any number of threads", "[slow]") {
  const Prior prior = Prior::parse("a, b ~ cauchy(0, 3)");
  const auto simulator = [](const VectorXd& x, Rng& rng) {
    return plus_noise(0.05)(x.array().atan(), rng);
  };
  const VectorXd observed{{0.5, -0.2}};
  const auto result =
      condflow::infer(prior, simulator, observed, {.simulations = 1000, .threads = 1});
  const Moments exact = by_quadrature(0, 2, [](double x) {
    return -std::log(9 + x * x) - 200 * condflow::detail::square(std::atan(x) - 0.5);
  });
  CHECK(error_in_sd(result.draws.col(0), exact) < 0.2);
  CHECK(result.report.warnings.empty());
  CHECK(result.report.coverage.minCoeff() > 0.75);
  CHECK(condflow::infer(prior, simulator, observed, {.simulations = 1000, .threads = 2}).draws ==
        result.draws);
}

TEST_CASE("a wrong simulator is flagged by name, and a right one seldom", "[slow]") {
  const auto line = [](const VectorXd& x, Rng& rng) {
    return plus_noise(0.1)(VectorXd::LinSpaced(5, 1, 5) * x(0), rng);
  };
  InferOptions options{
      .simulations = 300, .draws = 10, .data_names = {"t1", "t2", "t3", "t4", "t5"}};
  int false_alarms = 0;
  for (options.seed = 1; options.seed <= 8; ++options.seed) {
    Rng rng(options.seed, 5);
    false_alarms += condflow::infer(wide(), line, line(wide()(rng), rng), options)
                            .report.predictive_check.typical
                        ? 0
                        : 1;
  }
  CHECK(false_alarms <= 1);
  const VectorXd bent{{1, 2, 4, 4, 5}};
  const auto result = condflow::infer(wide(), line, bent, options);
  CHECK(mentions(result.report.warnings, "cannot reproduce"));
  CHECK_THAT(result.report.predictive_check.message, Contains("t3"));
  CHECK_THAT(
      condflow::plot::predictive(result.report.predictive, bent.transpose(), options.data_names)
          .svg(),
      Contains("observed"));
}

TEST_CASE("rounds do not collapse onto a column without noise", "[slow]") {
  const Prior prior = Prior::parse("a, b ~ normal(0, 1)");
  SECTION("fewer columns than parameters") {
    const auto sum = [](const VectorXd& x, Rng& /*rng*/) { return one(x.sum()); };
    const MatrixXd draws = condflow::infer(prior, sum, one(1), {.simulations = 1000}).draws;
    CHECK((draws.rowwise().sum().array() - 1).abs().mean() < 0.01);
    CHECK(error_in_sd(draws.col(0), {0.5, std::sqrt(0.5)}) < 0.25);
  }
  SECTION("among noisy columns") {
    const auto partly = [](const VectorXd& x, Rng& rng) {
      return std::array{x(0), rng.normal(x(1), 1), rng.normal(x(1), 1)};
    };
    const MatrixXd draws =
        condflow::infer(prior, partly, VectorXd{{1, 1, 2}}, {.simulations = 1000}).draws;
    CHECK(draws.col(0).mean() == Approx(1).margin(0.01));
    CHECK(error_in_sd(draws.col(1), {1, std::sqrt(1 / 3.0)}) < 0.25);
  }
}

TEST_CASE("infer takes a table, trials, a summary and gaps", "[slow]") {
  const Prior prior = Prior::parse("a ~ normal(0, 1)");
  const auto thrice = [](const VectorXd& x, Rng& rng) {
    return plus_noise(1)(x.replicate(3, 1), rng);
  };
  SECTION("a table, and trials") {
    const auto [x, y] = table_of(prior, plus_noise(1), 1500);
    const auto result =
        condflow::infer(prior, plus_noise(1), VectorXd{{1, 2, 0.5, 1.5}},
                        {.simulations = 100, .data_names = {"y"}, .table_x = x, .table_y = y});
    CHECK(error_in_sd(result.draws, {1, std::sqrt(0.2)}) < 0.25);
  }
  SECTION("a summary") {
    const auto mean = [](const VectorXd& y) { return one(y.mean()); };
    CHECK(error_in_sd(condflow::infer(prior, thrice, VectorXd{{1, 2, 1}},
                                      {.simulations = 800, .summary = mean})
                          .draws,
                      {1, 0.5}) < 0.25);
  }
  SECTION("a gap") {
    CHECK(error_in_sd(condflow::infer(prior, thrice, VectorXd{{1, not_a_number, 2}},
                                      {.simulations = 800, .allow_missing = true})
                          .draws,
                      {1, std::sqrt(1 / 3.0)}) < 0.25);
  }
}

}  // namespace infer_test
