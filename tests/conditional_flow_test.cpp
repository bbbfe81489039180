#include <thread>
#include "support/catch.hpp"

#include "condflow/implementation.hpp"
#include "support/problems.hpp"

using namespace problems;

TEMPLATE_TEST_CASE("a conjugate Gaussian posterior is recovered", "", float, double) {
  const auto [x, y] = conjugate(4000, 3);
  const auto flow =
      condflow::ConditionalFlow<TestType>::fit(x.cast<TestType>(), y.cast<TestType>(), quick(10));
  const Eigen::Vector3<TestType> observed(1, -2, 0);
  const MatrixXd draws = flow.sample(observed, 5000, 1).template cast<double>();
  const VectorXd mode = flow.mode(observed).template cast<double>();
  for (Index k = 0; k < 3; ++k) {
    CHECK(draws.col(k).mean() == Approx(observed(k) / 2).margin(0.08));
    CHECK(sd(draws.col(k)) == Approx(std::sqrt(0.5)).epsilon(0.05));
    CHECK(mode(k) == Approx(observed(k) / 2).margin(0.15));
  }
}

TEST_CASE("a conjugate beta posterior is recovered", "[slow]") {
  const auto [x, y] = rows_of(3000, 1, 2, unit_uniform, [](double p, Rng& rng) {
    double heads = 0;
    for (int toss = 0; toss < 10; ++toss) heads += rng.uniform() < p ? 1 : 0;
    return heads;
  });
  const Flow flow = Flow::fit(x, y, {.bounds = {{0, 1}}});
  const VectorXd draws = flow.sample(one(1), 10'000, 1);  // Beta(2, 10)
  CHECK(draws.mean() == Approx(1.0 / 6).margin(0.02));
  CHECK(sd(draws) == Approx(0.1034).epsilon(0.12));
  CHECK(total_mass([&](const MatrixXd& at) { return flow.log_density(at, one(1)); }, 0, 1) ==
        Approx(1).epsilon(1e-3));
}

TEST_CASE("steps split two modes, and the flow stays an exact density") {
  const auto [x, y] = two_modes(2500);
  const Flow flow = Flow::fit(x, y, quick(60));
  REQUIRE(flow.info().steps > 5);
  const VectorXd draws = flow.sample(one(1.5), 4000, 1);
  CHECK((draws.array() > 0).cast<double>().mean() == Approx(0.5).margin(0.1));
  CHECK((draws.array().abs() < 0.6).cast<double>().mean() < 0.05);
  CHECK(std::abs(flow.mode(one(1.5))(0)) == Approx(1.44).margin(0.25));
  CHECK(total_mass([&](const MatrixXd& at) { return flow.log_density(at, one(1.5)); }, -8, 8) ==
        Approx(1).epsilon(1e-4));

  const Flow::Mapped there = flow.to_reference(x, y);
  const Flow::Mapped back = flow.from_reference(there.points, y);
  CHECK((back.points - x).cwiseAbs().maxCoeff() < 1e-8);
  CHECK((back.log_determinant + there.log_determinant).cwiseAbs().maxCoeff() < 1e-6);
  CHECK(flow.log_density(x, y)(7) == Approx(flow.log_density(x.row(7), y.row(7))(0)));
  CHECK(flow.from_reference(Eigen::Vector2d(1e300, -1e9), one(1)).points.allFinite());
}

TEST_CASE("a seed gives the same flow on any number of threads", "[slow]") {
  const auto [x, y] = two_modes(GENERATE(300, 2100));
  const auto fitted = [&, &x = x, &y = y](int threads, std::uint64_t seed) {
    return bytes_of(Flow::fit(x, y, {.seed = seed, .threads = threads, .max_steps = 30}));
  };
  const std::string serial = fitted(1, 5);
  CHECK((fitted(3, 5) == serial));
  CHECK((fitted(2, 6) != serial));
}

TEST_CASE("many threads can sample one flow") {
  const auto [x, y] = two_modes(500);
  const Flow flow = Flow::fit(x, y, quick());
  MatrixXd other;
  std::thread thread([&] { other = flow.sample(one(1), 1000, 3); });
  const MatrixXd draws = flow.sample(one(1), 1000, 3);
  thread.join();
  CHECK(draws == other);
  CHECK(draws != flow.sample(one(1), 1000, 4));
  CHECK(flow.sample(one(1), 0, 4).rows() == 0);
}

TEST_CASE("a fit says why it stopped, and holds its learning curve") {
  const auto [x, y] = two_modes(600);
  Options options = quick(5);
  const Flow short_fit = Flow::fit(x, y, options);
  const auto& curve = short_fit.report().learning_curve;
  CHECK(short_fit.report().stop_reason == condflow::StopReason::max_steps);
  CHECK(short_fit.report().held_out_score > curve.front().held_out_score);

  options.layers.transport = false;
  CHECK(Flow::fit(x, y, options).report().stop_reason == condflow::StopReason::no_transport);

  int calls = 0;
  const Flow stopped =
      Flow::fit(x, y, {.progress = [&](const condflow::Progress&) { return ++calls < 2; }});
  CHECK(calls == 2);
  CHECK(stopped.report().stop_reason == condflow::StopReason::callback);
  CHECK(stopped.sample(one(1), 10, 1).allFinite());
}

TEST_CASE("a user's summary stands in for the data, and is asked for on loading") {
  const auto [x, y] = conjugate(1000, 1);
  MatrixXd split(1000, 2);
  split << y + x.reverse(), -x.reverse();
  Options options = quick(5);
  options.summary = [](const VectorXd& row) { return one(row.sum()); };
  const Flow flow = Flow::fit(x, split, options);
  const MatrixXd draws = flow.sample(Eigen::Vector2d(5, -3), 2000, 1);
  CHECK(draws.mean() == Approx(1).margin(0.15));
  CHECK(from_bytes(bytes_of(flow), options.summary).sample(Eigen::Vector2d(2, 0), 2000, 1) ==
        draws);
  CHECK_THROWS_WITH(from_bytes(bytes_of(flow)), Catch::Contains("summary"));
}

TEMPLATE_TEST_CASE("other features work in both directions, and can be saved", "[slow]",
                   condflow::ErfFeature, condflow::PolynomialFeature<4>) {
  using Other = condflow::ConditionalFlow<double, TestType>;
  const auto [x, y] = two_modes(600);
  for (const Options& options : {quick(60), paper(300)}) {
    const Other flow = Other::fit(x, y, options);
    const VectorXd draws = flow.sample(one(1.5), 600, 1);
    CHECK((draws.array().abs() < 0.6).cast<double>().mean() < 0.3);  // 0.45 under the prior
    CHECK(from_bytes<Other>(bytes_of(flow)).sample(one(1.5), 600, 1) == draws);
    CHECK_THROWS_WITH(from_bytes(bytes_of(flow)), Catch::Contains(std::string(TestType::name)));
    if (options.direction == condflow::Direction::to_gaussian) {
      CHECK(gradient_error(flow, x.topRows(40), y.topRows(40)) < 1e-3);
    } else {
      CHECK_THROWS_WITH(flow.log_density_gradient(x, y), Catch::Contains("paper"));
    }
  }
}
