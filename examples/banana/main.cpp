// The banana of Alfonso et al. (2023): its two figures, and a test of its claim that the flow
// estimates a conditional density better than Nadaraya–Watson does from the same simulations.
#include <boost/math/statistics/univariate_statistics.hpp>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

#include "banana/figures.hpp"
#include "condflow/condflow.hpp"
#include "condflow/two_way.hpp"

namespace banana {
namespace {

using PaperFlow = condflow::ConditionalFlow<double, condflow::ErfFeature>;

constexpr Index simulations = 500;
constexpr Index reference_draws = 10'000;

struct Trial {
  condflow::Simulations table;
  Pushforward pushed;
  Estimates estimates;
};

condflow::Options paper_options(std::uint64_t seed) {
  condflow::Options options = condflow::paper_preset();
  options.seed = seed;
  options.focus = VectorXd::Constant(1, observed);
  // With the printed schedule the kernels stay too wide to part the two modes.
  options.max_steps = 500;
  // Prior draws cost no simulation, and their density is known exactly.
  condflow::Rng rng(seed, /*stream=*/1);
  options.paper.reference = VectorXd::NullaryExpr(reference_draws, [&] { return rng.normal(); });
  return options;
}

Trial run_trial(std::uint64_t seed) {
  const condflow::Simulations table = simulate(simulations, seed);
  const condflow::Options options = paper_options(seed);
  const auto paper = PaperFlow::fit(table.x, table.y, options);
  const auto standard = condflow::ConditionalFlow<double>::fit(table.x, table.y, {.seed = seed});
  const auto two_way = condflow::TwoWayModel<double>::fit(
      condflow::Prior::parse("x ~ normal(0, 1)"), table.x, table.y, {.seed = seed});

  const VectorXd prior = options.paper.reference;
  const VectorXd y = table.y.replicate(reference_draws / simulations, 1);
  const Pushforward pushed{y, prior, paper.from_reference(prior, y).points};
  const VectorXd at = VectorXd::Constant(1, observed);
  const auto log_prior = [](const VectorXd& x) { return log_normal(x(0)); };
  return {table,
          pushed,
          {.from_pushforward = nadaraya_watson(pushed.after, pushed.y),
           .from_simulations = nadaraya_watson(table.x, table.y),
           .from_markers = kernel_density(paper.from_reference(prior, at).points),
           .paper_flow = paper.log_density(grid(), at, log_prior).array().exp(),
           .default_fit = standard.log_density(grid(), at).array().exp(),
           .two_way = two_way.log_density(grid(), at).array().exp()}};
}

enum Method : std::uint8_t {
  baseline,
  paper_density,
  paper_markers,
  default_fit,
  two_way_fit,
  methods
};

Eigen::RowVectorXd l1_errors(const Estimates& estimates) {
  return Eigen::RowVectorXd{{l1_error(estimates.from_simulations), l1_error(estimates.paper_flow),
                             l1_error(estimates.from_markers), l1_error(estimates.default_fit),
                             l1_error(estimates.two_way)}};
}

double median(VectorXd values) {
  return boost::math::statistics::median(values.data(), values.data() + values.size());
}

void print_row(const std::string& name, const Eigen::RowVectorXd& errors) {
  std::printf("%-8s", name.c_str());
  for (const double error : errors) std::printf(" %16.3f", error);
  std::puts("");
  std::fflush(stdout);
}

/// Prints a row of errors for each seed as it ends, and draws the first.
MatrixXd run_trials(Index seeds, const std::filesystem::path& folder) {
  std::printf("L1 error of the density of x given y = 2, from %td simulations\n", simulations);
  std::printf("%-8s %16s %16s %16s %16s %16s\n", "seed", "Nadaraya-Watson", "paper: density",
              "paper: markers", "default fit", "two-way");
  MatrixXd errors(seeds, Index{methods});
  for (Index i = 0; i < seeds; ++i) {
    const Trial trial = run_trial(static_cast<std::uint64_t>(i + 1));
    errors.row(i) = l1_errors(trial.estimates);
    print_row(std::to_string(i + 1) + "/" + std::to_string(seeds), errors.row(i));
    if (i > 0) continue;
    samples_figure(trial.table, trial.pushed).save(folder / "banana_samples.svg");
    density_figure(trial.estimates).save(folder / "banana_densities.svg");
  }
  return errors;
}

/// Whether the paper flow's median error is below that of Nadaraya–Watson.
bool report_claim(const MatrixXd& errors) {
  Eigen::RowVectorXd medians(errors.cols());
  for (Index k = 0; k < errors.cols(); ++k) medians(k) = median(errors.col(k));
  print_row("median", medians);
  const bool holds = medians(paper_density) < medians(baseline);
  std::printf("The claim %s. The paper flow's density has the smaller error on %td of %td seeds.\n",
              holds ? "holds" : "fails",
              (errors.col(paper_density).array() < errors.col(baseline).array()).count(),
              errors.rows());
  return holds;
}

}  // namespace
}  // namespace banana

int main(int argc, char** argv) {
  const bool quick = argc == 3 && std::string_view(argv[2]) == "--quick";
  if ((argc != 2 && !quick) || argv[1][0] == '-') {
    std::fputs("usage: banana FOLDER [--quick]\n", stderr);
    return 2;
  }
  std::filesystem::create_directories(argv[1]);
  const Eigen::MatrixXd errors = banana::run_trials(quick ? 1 : 20, argv[1]);
  std::printf("Wrote banana_samples.svg and banana_densities.svg in %s\n", argv[1]);
  // One seed cannot test the claim, but every estimate should be well ahead of the prior.
  const double prior_error = banana::l1_error(banana::prior_density());
  const bool passed =
      quick ? (errors.array() < 0.7 * prior_error).all() : banana::report_claim(errors);
  return passed ? 0 : 1;
}
