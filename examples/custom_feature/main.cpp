// Features from outside the library. Two are fitted to the banana in both directions, and a third
// to a problem that it suits.
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

#include "banana/figures.hpp"
#include "condflow/condflow.hpp"
#include "custom_feature/tides.hpp"

namespace {

using Eigen::VectorXd;

/// A radial feature gives f(t) and two derivatives, at t = |z − c|² / α². This bump is
/// f = (1 − t/8)⁴, which ends at t = 8.
struct Bump {
  static constexpr std::string_view name = "bump";

  template <class Array>
  static condflow::Profile<Array> profile(const Array& t) {
    const Array u = (1 - t / 8).cwiseMax(0);
    return {.value = u.square().square(), .first = -u.cube() / 2, .second = 3 * u.square() / 16};
  }
};

/// A general feature gives its value and gradient at one point. This one is not radial:
/// F = Π 1 / (1 + u_k²), with u = (z − c) / α, has ridges along the axes.
struct Cross {
  static constexpr std::string_view name = "cross";

  static double value(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    return 1 / (1 + ((z - centre) / bandwidth).array().square()).prod();
  }

  static VectorXd gradient(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    const auto u = ((z - centre) / bandwidth).array();
    return -2 * value(z, centre, bandwidth) / bandwidth * u / (1 + u.square());
  }
};

template <class Flow>
VectorXd posterior_density(const Flow& flow) {
  const VectorXd y = VectorXd::Constant(1, banana::observed);
  if (flow.info().direction == condflow::Direction::to_gaussian) {
    return flow.log_density(banana::grid(), y).array().exp();
  }
  const auto log_prior = [](const VectorXd& x) { return banana::log_normal(x(0)); };
  return flow.log_density(banana::grid(), y, log_prior).array().exp();
}

/// Fits, saves, loads and draws. True if the loaded flow is the same one, and has learnt.
template <class Feature>
bool demonstrate(const condflow::Options& options, const std::filesystem::path& folder,
                 condflow::plot::Panel& panel) {
  using Flow = condflow::ConditionalFlow<double, Feature>;
  const bool to_data = options.direction == condflow::Direction::to_data;
  const std::string name = std::string(Feature::name) + (to_data ? "_to_data" : "_to_gaussian");
  std::printf("%-18s", name.c_str());
  std::fflush(stdout);

  const condflow::Simulations table = banana::simulate(3000, /*seed=*/1);
  const Flow flow = Flow::fit(table.x, table.y, options);
  flow.save(folder / (name + ".flow"));
  const VectorXd density = posterior_density(Flow::load(folder / (name + ".flow")));

  const bool same = density == posterior_density(flow);
  const double error = banana::l1_error(density);
  std::printf(" %5td %8.3f  %s\n", flow.info().steps, error, same ? "the same" : "different");
  banana::draw_estimate(panel.title(name), density);
  return same && error < banana::l1_error(banana::prior_density()) / 2;
}

}  // namespace

int main(int argc, char** argv) {
  const std::filesystem::path folder = argc > 1 ? argv[1] : ".";
  std::filesystem::create_directories(folder);

  // Without the network and the kernel mean, the features do all the shaping.
  const condflow::Options to_gaussian{.layers = {.kernel = false, .network = false},
                                      .max_steps = 200};
  condflow::Options to_data = condflow::paper_preset();
  to_data.max_steps = 200;
  to_data.paper.reference_points = 3000;

  condflow::plot::Figure figure({.rows = 2, .columns = 2, .height = 170});
  figure.title("The density of x given y = 2");
  std::printf("%-18s %5s %8s  %s\n", "flow", "steps", "L1 error", "after loading");
  bool passed = demonstrate<Bump>(to_gaussian, folder, figure.panel(0, 0));
  passed &= demonstrate<Bump>(to_data, folder, figure.panel(0, 1));
  passed &= demonstrate<Cross>(to_gaussian, folder, figure.panel(1, 0));
  passed &= demonstrate<Cross>(to_data, folder, figure.panel(1, 1));
  figure.save(folder / "custom_feature.svg");
  std::printf("Wrote %s\n", (folder / "custom_feature.svg").string().c_str());
  std::puts("");
  passed &= tides::compare();
  return passed ? 0 : 1;
}
