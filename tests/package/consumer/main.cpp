// A user's program. With x ~ N(0, 1) and y ~ N(x, 1), the posterior at y = 2 has mean 1.
#include <array>
#include <cmath>
#include <condflow/condflow.hpp>
#include <condflow/simulate.hpp>
#include <iostream>

int main() {
  const auto prior = [](condflow::Rng& rng) { return std::array{rng.normal()}; };
  const auto simulator = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
    return std::array{rng.normal(x[0], 1)};
  };
  const auto table = condflow::simulate(prior, simulator, 500, 1);
  const auto flow = condflow::ConditionalFlow<double>::fit(
      table.x, table.y, {.layers = {.kernel = false, .network = false}, .max_steps = 2});
  const double mean = flow.sample(Eigen::VectorXd::Constant(1, 2), 1000, 1).mean();
  std::cout << "posterior mean " << mean << '\n';
  return std::abs(mean - 1) < 0.25 ? 0 : 1;
}
