// The Lotka–Volterra example of Alfonso et al. (2023): four rates from 18 noisy counts, by
// each of `methods`, beside MCMC on the exact likelihood.
#include <array>
#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/condflow.hpp"
#include "condflow/two_way.hpp"
#include "lotka_volterra/figures.hpp"
#include "lotka_volterra/mcmc.hpp"

namespace lotka_volterra {
namespace {

constexpr Index chains = 4;

/// A method that is held to MCMC must, from this many simulations on, have every standard deviation
/// within this factor of MCMC's, on either side.
constexpr Index enough_simulations = 10'000;
constexpr int spread_tolerance = 2;

/// The inverse multiquadric is the more local of the paper's two features. Sampling noise dwarfs
/// the rounding of float.
using PaperFlow = condflow::ConditionalFlow<float, condflow::InverseMultiquadricFeature>;

struct Budget {
  std::vector<Index> simulations{1000, enough_simulations};
  Index chain_length = 50'000;
  Index draws = 10'000;
  Index paper_steps = 500;
  Index paper_features = 120;       ///< More features narrow the flow more than more steps.
  Index reference_points = 20'000;  ///< More of them narrow the flow, and cost no simulation.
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

MatrixXd prior_draws(Index count, std::uint64_t seed) {
  MatrixXd draws(count, prior_mean().size());
  condflow::Rng rng(seed);
  for (auto draw : draws.rowwise()) draw = prior(rng);
  return draws;
}

/// Throws unless the chains have converged.
Posterior run_mcmc(const VectorXd& observed, const Budget& budget) {
  const Index length = budget.chain_length;
  announce("MCMC, " + std::to_string(chains) + " chains of " + std::to_string(length));
  const auto log_posterior = [&](const VectorXd& x) {
    return log_prior(x) + log_likelihood(x, observed);
  };
  MatrixXd states(chains * length, 4);
  for (Index c = 0; c < chains; ++c) {
    const condflow::Rng rng(/*seed=*/2, static_cast<std::uint64_t>(c));
    states.middleRows(c * length, length) =
        MetropolisChain(log_posterior, prior_draws(3000, 10 + static_cast<std::uint64_t>(c)), rng)
            .run(length);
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
  return {"MCMC",
          states(Eigen::seqN(0, budget.draws, states.rows() / budget.draws), Eigen::indexing::all)};
}

/// Ends the line of dots.
void print_steps(const condflow::ModelInfo& info) {
  std::fputc('\n', stderr);
  std::printf("  transport steps kept: %td\n", info.steps);
}

/// Fits in the paper's direction with narrow features, and moves new prior draws at the
/// observation. The preset's features are wider than the whole table, so they hardly see y.
MatrixXd to_data_draws(condflow::Options options, const condflow::Simulations& table,
                       const VectorXd& observed, const Budget& budget) {
  // A bandwidth goes as the 22nd root of the mass, so this is two thirds of the preset's.
  constexpr double narrow_mass = 1e-6;
  options.paper.bandwidth_mass = {narrow_mass};
  options.paper.schedule_height = 0;
  options.max_steps = budget.paper_steps;
  options.paper.reference_points = budget.reference_points;
  options.progress = progress_dots();
  const PaperFlow flow = PaperFlow::fit(table.x.cast<float>(), table.y.cast<float>(), options);
  print_steps(flow.info());
  const Eigen::MatrixXf markers = prior_draws(budget.draws, /*seed=*/4).cast<float>();
  return flow.from_reference(markers, observed.transpose().cast<float>()).points.cast<double>();
}

/// Algorithm 1: transport steps alone, from the prior to the posterior.
MatrixXd paper_draws(const condflow::Simulations& table, const VectorXd& observed,
                     const Budget& budget) {
  condflow::Options options = condflow::paper_preset();
  options.layers.warp = true;  // Otherwise rows whose prey crash set the scale of y.
  options.paper.features = budget.paper_features;
  return to_data_draws(options, table, observed, budget);
}

/// The same direction behind the default layers, stopped on held-out rows. Once standardised, the
/// Gaussian prior is N(0, I), which is near what the layers leave: so it suits as the reference.
MatrixXd layered_draws(const condflow::Simulations& table, const VectorXd& observed,
                       const Budget& budget) {
  constexpr Index features = 30;  // The layers leave little to shape.
  condflow::Options options{.direction = condflow::Direction::to_data};
  options.paper.features = features;
  options.paper.reference = prior_draws(budget.reference_points, /*seed=*/6);
  return to_data_draws(options, table, observed, budget);
}

MatrixXd to_gaussian_draws(const condflow::Layers& layers, const condflow::Simulations& table,
                           const VectorXd& observed, const Budget& budget) {
  const auto flow = condflow::ConditionalFlow<double>::fit(
      table.x, table.y, {.layers = layers, .progress = progress_dots()});
  print_steps(flow.info());
  return flow.sample(observed, budget.draws, /*seed=*/5);
}

/// Newton steps behind a regression, and no gradient descent.
MatrixXd steps_alone_draws(const condflow::Simulations& table, const VectorXd& observed,
                           const Budget& budget) {
  return to_gaussian_draws({.kernel = false, .network = false, .mixture = false}, table, observed,
                           budget);
}

MatrixXd default_draws(const condflow::Simulations& table, const VectorXd& observed,
                       const Budget& budget) {
  return to_gaussian_draws({}, table, observed, budget);
}

MatrixXd two_way_draws(const condflow::Simulations& table, const VectorXd& observed,
                       const Budget& budget) {
  std::vector<condflow::Marginal> laws;
  for (const std::string& name : parameter_names()) {
    laws.emplace_back(
        name, boost::math::normal(prior_mean()(std::ssize(laws)), std::sqrt(prior_variance)));
  }
  const auto model = condflow::TwoWayModel<double>::fit(condflow::Prior::independent(laws), table.x,
                                                        table.y, {.progress = progress_dots()});
  print_steps(model.info());
  return model.sample(observed, budget.draws, /*seed=*/5);
}

struct Method {
  const char* name;
  const char* file;  ///< Its figure is posterior_FILE_M.svg.
  MatrixXd (*draws)(const condflow::Simulations&, const VectorXd& observed, const Budget&);
  bool held_to_mcmc = false;  ///< See `spread_tolerance`.
};

/// Each is fitted to every table, compared with MCMC and drawn.
constexpr std::array methods{
    Method{"paper flow", "paper", paper_draws},
    Method{"layered paper flow", "layered", layered_draws,
           /*held_to_mcmc=*/true},
    Method{"steps alone", "steps", steps_alone_draws},
    Method{"default fit", "default", default_draws},
    Method{"two-way model", "two_way", two_way_draws, /*held_to_mcmc=*/true},
};

/// Throws unless the flow has narrowed the prior and, if `held_to_mcmc`, is about as wide as MCMC.
void compare(const Posterior& flow, const Posterior& mcmc, bool held_to_mcmc) {
  const VectorXd unit = spread_of(mcmc.draws);
  const VectorXd ratios = spread_of(flow.draws).cwiseQuotient(unit);
  print_header();
  print_row("error of the mean, in sd",
            (mean_of(flow.draws) - mean_of(mcmc.draws)).cwiseQuotient(unit), 2);
  print_row("ratio of the spreads", ratios, 2);
  if (!(spread_of(flow.draws).mean() < 0.9 * std::sqrt(prior_variance))) {
    throw std::runtime_error("the " + flow.name + " is about as wide as the prior");
  }
  if (held_to_mcmc && !(ratios.array().log().abs() <= std::log(spread_tolerance)).all()) {
    throw std::runtime_error("the " + flow.name + " is not within a factor of " +
                             std::to_string(spread_tolerance) + " of MCMC's spread");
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
    std::vector<Posterior> posteriors;
    for (const Method& method : methods) {
      announce(std::string(method.name) + ", " + size + " simulations, against MCMC");
      const Posterior flow{method.name, method.draws(table, observed, budget)};
      posterior_figure(flow, mcmc)
          .save(folder / ("posterior_" + std::string(method.file) + "_" + size + ".svg"));
      compare(flow, mcmc, method.held_to_mcmc && count >= enough_simulations);
      posteriors.push_back(flow);
    }
    posteriors.push_back(mcmc);
    trajectory_figure(posteriors, observed).save(folder / ("trajectories_" + size + ".svg"));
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
  const Budget small{.simulations = {300},
                     .chain_length = 12'000,
                     .draws = 2000,
                     .paper_steps = 100,
                     .paper_features = 60,
                     .reference_points = 3000};
  lotka_volterra::run(quick ? small : Budget{}, argv[1]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "lotka_volterra: %s\n", error.what());
  return 1;
}
