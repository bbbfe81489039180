#include <fstream>
#include "support/catch.hpp"

#include "condflow/diagnostics.hpp"
#include "condflow/fit/engine_for.hpp"
#include "condflow/io/archive.hpp"
#include "condflow/two_way/two_way_file.hpp"
#include "support/posteriors.hpp"

namespace two_way_test {

using namespace posteriors;
using Catch::Contains;
using problems::one;

const TwoWay& conjugate() {
  static const TwoWay model = fitted("a ~ normal(0, 1)", plus_noise(1), 2000, linear);
  return model;
}

TwoWay opened(const std::string& bytes, const std::optional<Prior>& prior = {}) {
  std::istringstream in(bytes);
  return TwoWay::load(in, {}, prior);
}

TEST_CASE("draws, log-densities and the mode are those of one posterior") {
  const auto draws = conjugate().draw(one(2), 4000, 1);
  CHECK(error_in_sd(draws.points, {1, std::sqrt(0.5)}) < 0.12);
  CHECK(draws.warnings.empty());
  CHECK(draws.effective_size > 3000);
  CHECK(conjugate().sample(one(2), 4000, 1) == draws.points);
  const VectorXd grid = VectorXd::LinSpaced(401, -4, 6);
  const VectorXd density = conjugate().log_density(grid, one(2)).array().exp();
  CHECK(0.025 * density.sum() == Approx(1).margin(0.02));
  CHECK(error_in_sd(draws.points, moments_of(grid, density)) < 0.05);
  Index top = 0;
  density.maxCoeff(&top);
  CHECK(conjugate().mode(one(2))(0) == Approx(grid(top)).margin(0.03));
}

TEST_CASE("a seed gives the same model and draws on any number of threads") {
  std::vector<MatrixXd> draws;
  for (const int threads : {1, 3}) {
    const condflow::detail::ThreadLimit limit(threads);
    draws.push_back(fitted("a, b ~ uniform(0, 1)", plus_noise(0.2), 300, linear)
                        .sample(VectorXd{{0.1, 0.7}}, 700, 3));
  }
  CHECK(draws[0] == draws[1]);
}

TEST_CASE("every draw lies in the prior's support") {
  const TwoWay model =
      fitted("a, b ~ uniform(0, 1); a < b; k ~ discrete_range(1, 4); s, t, u ~ dirichlet(1, 1, 1)",
             plus_noise(0.5), 400, linear);
  const MatrixXd draws = model.sample(VectorXd{{0.6, 0.4, 2.2, 0.9, 0.1, 0}}, 500, 1);
  CHECK(model.prior().log_density(draws).allFinite());
  CHECK(share_where(draws.col(2), [](double k) { return k == 2; }) == Approx(0.73).margin(0.15));
  MatrixXd outside = draws.topRows(2);
  outside(0, 2) = 1.5;
  std::swap(outside(1, 0), outside(1, 1));
  CHECK((model.unnormalised_log_density(outside, model.info().example_y.topRows(1)).array() ==
         -condflow::detail::infinity)
            .all());
}

TEST_CASE("rows that contradict the prior are reported, and the prior still holds") {
  const auto [x, y] = table_of(Prior::parse("a ~ normal(0, 2)"), plus_noise(1), 3000);
  const TwoWay model = TwoWay::fit(Prior::parse("a ~ normal(0, 1)"), x, y, linear);
  CHECK(mentions(model.report().warnings, "do not follow the prior: 'a'"));
  CHECK(error_in_sd(model.sample(one(2), 3000, 1), {1, std::sqrt(0.5)}) < 0.12);
  CHECK(conjugate().report().warnings.empty());
  CHECK(mentions(
      TwoWay::fit(Prior::parse("a ~ normal(0, 2) T[-3, ]"), x, y, linear).report().warnings,
      "the prior rules out"));
  CHECK_THROWS_WITH(TwoWay::fit(Prior::parse("a ~ uniform(5, 9)"), x, y),
                    Contains("outside [5, 9]"));
  CHECK_THROWS_WITH(TwoWay::fit(Prior::parse("a ~ normal(0, 2)"), x, y, {.bounds = {{0, 1}}}),
                    Contains("disagree"));
}

TEST_CASE("a posterior that the rows cannot bear gets a warning") {
  Rng rng(1);
  const MatrixXd trials = condflow::detail::normal_matrix(400, 1, rng);
  CHECK(mentions(conjugate().draw(trials, 200, 1).warnings, "400 trials"));
  CHECK(conjugate().draw(trials.topRows(10), 200, 1).warnings.empty());
  const auto few = conjugate().draw(trials.topRows(10), 20, 1).verdict;
  const auto more = conjugate().draw(trials.topRows(150), 200, 1).verdict;
  CHECK((few.accuracy == condflow::Grade::good && few.fit == condflow::Grade::unchecked));
  CHECK((more.accuracy == condflow::Grade::doubtful && more.error > few.error));
  CHECK(
      mentions(
          conjugate().with_prior(Prior::parse("a ~ normal(0, 0.5)")).draw(one(0), 200, 1).warnings,
          "past") == false);
  CHECK(mentions(conjugate().draw(one(9), 200, 1).warnings, "left the region"));
  const TwoWay wider = conjugate().with_prior(Prior::parse("a ~ normal(0, 5)"));
  CHECK(mentions(wider.draw(one(0), 200, 1).warnings, "reaches past the rows"));
  CHECK_THROWS_WITH(conjugate().with_prior(Prior::parse("b ~ normal(0, 1)")), Contains("of b"));
  CHECK_THROWS_WITH(conjugate().draw(one(0), 200, 1, [](double) { return false; }),
                    Contains("interrupted"));
}

TEST_CASE("a learnt prior finds its hard edges") {
  const Prior learnt = TwoWay::learn_prior(
      Prior::parse("a ~ uniform(0.1, 5); b ~ normal(0, 1)").sample(4000, 1), linear);
  CHECK(learnt.support().bounds[0].lower == 0.1);
  CHECK(learnt.support().bounds[0].upper == 5);
  CHECK(std::isinf(learnt.support().bounds[1].upper));
  CHECK(learnt.log_density(MatrixXd{{2.0, 0.0}})(0) == Approx(-std::log(4.9) - 0.919).margin(0.15));
}

TEST_CASE("a likelihood warps skewed noise, but not normal noise of varying scale", "[slow]") {
  const auto warped = [](const Simulator& simulator) {
    namespace detail = condflow::detail;
    std::istringstream in(saved(fitted("a ~ uniform(0.5, 3)", simulator, 3000)));
    const auto parts = detail::two_way_in(detail::read_model_file(in, "the model"),
                                          detail::flow_methods<condflow::GaussianFeature>(), {});
    return parts->likelihood && parts->likelihood->front.scaling.bends();
  };
  CHECK(warped([](const VectorXd& x, Rng& rng) { return one(std::exp(rng.normal(x(0)))); }));
  CHECK_FALSE(warped([](const VectorXd& x, Rng& rng) {
    return VectorXd{{rng.normal(x(0), x(0) * x(0)), rng.normal(-x(0), x(0) * x(0))}};
  }));
}

TEST_CASE("an interrupted fit gives a model") {
  const TwoWay model =
      fitted("a ~ normal(0, 1)", plus_noise(1), 2000,
             {.progress = [](const condflow::Progress& p) { return p.part.empty(); }});
  CHECK(model.report().stop_reason == condflow::StopReason::callback);
  CHECK(error_in_sd(model.sample(one(2), 2000, 1), {1, std::sqrt(0.5)}) < 0.2);
}

TEST_CASE("a loaded two-way model is the saved one") {
  const auto [x, y] = table_of(Prior::parse("a ~ uniform(0, 1)"), plus_noise(0.2), 200);
  const Prior own(
      {"a"}, [](Rng& rng) { return one(rng.uniform()); }, [](const VectorXd&) { return 0.0; },
      {.bounds = {{0, 1}}});
  const TwoWay with_own = TwoWay::fit(own, x, y, linear);
  CHECK_THROWS_WITH(opened(saved(with_own)), Contains("pass the same prior"));
  CHECK(opened(saved(with_own), own).sample(one(0.3), 50, 1) == with_own.sample(one(0.3), 50, 1));
  for (const TwoWay& model : {conjugate(), TwoWay::fit(x, y, linear)}) {
    CHECK((saved(opened(saved(model))) == saved(model)));
    CHECK(opened(saved(model)).sample(one(0.3), 50, 1) == model.sample(one(0.3), 50, 1));
  }
  std::istringstream in(saved(conjugate()));
  CHECK_THROWS_WITH(problems::Flow::load(in), Contains("TwoWayModel"));
}

TEST_CASE("damage behind a two-way model's checksum is refused or harmless") {
  const std::string whole =
      saved(fitted("a ~ uniform(0, 1)", plus_noise(0.2), 24,
                   {.layers = {.kernel = false, .network = false}, .max_steps = 1}));
  Rng rng(1);
  int refused = 0;
  for (int trial = 0; trial < 150; ++trial) {
    condflow::detail::Writer file{whole.substr(0, whole.size() - 4)};
    file.bytes[rng() % file.bytes.size()] = static_cast<char>(rng());
    file(condflow::detail::crc32(file.bytes));
    try {
      const VectorXd found = opened(file.bytes).unnormalised_log_density(one(0.5), one(0.3));
      CHECK(found.size() == 1);
    } catch (const condflow::Error&) {
      ++refused;
    }
  }
  CHECK(refused > 10);
}

TEST_CASE("the check tests the blend", "[slow]") {
  const auto [x, y] = table_of(conjugate().prior(), plus_noise(1), 400, 5);
  CHECK(condflow::diagnose(conjugate(), x, y).verdict <= condflow::Verdict::slightly_off);
  // The direct flow is the same under another prior, but the blend is not.
  const TwoWay narrow = conjugate().with_prior(Prior::parse("a ~ normal(0, 0.3)"));
  CHECK(condflow::diagnose(narrow, x, y).verdict == condflow::Verdict::miscalibrated);
}

}  // namespace two_way_test
