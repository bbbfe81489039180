// A user of condflow::compiled, built for another instruction set than the library was. It uses a
// feature that the library lacks. With x ~ N(0, 1) and y ~ N(x, 1), the mean at y = 2 is 1.
#include <array>
#include <cmath>
#include <condflow/account.hpp>
#include <condflow/features/erf.hpp>
#include <iostream>

int main() {
  const auto prior = condflow::Prior::parse("x ~ normal(0, 1)");
  const auto simulator = [](const Eigen::VectorXd& x, condflow::Rng& rng) {
    return std::array{rng.normal(x[0], 1)};
  };
  const Eigen::VectorXd observed{{2.0}};
  const auto table = condflow::simulate(prior, simulator, 500, 1);
  const condflow::Options options{.layers = {.kernel = false, .network = false}, .max_steps = 2};
  const auto usual = condflow::ConditionalFlow<double>::fit(table.x, table.y, options);
  const auto own =
      condflow::ConditionalFlow<double, condflow::ErfFeature>::fit(table.x, table.y, options);
  std::cout << as_json(condflow::PosteriorVerdict{});
  const auto right = [&](const auto& flow) {
    return std::abs(flow.sample(observed, 1000, 1).mean() - 1) < 0.25;
  };
  return right(usual) && right(own) ? 0 : 1;
}
