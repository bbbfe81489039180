#include <cmath>
#include <filesystem>
#include <numbers>
#include <sstream>
#include <stdexcept>
#include <string>
#include "support/catch.hpp"

#include "ranks.hpp"

namespace {

using Flow = condflow::ConditionalFlow<double>;
using ranks::Split;

Flow fit_shared(const condflow::Simulations& table, Split split, const condflow::Options& options) {
  return condflow::mpi::fit(MPI_COMM_WORLD, ranks::own_rows(table.x, split),
                            ranks::own_rows(table.y, split), options);
}

template <class AnyFlow>
std::string saved(const AnyFlow& flow) {
  std::ostringstream bytes;
  flow.save(bytes);
  return bytes.str();
}

/// The mean log-density of fresh rows.
double score(const Flow& flow) {
  const auto fresh = ranks::whole_table(2000, 99);
  const auto log_prior = [](const Eigen::VectorXd& x) {
    return -x.squaredNorm() / 2 - std::log(2 * std::numbers::pi);
  };
  if (flow.info().direction == condflow::Direction::to_data) {
    return flow.log_density(fresh.x, fresh.y, log_prior).mean();
  }
  return flow.log_density(fresh.x, fresh.y).mean();
}

constexpr condflow::Layers no_network{.network = false};

}  // namespace

TEST_CASE("all ranks end with one flow, as good as that of one process") {
  static const auto table = ranks::whole_table(3000, 1);
  const bool mixture = GENERATE(false, true);  // it leaves the steps nothing to do here
  const condflow::Options options{.layers = {.mixture = mixture}, .max_steps = 150};
  const double alone = score(Flow::fit(table.x, table.y, options));
  for (const Split split : {Split::uneven, Split::first_empty}) {
    CAPTURE(split, mixture);
    const Flow flow = fit_shared(table, split, options);
    CHECK(ranks::same_on_all(saved(flow)));
    CHECK(flow.report().rows == 3000);
    CHECK(flow.info().layers.mixture == mixture);
    if (!mixture) CHECK(flow.info().steps > 0);
    CHECK(score(flow) == Approx(alone).margin(0.15));  // seeds alone differ by up to 0.13
  }
}

TEST_CASE("all ranks find the same codings") {
  auto table = ranks::whole_table(600, 4);
  Eigen::MatrixXd x(600, 3);
  x << table.x.rowwise().minCoeff(), table.x.rowwise().maxCoeff(),
      (table.x.col(1).array() > 0).cast<double>();
  x(599, 2) = 2;  // a value that only one rank has
  table.x = x;
  table.y(5, 0) = std::nan("");
  const condflow::Options options{.layers = {.kernel = false, .network = false},
                                  .max_steps = 5,
                                  .allow_missing = true,
                                  .noise = {{.sd = 0.1}}};
  const Flow flow = fit_shared(table, GENERATE(Split::uneven, Split::first_empty), options);
  CHECK(ranks::same_on_all(saved(flow)));
  CHECK(flow.report().rows == 600);
  CHECK(flow.info().discrete_values.at(2).size() == 3);
  const Eigen::MatrixXd draws = flow.sample(Eigen::Vector2d(1, 1), 200, 1);
  CHECK((draws.col(1) - draws.col(0)).minCoeff() > 0);
}

TEST_CASE("the paper's direction works across ranks") {
  static const auto table = ranks::whole_table(2000, 2);
  condflow::Options options = condflow::paper_preset();
  options.max_steps = 200;
  options.paper.reference_points = 4000;
  options.paper.schedule_height = 3;
  options.focus = Eigen::Vector2d(1, 0);
  // One fit's score varies by about 0.09 with the seed, so the gap of these means does by 0.065.
  double alone = 0;
  for (options.seed = 0; options.seed < 4; ++options.seed)
    alone += score(Flow::fit(table.x, table.y, options)) / 4;
  const double prior_score = -std::log(2 * std::numbers::pi * std::numbers::e);
  for (const Split split : {Split::even, Split::first_empty}) {
    CAPTURE(split);
    double shared = 0;
    for (options.seed = 0; options.seed < 4; ++options.seed) {
      const Flow flow = fit_shared(table, split, options);
      CHECK(ranks::same_on_all(saved(flow)));
      shared += score(flow) / 4;
    }
    CHECK(shared == Approx(alone).margin(0.2));
    CHECK(shared > prior_score + 0.5);
  }
}

TEST_CASE("a small table in float, with bounds, failed rows, a summary and a focus") {
  using SmallFlow = condflow::ConditionalFlow<float>;
  const auto table = ranks::whole_table(600, 3);
  const Eigen::MatrixXf x = table.x.array().exp().cast<float>();
  Eigen::MatrixXf y = table.y.cast<float>();
  y.col(0).head(10).setConstant(std::nanf(""));
  const Split split = Split::first_empty;
  const condflow::Options options{
      .bounds = {{.lower = 0}, {.lower = 0}},
      .summary = [](const Eigen::VectorXd& row) -> Eigen::VectorXd { return row.reverse(); },
      .focus = Eigen::Vector2d(1, 0),
      .max_steps = 20};
  const auto flow = condflow::mpi::fit<SmallFlow>(MPI_COMM_WORLD, ranks::own_rows(x, split),
                                                  ranks::own_rows(y, split), options);
  CHECK(ranks::same_on_all(saved(flow)));
  CHECK(flow.report().dropped_rows == 10);
  const Eigen::MatrixXf draws = flow.sample(Eigen::Vector2f(0, 3.4F), 500, 1);
  CHECK(draws.col(1).array().log().mean() == Approx(1.5).margin(0.2));  // the cube root of 3.4
}

TEST_CASE("an update across ranks improves the flow") {
  const auto split = Split::first_empty;
  Flow flow = fit_shared(ranks::whole_table(300, 4), split, {.layers = no_network, .max_steps = 5});
  const double before = score(flow);
  const auto more = ranks::whole_table(3000, 5);
  condflow::mpi::update(MPI_COMM_WORLD, flow, ranks::own_rows(more.x, split),
                        ranks::own_rows(more.y, split), {.max_steps = 60});
  CHECK(ranks::same_on_all(saved(flow)));
  CHECK(flow.info().rows == 3300);
  CHECK(score(flow) > before + 0.2);
}

TEST_CASE("trouble on one rank ends the fit on all") {
  auto table = ranks::whole_table(300, 6);
  condflow::Options options{.layers = no_network, .max_steps = 20};
  const auto fit = [&] { return fit_shared(table, Split::even, options); };

  SECTION("a value outside its bounds, named by its row among all") {
    table.x(298, 1) = 50;
    options.bounds = {{-9, 9}, {-9, 9}};
    CHECK_THROWS_WITH(fit(), Catch::Contains("row 299") && Catch::Contains("x2"));
  }
  SECTION("x and y of different lengths") {
    if (ranks::is_last()) table.y.conservativeResize(270, Eigen::NoChange);
    CHECK_THROWS_WITH(fit(), Catch::Contains("one row a simulation"));
  }
  SECTION("a summary that throws") {
    options.summary = [last = ranks::is_last()](const Eigen::VectorXd& row) {
      if (last) throw std::runtime_error("no summary");
      return row;
    };
    CHECK_THROWS_WITH(fit(), "no summary");
  }
  SECTION("a callback that throws") {
    options.progress = [last = ranks::is_last()](const condflow::Progress&) {
      if (last) throw std::runtime_error("no terminal");
      return true;
    };
    CHECK_THROWS_WITH(fit(), "no terminal");
  }
  SECTION("a callback that stops it") {
    options.progress = [last = ranks::is_last()](const condflow::Progress& progress) {
      return !last || progress.iteration < 2;
    };
    CHECK(fit().report().stop_reason == condflow::StopReason::callback);
  }
  SECTION("a checkpoint that cannot be written") {
    options.checkpoint = "no-such-folder/checkpoint";
    CHECK_THROWS_WITH(fit(), Catch::Contains("no-such-folder"));
  }
}

TEST_CASE("a checkpoint that fails during the fit leaves no rank waiting") {
  const std::filesystem::path folder = "checkpoints-" + std::to_string(ranks::world().size());
  const bool writes = ranks::world().rank() == 0;
  if (writes) std::filesystem::create_directory(folder);
  const auto remove_folder = [&](const condflow::Progress&) {
    if (writes) std::filesystem::remove_all(folder);
    return true;
  };
  const condflow::Options options{.layers = no_network,
                                  .progress = remove_folder,
                                  .checkpoint = folder / "flow",
                                  .checkpoint_seconds = 0};
  CHECK_THROWS_WITH(fit_shared(ranks::whole_table(1000, 7), Split::even, options),
                    Catch::Contains(folder.string()));
}
