// Infers an epidemic from a series of noisy counts, and checks that the intervals cover.
//
//   epidemic FOLDER [--quick]      one outbreak: the summary, and report.html
//   epidemic FOLDER --coverage N   N outbreaks from the prior, each inferred afresh
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <string>
#include <string_view>

#include "condflow/account.hpp"
#include "condflow/infer.hpp"
#include "epidemic/model.hpp"

namespace epidemic {
namespace {

using condflow::InferOptions;
using condflow::Rng;
using Eigen::ArrayXd;
using Eigen::Index;

constexpr Index simulations = 2000;

/// For each parameter, the share of the draws that lie below the truth.
ArrayXd ranks(const Eigen::MatrixXd& draws, const Eigen::VectorXd& truth) {
  return ((draws.rowwise() - truth.transpose()).array() < 0).cast<double>().colwise().mean();
}

/// Whether the truth lies among the draws.
bool report_one(const InferOptions& options, const std::filesystem::path& output) {
  const Eigen::VectorXd truth = Eigen::Vector3d(2.5, 4, 0.6);
  const condflow::Study study = outbreak(truth, Rng(1));
  const auto result = condflow::infer(prior(), visits, study, options);
  const auto account = condflow::account_of(result, study, prior(), options);
  std::cout << as_text(account);
  for (const std::string& warning : result.report.warnings) std::cout << warning << '\n';
  std::cout << "The truth: " << truth.transpose() << '\n';
  std::filesystem::create_directories(output);
  std::ofstream(output / "report.html") << as_page(account);
  return ((ranks(result.draws, truth) - 0.5).abs() < 0.5).all();
}

/// Whether each parameter's central 90% interval covers as often as it should, give or take three
/// standard errors.
bool check_coverage(Index outbreaks) {
  if (outbreaks < 1) throw condflow::Error("--coverage needs at least one outbreak");
  const Eigen::MatrixXd truths = prior().sample(outbreaks, 1);
  ArrayXd covered = ArrayXd::Zero(truths.cols());
  std::cout << std::fixed << std::setprecision(3) << "ranks of r0, days_ill and seen\n";
  for (Index k = 0; k < outbreaks; ++k) {
    const auto seed = static_cast<std::uint64_t>(k);
    const Eigen::VectorXd truth = truths.row(k);
    const auto result = condflow::infer(prior(), visits, outbreak(truth, Rng(seed)),
                                        {.simulations = simulations, .draws = 1000, .seed = seed});
    const ArrayXd rank = ranks(result.draws, truth);
    covered += ((rank - 0.5).abs() <= 0.45).cast<double>();
    std::cout << rank.transpose() << '\n' << std::flush;
  }
  const auto count = static_cast<double>(outbreaks);
  const double error = std::sqrt(0.9 * 0.1 / count);
  std::cout << "90% intervals covered: " << covered.transpose() / count << ", each ± " << error
            << '\n';
  return ((covered / count - 0.9).abs() <= 3 * error).all();
}

}  // namespace
}  // namespace epidemic

int main(int argc, char** argv) try {
  using namespace epidemic;
  const std::string_view mode = argc > 2 ? argv[2] : "";
  if (mode == "--coverage") return check_coverage(argc > 3 ? std::stol(argv[3]) : 50) ? 0 : 1;
  const bool quick = mode == "--quick";
  const InferOptions options{
      .simulations = quick ? 500 : simulations, .draws = quick ? 400 : 4000, .seed = 1};
  return report_one(options, argc > 1 ? argv[1] : ".") ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
