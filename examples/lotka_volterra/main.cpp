// The Lotka–Volterra example of Alfonso et al. (2023): four rates from 18 noisy counts, by the
// paper's flow and by the default fit, beside MCMC on the exact likelihood.
#include <cstdio>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/condflow.hpp"
#include "lotka_volterra/figures.hpp"
#include "lotka_volterra/mcmc.hpp"

namespace lotka_volterra {
namespace {

constexpr Index chains = 4;

struct Budget {
  std::vector<Index> simulations{1000, 10'000};
  Index chain_length = 50'000;
  Index draws = 10'000;
  Index paper_steps = 1000;
};

void announce(const std::string& stage) {
  std::printf("\n%s\n", stage.c_str());
  std::fflush(stdout);
}

/// A progress callback that prints a dot for each twentieth of a stage.
auto progress_dots() {
  return [shown = 0](const condflow::Progress& progress) mutable {
    const int part = static_cast<int>(20 * progress.fraction);
    if (std::exchange(shown, part) != part) std::fputc('.', stderr);
    return true;
  };
}

void print_row(const char* name, const VectorXd& values, int decimals) {
  std::printf("  %-26s", name);
  for (const double value : values) std::printf(" %9.*f", decimals, value);
  std::puts("");
}

void print_header() {
  std::printf("  %-26s", "");
  for (const std::string& name : parameter_names()) std::printf(" %9s", ("log " + name).c_str());
  std::puts("");
}

VectorXd mean_of(const MatrixXd& draws) { return draws.colwise().mean(); }

VectorXd spread_of(const MatrixXd& draws) { return covariance(draws).diagonal().cwiseSqrt(); }

/// Throws unless the chains have converged.
Posterior run_mcmc(const VectorXd& observed, const Budget& budget) {
  const Index length = budget.chain_length;
  announce("MCMC, " + std::to_string(chains) + " chains of " + std::to_string(length));
  MatrixXd states(chains * length, 4);
  for (Index c = 0; c < chains; ++c) {
    const condflow::Rng rng(/*seed=*/2, static_cast<std::uint64_t>(c));
    states.middleRows(c * length, length) = MetropolisChain(observed, rng).run(length);
  }
  VectorXd r_hat(states.cols());
  VectorXd effective_size(states.cols());
  for (Index k = 0; k < states.cols(); ++k) {
    const Convergence found = convergence(states.col(k), chains);
    r_hat(k) = found.r_hat;
    effective_size(k) = found.effective_size;
  }
  print_header();
  print_row("true value", true_parameters(), 3);
  print_row("mean", mean_of(states), 3);
  print_row("standard deviation", spread_of(states), 3);
  print_row("split R-hat", r_hat, 4);
  print_row("effective sample size", effective_size, 0);
  if (!((r_hat.array() < 1.01).all() && (effective_size.array() > 400).all())) {
    throw std::runtime_error("the chains have not converged: R-hat or the sample size is poor");
  }
  return {"MCMC", states(Eigen::seqN(0, budget.draws, states.rows() / budget.draws), Eigen::all)};
}

/// Algorithm 1, with centres that favour the observation. The markers end as posterior draws.
MatrixXd paper_draws(const condflow::Simulations& table, const VectorXd& observed,
                     const Budget& budget) {
  condflow::Options options = condflow::paper_preset();
  options.focus = observed;
  options.max_steps = budget.paper_steps;
  options.progress = progress_dots();
  options.paper.features = 30;
  options.paper.reference_points = budget.draws;
  options.paper.markers.resize(budget.draws, table.x.cols());
  condflow::Rng rng(/*seed=*/4);
  for (auto marker : options.paper.markers.rowwise()) marker = prior(rng);
  using Flow = condflow::ConditionalFlow<double, condflow::ErfFeature>;
  return Flow::fit(table.x, table.y, options).markers();
}

MatrixXd default_draws(const condflow::Simulations& table, const VectorXd& observed,
                       const Budget& budget) {
  return condflow::ConditionalFlow<double>::fit(table.x, table.y, {.progress = progress_dots()})
      .sample(observed, budget.draws, /*seed=*/5);
}

/// Throws unless the flow has narrowed the prior.
void print_errors(const Posterior& flow, const Posterior& mcmc) {
  const VectorXd unit = spread_of(mcmc.draws);
  std::fputc('\n', stderr);
  print_header();
  print_row("error of the mean, in sd",
            (mean_of(flow.draws) - mean_of(mcmc.draws)).cwiseQuotient(unit), 2);
  print_row("ratio of the spreads", spread_of(flow.draws).cwiseQuotient(unit), 2);
  if (!(spread_of(flow.draws).mean() < 0.9 * std::sqrt(prior_variance))) {
    throw std::runtime_error("the " + flow.name + " is about as wide as the prior");
  }
}

void run(const Budget& budget, const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  condflow::Rng rng(/*seed=*/1);
  const VectorXd observed = simulator(true_parameters(), rng);
  observation_figure(observed).save(folder / "observation.svg");
  const Posterior mcmc = run_mcmc(observed, budget);

  for (const Index count : budget.simulations) {
    const condflow::Simulations table = condflow::simulate(prior, simulator, count, /*seed=*/3);
    const std::string size = std::to_string(count);
    const auto compare = [&](const std::string& name, const std::string& file, const auto& method) {
      announce(name + ", " + size + " simulations, against MCMC");
      Posterior flow{name, method(table, observed, budget)};
      posterior_figure(flow, mcmc).save(folder / (file + "_" + size + ".svg"));
      print_errors(flow, mcmc);
      return flow;
    };
    const Posterior paper = compare("paper flow", "posterior_paper", paper_draws);
    const Posterior standard = compare("default fit", "posterior_default", default_draws);
    trajectory_figure({paper, standard, mcmc}, observed)
        .save(folder / ("trajectories_" + size + ".svg"));
  }
  announce("Wrote the figures in " + folder.string());
}

}  // namespace
}  // namespace lotka_volterra

int main(int argc, char** argv) try {
  using lotka_volterra::Budget;
  const bool quick = argc == 3 && std::string_view(argv[2]) == "--quick";
  if ((argc != 2 && !quick) || argv[1][0] == '-') {
    std::fputs("usage: lotka_volterra FOLDER [--quick]\n", stderr);
    return 2;
  }
  const Budget small{
      .simulations = {1000}, .chain_length = 12'000, .draws = 2000, .paper_steps = 400};
  lotka_volterra::run(quick ? small : Budget{}, argv[1]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "lotka_volterra: %s\n", error.what());
  return 1;
}
