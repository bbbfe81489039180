#include "support/catch.hpp"

#include "support/problems.hpp"

using namespace problems;

TEST_CASE("the paper's flow finds a conjugate posterior under each kind of cost") {
  const auto [x, y] = conjugate(1000, 1);
  Options options = paper();
  SECTION("y is frozen") {}
  SECTION("y is heavy") { options.paper.lambda = 1000; }
  SECTION("each coordinate has a weight") { options.paper.weights = Eigen::Vector2d(500, 0.5); }
  const Flow flow = Flow::fit(x, y, options);
  CHECK(flow.report().stop_reason == condflow::StopReason::max_steps);
  const VectorXd draws = flow.sample(one(1), 1000, 1);
  CHECK(draws.mean() == Approx(0.5).margin(0.12));
  CHECK(sd(draws) == Approx(std::sqrt(0.5)).epsilon(0.12));

  CHECK(total_mass([&](const MatrixXd& at) { return flow.log_density(at, one(1), log_normal); }, -8,
                   8) == Approx(1).epsilon(1e-4));
  CHECK_THROWS_WITH(flow.log_density(x, y), Catch::Contains("reference"));
  CHECK(flow.from_reference(flow.to_reference(x, y).points, y).points.isApprox(x, 1e-8));
}

TEST_CASE("markers from any reference end as posterior draws") {
  const auto [x, y] = conjugate(1000, 1);
  Options options = paper();
  options.paper.reference = 1 + 0.5 * conjugate(3000, 1, 2).x.array();
  options.paper.markers = options.paper.reference.topRows(1500);
  options.focus = one(-1);
  const Flow flow = Flow::fit(x, y, options);
  CHECK(flow.markers().mean() == Approx(-0.5).margin(0.15));
  CHECK(flow.markers().isApprox(flow.from_reference(options.paper.markers, one(-1)).points));
  CHECK(from_bytes(bytes_of(flow)).markers() == flow.markers());
}

TEST_CASE("the paper's flow stops when points rest, or held-out rows say so") {
  const auto [x, y] = conjugate(200, 1);
  Options options = paper(1000);
  options.paper.reference_points = 0;
  SECTION("tolerance") {
    options.paper.tolerance = 0.05;
    CHECK(Flow::fit(x, y, options).report().stop_reason == condflow::StopReason::converged);
  }
  SECTION("held-out rows") {
    options.held_out_fraction = 0.2;
    const Flow flow = Flow::fit(x, y, options);
    CHECK(flow.report().stop_reason == condflow::StopReason::held_out);
    CHECK(flow.report().held_out_score > flow.report().learning_curve.front().held_out_score);
  }
}

TEST_CASE("the schedule as the paper prints it keeps the features wide") {
  const auto [x, y] = two_modes(400);
  const auto draws_between_modes = [&, &x = x, &y = y](double midpoint) {
    Options options = paper(60);
    options.paper.schedule_midpoint = midpoint;
    return (Flow::fit(x, y, options).sample(one(1.2), 400, 1).array().abs() < 0.6).count();
  };
  CHECK(draws_between_modes(1) > draws_between_modes(0.5));
}

TEST_CASE("cross-validation rejects a useless bandwidth") {
  const auto [x, y] = conjugate(400, 1);
  Options options = paper(40);
  const MatrixXd expected = Flow::fit(x, y, options).sample(one(1), 50, 1);
  options.paper.bandwidth_mass = {1e-9, 0.01, 1e-8};
  CHECK(Flow::fit(x, y, options).sample(one(1), 50, 1) == expected);
}

TEST_CASE("the paper's direction keeps to bounds, behind the linear layer too") {
  const auto [x, y] =
      rows_of(600, 1, 3, unit_uniform, [](double p, Rng& rng) { return rng.normal(p, 0.1); });
  Options options = paper(50);
  options.bounds = {{0, 1}};
  options.layers.linear = GENERATE(false, true);
  const Flow flow = Flow::fit(x, y, options);
  const VectorXd draws = flow.sample(one(0.9), 600, 1);
  CHECK(draws.maxCoeff() <= 1);
  CHECK(draws.mean() == Approx(0.87).margin(0.06));
  const auto flat = [](const VectorXd&) { return 0.0; };
  CHECK(total_mass([&](const MatrixXd& at) { return flow.log_density(at, one(0.5), flat); }, 0,
                   1) == Approx(1).epsilon(0.01));
}
