// Real people learn by trial and error which option of each pair pays more often. Each is a series.
#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <iterator>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/account.hpp"

namespace learning {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

const std::vector<std::string> pairs{"AB", "CD", "EF"};

/// One subject's choices and rewards. A row of `trials` has the pair's number, and the chance that
/// its better option pays. Only the difference of two values matters for a choice.
MatrixXd learner(const Eigen::VectorXd& x, const MatrixXd& trials, condflow::Rng& rng) {
  const double rate = 1 / (1 + std::exp(-x[0]));
  const double sharpness = std::exp(x[1]);
  MatrixXd values = MatrixXd::Constant(std::ssize(pairs), 2, 0.5);
  MatrixXd outcomes(trials.rows(), 2);
  for (Index t = 0; t < trials.rows(); ++t) {
    auto own = values.row(std::lround(trials(t, 0)) - 1);
    const bool better = rng.uniform() * (1 + std::exp(sharpness * (own(0) - own(1)))) < 1;
    const double reward = (rng.uniform() < trials(t, 1)) == better ? 1 : 0;
    own(better ? 1 : 0) = std::lerp(own(better ? 1 : 0), reward, rate);
    outcomes.row(t) << (better ? 1 : 0), reward;
  }
  return outcomes;
}

std::string text_of(const std::string& file) {
  std::ifstream in(std::filesystem::path(LEARNING_FOLDER) / file);
  if (!in) throw condflow::Error("cannot read " + file);
  return {std::istreambuf_iterator<char>(in), {}};
}

/// The first so many trials of the first so many subjects.
condflow::Study choices(Index subjects, Index trials) {
  std::string text = text_of("choices.csv");
  std::replace(text.begin(), text.end(), ',', ' ');
  std::istringstream in(text.substr(text.find('\n')));
  std::vector<double> cells;
  std::array<double, 5> row{};
  double last = -1;
  Index trial = 0;
  for (std::string pair; in >> row[0] >> pair >> row[2] >> row[3] >> row[4]; last = row[0]) {
    if (row[0] != last && subjects-- == 0) break;
    trial = row[0] == last ? trial + 1 : 0;
    row[1] = static_cast<double>(std::find(pairs.begin(), pairs.end(), pair) - pairs.begin() + 1);
    if (trial < trials) cells.insert(cells.end(), row.begin(), row.end());
  }
  return {.table = MatrixXd::Map(cells.data(), 5, std::ssize(cells) / 5).transpose(),
          .columns = {"subject", "pair", "chance", "better", "reward"},
          .words = {{}, pairs, {}, {}, {}},
          .conditions = {"pair", "chance"},
          .group = "subject",
          .series = true};
}

}  // namespace
}  // namespace learning

int main(int argc, char** argv) try {
  using namespace learning;
  const std::filesystem::path output = argc > 1 ? argv[1] : ".";
  const bool quick = argc > 2 && std::string_view(argv[2]) == "--quick";
  const auto prior = condflow::Prior::parse(text_of("prior.txt"));
  const condflow::Study study = quick ? choices(2, 15) : choices(28, 360);
  const condflow::InferOptions options{
      .simulations = quick ? 600 : 20'000, .draws = quick ? 400 : 4000, .seed = 1};
  const auto account =
      condflow::account_of(condflow::infer(prior, learner, study, options), study, prior, options);
  std::cout << as_text(account);
  for (const std::string& warning : account.result.report.warnings) std::cout << warning << '\n';
  std::filesystem::create_directories(output);
  std::ofstream(output / "learning.html") << as_page(account);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
