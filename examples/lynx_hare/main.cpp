// Eight parameters of a predator–prey cycle from real records, by `infer` and by MCMC.
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string_view>

#include "condflow/account.hpp"
#include "condflow/plot.hpp"
#include "lotka_volterra/mcmc.hpp"
#include "lynx_hare/model.hpp"

namespace lynx_hare {
namespace {

using Eigen::MatrixXd;

/// Four chains on the logarithms of the parameters, thinned. Throws unless they agree.
MatrixXd mcmc_draws(Index length) {
  constexpr Index chains = 4;
  constexpr Index thinning = 10;
  const condflow::Prior law = prior();
  const auto log_posterior = [&, pelts = records()](const VectorXd& logs) {
    const VectorXd x = logs.array().exp();
    return law.log_density(x.transpose())(0) + logs.sum() + log_likelihood(x, pelts);
  };
  MatrixXd states(chains * length, law.size());
  for (Index c = 0; c < chains; ++c) {
    const auto seed = static_cast<std::uint64_t>(c);
    const MatrixXd starts = law.sample(20'000, seed).array().log();
    states.middleRows(c * length, length) =
        lotka_volterra::MetropolisChain(log_posterior, starts, condflow::Rng(seed)).run(length);
  }
  for (Index k = 0; k < states.cols(); ++k) {
    if (lotka_volterra::convergence(states.col(k), chains).r_hat > 1.05)
      throw std::runtime_error("the chains have not converged");
  }
  return states(Eigen::seqN(0, states.rows() / thinning, thinning), Eigen::indexing::all)
      .array()
      .exp();
}

/// Prints both posteriors, and returns the largest error of a mean or a spread, in MCMC's sd.
double compare(const MatrixXd& ours, const MatrixXd& exact) {
  const auto spreads = [](const MatrixXd& draws) {
    return VectorXd(lotka_volterra::covariance(draws).diagonal().cwiseSqrt());
  };
  const VectorXd our_sd = spreads(ours);
  const VectorXd sd = spreads(exact);
  std::printf("%-14s %10s %10s %10s %10s\n", "", "mean", "MCMC's", "sd", "MCMC's");
  const std::vector<std::string> names = prior().names();
  double worst = 0;
  for (Index k = 0; k < sd.size(); ++k) {
    const double mean = ours.col(k).mean();
    const double known = exact.col(k).mean();
    std::printf("%-14s %10.4g %10.4g %10.3g %10.3g\n", names[static_cast<std::size_t>(k)].c_str(),
                mean, known, our_sd(k), sd(k));
    worst = std::max({worst, std::abs(mean - known) / sd(k), std::abs(our_sd(k) / sd(k) - 1)});
  }
  std::printf("The largest error of a mean or a spread is %.2f of MCMC's sd.\n", worst);
  return worst;
}

bool run(const std::filesystem::path& folder, Index simulations, Index chain_length,
         double most_error) {
  std::filesystem::create_directories(folder);
  std::printf("Spending %td simulations...\n", simulations);
  const condflow::InferOptions options{
      .simulations = simulations, .seed = 1, .data_names = record_names()};
  const auto result = condflow::infer(prior(), simulator, records(), options);
  std::fputs(as_text(result.report.verdict).c_str(), stdout);
  std::ofstream(folder / "report.html") << as_page(account_of(result, records(), options));
  for (const std::string& warning : result.report.warnings)
    std::printf("warning: %s\n", warning.c_str());
  const MatrixXd exact = mcmc_draws(chain_length);

  namespace plot = condflow::plot;
  plot::corner(
      result.draws,
      {.names = prior().names(), .label = "infer", .second = exact, .second_label = "MCMC"})
      .save(folder / "posterior.svg");
  plot::predictive(result.report.predictive, records().transpose(), record_names())
      .save(folder / "predictive.svg");
  plot::rounds(result.report, prior().names()).save(folder / "rounds.svg");
  std::printf("Wrote report.html, posterior.svg, predictive.svg and rounds.svg in %s\n",
              folder.string().c_str());
  return compare(result.draws, exact) < most_error;
}

}  // namespace
}  // namespace lynx_hare

int main(int argc, char** argv) try {
  const bool quick = argc == 3 && std::string_view(argv[2]) == "--quick";
  if ((argc != 2 && !quick) || argv[1][0] == '-') {
    std::fputs("usage: lynx_hare FOLDER [--quick]\n", stderr);
    return 2;
  }
  const bool close =
      quick ? lynx_hare::run(argv[1], 2500, 8000, 1) : lynx_hare::run(argv[1], 10'000, 25'000, 0.6);
  return close ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "lynx_hare: %s\n", error.what());
  return 1;
}
