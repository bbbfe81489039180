// Real choices and reaction times, explained by a race: for one subject, and then for all 14.
#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/account.hpp"
#include "condflow/infer.hpp"

namespace reaction_times {
namespace {

using condflow::Rng;
using condflow::Study;
using Eigen::Index;
using Eigen::VectorXd;

const std::filesystem::path own_folder = REACTION_TIMES_FOLDER;

/// When a diffusion with unit noise first reaches the threshold. That time is inverse Gaussian,
/// which is drawn as by Michael, Schucany and Haas (1976).
double passage_time(double drift, double threshold, Rng& rng) {
  const double mean = threshold / drift;
  const double w = std::pow(rng.normal(), 2) / (2 * drift * threshold);
  const double ratio = 1 + w + std::sqrt(w * (w + 2));
  return rng.uniform() < ratio / (1 + ratio) ? mean / ratio : mean * ratio;
}

/// One trial: its seconds, and whether it was correct. The conflict is 1 for low, and 2 for high.
std::array<double, 2> race(const VectorXd& x, const VectorXd& conflict, Rng& rng) {
  constexpr double guesses = 0.02;
  constexpr double latest_guess = 5;
  if (rng.uniform() < guesses) return {rng.uniform(0, latest_guess), std::round(rng.uniform())};
  const auto [drift, rival, threshold, effect, delay] = std::array{x[0], x[1], x[2], x[3], x[4]};
  const double right = passage_time(drift * std::exp(effect * (conflict[0] - 1)), threshold, rng);
  const double wrong = passage_time(rival, threshold, rng);
  return {delay + std::min(right, wrong), right < wrong ? 1.0 : 0.0};
}

std::string text_of(const std::string& file) {
  std::ifstream in(own_folder / file);
  if (!in) throw condflow::Error("cannot read " + (own_folder / file).string());
  std::ostringstream text;
  text << in.rdbuf();
  return text.str();
}

/// The answers of the first so many subjects.
Study answers(std::size_t count) {
  std::string text = text_of("answers.csv");
  std::replace(text.begin(), text.end(), ',', ' ');
  std::istringstream in(text.substr(text.find('\n')));
  std::vector<std::string> subjects;
  std::vector<double> cells;
  std::string subject;
  std::string conflict;
  for (double seconds = 0, correct = 0; in >> subject >> conflict >> seconds >> correct;) {
    if (subjects.empty() || subjects.back() != subject) {
      if (subjects.size() == count) break;
      subjects.push_back(subject);
    }
    const auto number = static_cast<double>(subjects.size());
    cells.insert(cells.end(), {number, conflict == "high" ? 2.0 : 1.0, seconds, correct});
  }
  return {.table = Eigen::Map<Eigen::Matrix4Xd>(cells.data(), 4, std::ssize(cells) / 4).transpose(),
          .columns = {"subject", "conflict", "seconds", "correct"},
          .words = {subjects, {"low", "high"}, {}, {}},
          .conditions = {"conflict"},
          .group = "subject"};
}

Study without_group(Study study) {
  study.table = study.table.rightCols(3).eval();
  study.columns.erase(study.columns.begin());
  study.words.erase(study.words.begin());
  study.group.clear();
  return study;
}

void run(const std::string& name, const Study& study, const condflow::InferOptions& options,
         const std::filesystem::path& output) {
  const auto prior = condflow::Prior::parse(text_of(name + ".txt"));
  const auto account =
      condflow::account_of(condflow::infer(prior, race, study, options), study, prior, options);
  std::cout << as_text(account);
  for (const std::string& warning : account.result.report.warnings) std::cout << warning << '\n';
  std::ofstream(output / (name + ".html")) << as_page(account);
  account.result.model.save(output / (name + ".cflow"));
}

}  // namespace
}  // namespace reaction_times

int main(int argc, char** argv) try {
  using namespace reaction_times;
  const std::filesystem::path output = argc > 1 ? argv[1] : ".";
  const bool quick = argc > 2 && std::string_view(argv[2]) == "--quick";
  std::filesystem::create_directories(output);
  const Index draws = quick ? 400 : 4000;
  run("one_subject", without_group(answers(1)),
      {.simulations = quick ? 10'000 : 200'000, .draws = draws, .seed = 1}, output);
  run("all_subjects", answers(quick ? 2 : 14),
      {.simulations = quick ? 10'000 : 2'000'000, .draws = draws, .seed = 1}, output);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
