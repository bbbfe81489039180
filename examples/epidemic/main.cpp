// Infers an epidemic from its first noisy counts, with the curve of the ill and a forecast, and
// checks that the intervals cover.
//
//   epidemic FOLDER [--quick]      one outbreak: the summary, report.html and its figures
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

/// For each column, the share of the draws that lie below the truth.
ArrayXd ranks(const Eigen::MatrixXd& draws, const Eigen::VectorXd& truth) {
  return ((draws.rowwise() - truth.transpose()).array() < 0).cast<double>().colwise().mean();
}

/// The parameters, the visits that are still to come, and the most who are ever ill at once.
Eigen::MatrixXd of_interest(const Eigen::MatrixXd& draws) {
  Eigen::MatrixXd all(draws.rows(), 5);
  all << draws.leftCols(3), draws.middleCols(3, days - days_seen).rowwise().sum(),
      draws.rightCols(days).rowwise().maxCoeff();
  return all;
}

/// The same of a true outbreak.
Eigen::VectorXd of_interest(const Eigen::VectorXd& x, const Eigen::MatrixXd& outbreak) {
  return Eigen::VectorXd{
      {x[0], x[1], x[2], outbreak.col(0).tail(days - days_seen).sum(), outbreak.col(1).maxCoeff()}};
}

/// Whether the truth lies among the draws.
bool report_one(const InferOptions& options, const std::filesystem::path& output) {
  const Eigen::VectorXd x = Eigen::Vector3d(2.5, 4, 0.6);
  Rng rng(1);
  const Eigen::MatrixXd outbreak = course(x, rng);
  const Eigen::VectorXd truth = of_interest(x, outbreak);
  const condflow::Study study = record_of(outbreak);
  const auto result = condflow::infer(prior(), course, study, options);
  const auto account = condflow::account_of(result, study, prior(), options);
  std::cout << as_text(account);
  for (const std::string& warning : result.report.warnings) std::cout << warning << '\n';
  const Eigen::MatrixXd draws = of_interest(result.draws);
  std::cout << "r0, days_ill, seen, the visits to come and the peak of the ill\n  means: "
            << draws.colwise().mean() << "\n  truth: " << truth.transpose() << '\n';
  std::filesystem::create_directories(output);
  std::ofstream(output / "report.html") << as_page(account);
  for (const auto& [name, svg] : figures_of(account))
    std::ofstream(output / (name + ".svg")) << svg;
  return ((ranks(draws, truth) - 0.5).abs() < 0.5).all();
}

/// Whether each central 90% interval covers as often as it should, give or take three
/// standard errors.
bool check_coverage(Index outbreaks) {
  if (outbreaks < 1) throw condflow::Error("--coverage needs at least one outbreak");
  const Eigen::MatrixXd truths = prior().sample(outbreaks, 1);
  ArrayXd covered = ArrayXd::Zero(5);
  std::cout << std::fixed << std::setprecision(3)
            << "ranks of r0, days_ill, seen, the visits to come and the peak\n";
  for (Index k = 0; k < outbreaks; ++k) {
    const auto seed = static_cast<std::uint64_t>(k);
    Rng rng(seed);
    const Eigen::MatrixXd outbreak = course(truths.row(k), rng);
    const auto result = condflow::infer(prior(), course, record_of(outbreak),
                                        {.simulations = simulations, .draws = 1000, .seed = seed});
    const ArrayXd rank = ranks(of_interest(result.draws), of_interest(truths.row(k), outbreak));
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
