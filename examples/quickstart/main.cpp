// Where is a source, given its noisy distances from two sensors? It could be on either side.
#include <condflow/condflow.hpp>
#include <condflow/plot.hpp>
#include <cstdio>

using condflow::Rng, Eigen::MatrixXd, Eigen::Vector2d, Eigen::VectorXd;

constexpr double noise = 0.1;
Vector2d distances(const Vector2d& x) {
  return {(x - Vector2d(-0.25, 0)).norm(), (x - Vector2d(0.25, 0)).norm()};
}
Vector2d prior(Rng& rng) { return {rng.normal(), rng.normal()}; }
Vector2d simulator(const Vector2d& x, Rng& rng) {
  return distances(x) + Vector2d{rng.normal(0, noise), rng.normal(0, noise)};
}

// The known answer, by rejection. It needs the likelihood, which the flow never sees.
MatrixXd exact_draws(const Vector2d& y, Eigen::Index count, Rng rng) {
  MatrixXd draws(count, 2);
  for (Eigen::Index i = 0; i < count;) {
    draws.row(i) = prior(rng);
    const double misfit = (distances(draws.row(i)) - y).squaredNorm() / (2 * noise * noise);
    if (rng.uniform() < std::exp(-misfit)) ++i;
  }
  return draws;
}

int main(int argc, char** argv) {
  const std::filesystem::path folder = argc > 1 ? argv[1] : ".";
  std::filesystem::create_directories(folder);
  const VectorXd source{{0.4, 1.2}};
  const VectorXd observed = distances(source);

  std::puts("Fitting a flow to 20,000 simulations...");
  const condflow::Simulations table = condflow::simulate(prior, simulator, 20'000, /*seed=*/1);
  const auto flow = condflow::ConditionalFlow<double>::fit(table.x, table.y);
  const MatrixXd draws = flow.sample(observed, 10'000, /*seed=*/2);

  const MatrixXd exact = exact_draws(observed, 10'000, Rng(3));
  const auto compare = [&](const char* name, const auto& statistic) {
    const double ours = statistic(draws).mean(), known = statistic(exact).mean();
    std::printf("%-18s %7.3f %7.3f %+7.3f\n", name, ours, known, ours - known);
  };
  std::printf("%-18s %7s %7s %7s\n", "", "flow", "exact", "error");
  compare("mean of east", [](const MatrixXd& x) { return x.col(0); });
  compare("mean of |north|", [](const MatrixXd& x) { return x.col(1).cwiseAbs(); });
  compare("P(north > 0)", [](const MatrixXd& x) { return (x.col(1).array() > 0).cast<double>(); });

  condflow::plot::corner(draws, {.names = {"east", "north"},
                                 .label = "flow",
                                 .truth = source,
                                 .second = exact,
                                 .second_label = "exact"})
      .save(folder / "posterior.svg");
  std::printf("Wrote %s\n", (folder / "posterior.svg").string().c_str());
}
