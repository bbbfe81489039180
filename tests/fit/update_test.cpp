#include <filesystem>
#include <random>
#include "support/catch.hpp"

#include "support/problems.hpp"

using namespace problems;

TEST_CASE("new rows improve a loaded flow") {
  const auto [x, y] = two_modes(200);
  const auto more = two_modes(3000, 2);
  const auto fresh = two_modes(2000, 3);
  Flow flow = from_bytes(bytes_of(Flow::fit(x, y, quick())));
  const double before = flow.log_density(fresh.x, fresh.y).mean();
  flow.update(more.x, more.y, quick());
  CHECK(flow.log_density(fresh.x, fresh.y).mean() > before + 0.03);
  CHECK(flow.info().rows == 3200);
  CHECK(flow.report().warnings.empty());

  const std::string whole = bytes_of(flow);
  CHECK_THROWS_WITH(flow.update(x.topRows(3), y.topRows(3)), Catch::Contains("too few rows"));
  CHECK((bytes_of(flow) == whole));
}

TEST_CASE("new rows extend the paper's flow") {
  const auto [x, y] = conjugate(500, 1);
  const auto more = conjugate(1000, 1, 2);
  Flow flow = Flow::fit(x, y, paper(0));
  flow.update(more.x, more.y, paper(100));
  CHECK(flow.sample(one(1), 500, 1).mean() == Approx(0.5).margin(0.15));
}

TEST_CASE("a checkpoint goes on with the same held-out rows") {
  const auto [x, y] = two_modes(GENERATE(500, 2200));
  Options options = quick(10);
  options.checkpoint = std::filesystem::temp_directory_path() /
                       ("condflow-" + std::to_string(std::random_device()()));
  options.checkpoint_seconds = 0;
  (void)Flow::fit(x, y, options);
  Flow flow = Flow::load(options.checkpoint);
  std::filesystem::remove(options.checkpoint);
  CHECK(flow.report().stop_reason == condflow::StopReason::checkpoint);

  const double score = flow.report().held_out_score;
  flow.update(x, y, {.seed = 9, .max_steps = 20});
  // Only the spread differs: the first fit moved its training rows as if they were left out.
  CHECK(flow.report().learning_curve.front().held_out_score == Approx(score).margin(3e-3));
  CHECK(flow.info().rows == x.rows());

  flow.update(x.bottomRows(x.rows() - 10), y.bottomRows(x.rows() - 10), quick(0));
  CHECK_THAT(flow.report().warnings.at(0), Catch::Contains("before"));
}

TEST_CASE("a focus spends steps near its observation") {
  const auto [x, y] = two_modes(3000);
  Options options = quick(4);
  const Flow everywhere = Flow::fit(x, y, options);
  options.focus = one(1.5);
  const Flow focused = Flow::fit(x, y, options);
  const auto truth = rows_of(500, 1, 4, standard_normal, [](double z, Rng& rng) {
    return std::copysign(rng.normal(1.44, 0.196), z);
  });
  CHECK(focused.log_density(truth.y, one(1.5)).mean() >
        everywhere.log_density(truth.y, one(1.5)).mean() + 0.02);
}
