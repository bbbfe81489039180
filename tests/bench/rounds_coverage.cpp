// Do rounds make a posterior overconfident? For fresh observations of two quick tasks of the sbibm
// benchmark, this counts how often the central 90% intervals of `infer` hold the truth.
//
// usage: rounds_coverage [OBSERVATIONS [SIMULATIONS]]

#include <cmath>
#include <cstdio>
#include <numbers>
#include <string>

#include "condflow/detail/sorted_values.hpp"
#include "condflow/infer.hpp"

namespace {

using condflow::Rng;
using Eigen::Index;
using Eigen::VectorXd;

VectorXd gaussian_mixture(const VectorXd& x, Rng& rng) {
  const double sd = rng.uniform() < 0.5 ? 1 : 0.1;
  return VectorXd{{rng.normal(x(0), sd), rng.normal(x(1), sd)}};
}

VectorXd two_moons(const VectorXd& x, Rng& rng) {
  const double angle = std::numbers::pi * rng.uniform(-0.5, 0.5);
  const double radius = rng.normal(0.1, 0.01);
  return VectorXd{{radius * std::cos(angle) + 0.25 - std::abs(x(0) + x(1)) / std::numbers::sqrt2,
                   radius * std::sin(angle) + (x(1) - x(0)) / std::numbers::sqrt2}};
}

void measure(const char* name, const char* statements, VectorXd (*simulator)(const VectorXd&, Rng&),
             Index observations, Index simulations) {
  const condflow::Prior prior = condflow::Prior::parse(statements);
  Eigen::MatrixXd counts = Eigen::MatrixXd::Zero(observations, 4);
  condflow::detail::parallel_for(observations, condflow::detail::thread_count(), [&](Index i) {
    Rng rng(2026, static_cast<std::uint64_t>(i));
    const VectorXd truth = prior(rng);
    const VectorXd observed = simulator(truth, rng);
    const auto result =
        condflow::infer(prior, simulator, observed,
                        {.simulations = simulations, .draws = 1000, .seed = rng(), .threads = 1});
    for (const Index k : {0, 1}) {
      const condflow::detail::SortedValues draws(VectorXd(result.draws.col(k)));
      counts(i, k) = draws.quantile(0.05) <= truth(k) && truth(k) <= draws.quantile(0.95) ? 1 : 0;
    }
    counts(i, 2) = result.report.predictive_check.typical ? 0 : 1;
    counts(i, 3) = result.report.warnings.empty() ? 0 : 1;
  });
  const VectorXd shares = 100 * counts.colwise().mean();
  std::printf("| %s | %.0f%%, %.0f%% | %.0f%% | %.0f%% |\n", name, shares(0), shares(1), shares(2),
              shares(3));
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  const Index observations = argc > 1 ? std::stol(argv[1]) : 100;
  const Index simulations = argc > 2 ? std::stol(argv[2]) : 1000;
  std::puts("| task | 90% coverage | simulator flagged | any warning |\n|---|---|---|---|");
  measure("gaussian_mixture", "a, b ~ uniform(-10, 10)", gaussian_mixture, observations,
          simulations);
  measure("two_moons", "a, b ~ uniform(-1, 1)", two_moons, observations, simulations);
}
