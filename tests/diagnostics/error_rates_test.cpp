// How often the checks are right, over many seeds. Run with -s to see the counts.

#include <cstdint>
#include <vector>
#include "support/catch.hpp"

#include "condflow/diagnostics.hpp"
#include "diagnostics/gaussian_problem.hpp"

namespace condflow::test {
namespace {

TEST_CASE("uniform numbers leave the band at the stated rate", "[slow]") {
  const auto rows = GENERATE(as<Eigen::Index>{}, 50, 500);
  const detail::UniformBand band(rows, 0.05);
  Rng rng(1);
  detail::LevelBins bins(rows);
  int alarms = 0;
  for (int trial = 0; trial < 10'000; ++trial) {
    for (std::uint8_t& bin : bins) bin = detail::level_bin(rng.uniform());
    alarms += band.judge(bins, 0).verdict != Verdict::calibrated ? 1 : 0;
  }
  CAPTURE(rows);
  CHECK(alarms > 400);
  CHECK(alarms < 570);
}

TEST_CASE("an exact posterior is flagged at about the stated rate", "[slow]") {
  const GaussianProblem exact{.size = GENERATE(as<Eigen::Index>{}, 1, 3)};
  int alarms = 0;
  for (std::uint64_t seed = 0; seed < 400; ++seed) {
    alarms += exact.check(exact, 100, seed).verdict != Verdict::calibrated ? 1 : 0;
  }
  CAPTURE(exact.size);
  CHECK(alarms >= 6);
  CHECK(alarms <= 30);  // 5% is 20, with a standard deviation of 4.4.
}

TEST_CASE("a flawed posterior is flagged, and its flaw is named", "[slow]") {
  struct Case {
    GaussianProblem posterior;
    Flaw flaw;
    std::vector<Eigen::Index> parameters;
  };
  const auto [posterior, flaw, parameters] = GENERATE(values<Case>({
      {{.size = 3, .width = 0.7}, Flaw::too_narrow, {2}},
      {{.size = 3, .width = 0.05}, Flaw::too_narrow, {2}},
      {{.size = 3, .width = 1.4}, Flaw::too_wide, {2}},
      {{.size = 3, .width = 20}, Flaw::too_wide, {2}},
      {{.size = 3, .shift = 0.4}, Flaw::shifted, {2}},
      {{.size = 3, .shift = -1.5}, Flaw::shifted, {2}},
      {{.size = 3, .shift = 10}, Flaw::shifted, {2}},
      {{.size = 3, .correlation = 0}, Flaw::wrongly_correlated, {0, 1}},
      {{.size = 3, .correlation = 0.85}, Flaw::wrongly_correlated, {0, 1}},
  }));
  int flagged = 0;
  int named_alone = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Diagnosis diagnosis = GaussianProblem{.size = 3}.check(posterior, 1000, seed);
    if (diagnosis.verdict != Verdict::miscalibrated) continue;
    ++flagged;
    const std::vector<Finding>& found = diagnosis.findings;
    const bool alone = found.size() == 1 || found[1].verdict != Verdict::miscalibrated;
    named_alone += alone && found[0].flaw == flaw && found[0].parameters == parameters ? 1 : 0;
  }
  CAPTURE(posterior.width, posterior.shift, posterior.correlation);
  CHECK(flagged == 20);
  CHECK(named_alone >= 19);
}

TEST_CASE("a small flaw in a large table is significant, but not miscalibrated", "[slow]") {
  const Diagnosis diagnosis =
      GaussianProblem{.size = 1}.check(GaussianProblem{.size = 1, .width = 0.94}, 20'000, 1);
  CHECK(diagnosis.verdict == Verdict::slightly_off);
  REQUIRE(diagnosis.findings.size() == 1);
  CHECK(diagnosis.findings[0].flaw == Flaw::too_narrow);
}

TEST_CASE("the prior is calibrated but uninformative", "[slow]") {
  const GaussianProblem prior{.gain = 0, .correlation = 0};
  const GaussianProblem weak{.gain = 0.4, .correlation = 0};
  int prior_verdicts = 0;
  int weak_verdicts = 0;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    prior_verdicts += prior.check(prior, 1000, seed).verdict == Verdict::uninformative ? 1 : 0;
    weak_verdicts += weak.check(weak, 1000, seed).verdict == Verdict::uninformative ? 1 : 0;
  }
  CHECK(prior_verdicts >= 19);
  CHECK(weak_verdicts == 0);
}

}  // namespace
}  // namespace condflow::test
