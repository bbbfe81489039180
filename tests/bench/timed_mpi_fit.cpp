// Times a fit across ranks, each of which reads only its own rows, and counts what they exchange.

#include <filesystem>
#include <iostream>
#include <optional>
#include <span>
#include <string>

#include "condflow/mpi.hpp"
#include "matrix_file.hpp"
#include "measure.hpp"

namespace {

/// The payload of collective calls. How often it crosses the network is up to MPI.
struct Traffic {
  double bytes = 0;
  double calls = 0;
};

class CountingTeam : public condflow::detail::MpiTeam {
 public:
  explicit CountingTeam(Traffic& traffic) : MpiTeam(MPI_COMM_WORLD), traffic_(traffic) {}

  void sum(std::span<double> values) const override {
    MpiTeam::sum(values);
    count(values.size_bytes());
  }

  void broadcast(std::string& bytes, int root) const override {
    MpiTeam::broadcast(bytes, root);
    count(bytes.size());
  }

 private:
  void count(std::size_t bytes) const {
    traffic_.bytes += static_cast<double>(bytes);
    traffic_.calls += 1;
  }

  Traffic& traffic_;
};

void measure(const std::filesystem::path& folder) {
  using Flow = condflow::ConditionalFlow<double>;
  bench::MatrixFile x_file(folder / "x.bin");
  const auto [first, count] = condflow::mpi::share(MPI_COMM_WORLD, x_file.rows());
  const Eigen::MatrixXd x = x_file.read(first, count);
  const Eigen::MatrixXd y = bench::MatrixFile(folder / "y.bin").read(first, count);

  Traffic traffic;
  const CountingTeam team(traffic);
  // The callback marks the stretch from the first report of the transport stage to the last.
  struct Mark {
    Traffic traffic;
    double steps = 0;
    double seconds = 0;
  };
  std::optional<Mark> start;
  Mark end;
  condflow::Options options = bench::problem_options(folder, x.cols());
  options.threads = 1;
  options.progress = [&](const condflow::Progress& progress) {
    if (progress.stage == condflow::Stage::transport) {
      end = {traffic, static_cast<double>(progress.iteration), MPI_Wtime()};
      if (!start) start = end;
    }
    return true;
  };

  std::optional<Flow> flow;
  MPI_Barrier(MPI_COMM_WORLD);
  const double seconds = bench::median_seconds(
      [&] { flow = condflow::detail::TeamAccess::fit<Flow>(team, x, y, options); }, 1);
  const double total_bytes = traffic.bytes;
  const double peak = condflow::detail::team_gather(team, bench::peak_megabytes()).maxCoeff();
  if (team.rank() != 0) return;

  bench::report("fit_s", seconds);
  bench::report("peak_mb", peak);
  bench::report("total_mb", total_bytes * 1e-6);
  bench::report("steps", static_cast<double>(flow->info().steps));
  if (const double steps = start ? end.steps - start->steps : 0; steps > 0) {
    bench::report("step_bytes", (end.traffic.bytes - start->traffic.bytes) / steps);
    bench::report("step_calls", (end.traffic.calls - start->traffic.calls) / steps);
    bench::report("step_ms", 1e3 * (end.seconds - start->seconds) / steps);
  }
  const Eigen::MatrixXd test_x = bench::MatrixFile(folder / "test_x.bin").read();
  const Eigen::MatrixXd test_y = bench::MatrixFile(folder / "test_y.bin").read();
  bench::report("log_density", flow->log_density(test_x, test_y).mean());
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: mpirun -n RANKS timed_mpi_fit PROBLEM_FOLDER\n";
    return 2;
  }
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  measure(argv[1]);
  MPI_Finalize();
}
