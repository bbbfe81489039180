// Times condflow on a problem that harness.py wrote, as peer_worker.py times the peers.

#include <filesystem>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "condflow/condflow.hpp"
#include "matrix_file.hpp"
#include "measure.hpp"

namespace {

using bench::median_seconds;
using bench::report;

template <std::floating_point Scalar>
void measure(const std::filesystem::path& folder, const std::filesystem::path& draws_file,
             int threads) {
  using Flow = condflow::ConditionalFlow<Scalar>;
  const auto read = [&](const char* name) {
    return bench::MatrixFile(folder / name).read<Scalar>();
  };
  const auto x = read("x.bin");
  const auto y = read("y.bin");
  condflow::Options options = bench::problem_options(folder, x.cols());
  options.threads = threads;
  std::optional<Flow> flow;
  report("start_mb", bench::peak_megabytes());
  report("fit_s", median_seconds([&] { flow = Flow::fit(x, y, options); }, 1));
  report("peak_mb", bench::peak_megabytes());
  report("steps", static_cast<double>(flow->info().steps));

  const auto test_x = read("test_x.bin");
  const auto test_y = read("test_y.bin");
  typename Flow::Vector values;
  const auto evaluate = [&] { values = flow->log_density(test_x, test_y); };
  report("log_density_ms", 1e3 * median_seconds(evaluate, 5));
  report("log_density", values.template cast<double>().mean());

  constexpr Eigen::Index count = 10'000;
  const auto observations = read("observations.bin");
  Eigen::MatrixXd draws(observations.rows() * count, x.cols());
  const auto draw = [&](Eigen::Index i) {
    draws.middleRows(i * count, count) =
        flow->sample(observations.row(i).transpose(), count, 1).template cast<double>();
  };
  for (Eigen::Index i = 0; i < observations.rows(); ++i) draw(i);
  bench::write_matrix(draws_file, draws);
  report("sample_ms", 1e3 * median_seconds([&] { draw(0); }, 5));
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.size() != 4 || (words[0] != "double" && words[0] != "float")) {
    std::cerr << "usage: timed_fit double|float PROBLEM_FOLDER DRAWS_FILE THREADS\n";
    return 2;
  }
  const auto run = words[0] == "float" ? measure<float> : measure<double>;
  run(words[1], words[2], std::stoi(words[3]));
}
