// Times the workload of the paper's own notebook: 1000 rows of a banana, 50,000 reference points,
// 10⁵ markers, and 6000 steps of 16 erf features. paper_workload.py runs it beside NumPy.

#include <array>
#include <optional>

#include "condflow/condflow.hpp"
#include "condflow/implementation.hpp"
#include "measure.hpp"

int main() {
  using Flow = condflow::ConditionalFlow<double, condflow::ErfFeature>;
  const auto prior = [](condflow::Rng& rng) { return std::array{rng.normal()}; };
  const auto simulator = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
    return std::array{rng.normal(x(0) * x(0) - 1, 0.5)};
  };
  const condflow::Simulations table = condflow::simulate(prior, simulator, 1000, 1);
  condflow::Options options = condflow::paper_preset();
  options.focus = Eigen::VectorXd::Constant(1, 2);
  options.max_steps = 6000;
  options.paper = {.lambda = 1000,
                   .reference_points = 50'000,
                   .markers = condflow::simulate(prior, simulator, 100'000, 2).x,
                   .features = 16,
                   .tolerance = 0};

  std::optional<Flow> flow;
  const auto fit = [&] { flow = Flow::fit(table.x, table.y, options); };
  bench::report("seconds", bench::median_seconds(fit, 1));
  bench::report("steps", static_cast<double>(flow->info().steps));
  bench::report("mean_size", flow->markers().cwiseAbs().mean());
}
