#include "support/catch.hpp"

#include <sstream>

#include "support/problems.hpp"

namespace hermite_fit_test {

using namespace problems;

/// Of 40 data columns, two directions set the mean, the scale and the correlation.
Rows few_directions(Index n, std::uint64_t seed, double* exact = nullptr) {
  Rng rng(seed);
  Rows rows{MatrixXd(n, 2), condflow::detail::normal_matrix(n, 40, rng)};
  for (Index i = 0; i < n; ++i) {
    const double a = rows.y.row(i).head(4).sum() / 2;
    const double b = rows.y(i, 7);
    const double sd = 0.15 * std::exp(0.5 * std::tanh(b));
    const Eigen::Vector2d noise(rng.normal(), rng.normal());
    rows.x.row(i) << std::sin(1.5 * a) + sd * noise(0),
        std::abs(b) + sd * (std::tanh(a) * noise(0) + noise(1));
    if (exact != nullptr) *exact += (log_normal(noise) - 2 * std::log(sd)) / static_cast<double>(n);
  }
  return rows;
}

condflow::detail::Model model_of(const Flow& flow) {
  std::stringstream file(bytes_of(flow));
  return condflow::detail::read_model(file, "a flow");
}

TEST_CASE("the steps alone find the few directions that matter") {
  const Rows rows = few_directions(5000, 1);
  Options options = quick(30);
  options.compress = false;
  const Flow flow = Flow::fit(rows.x, rows.y, options);
  condflow::detail::Model model = model_of(flow);
  REQUIRE(model.hermite_steps.size() > 2);
  CHECK(flow.info().steps <= 30);

  double exact = 0;
  const Rows fresh = few_directions(2000, 2, &exact);
  const VectorXd densities = flow.log_density(fresh.x, fresh.y);
  CHECK(densities.mean() > exact - 0.6);  // a regression is over 2 nats behind
  CHECK(densities.mean() == Approx(flow.report().held_out_score).margin(0.2));
  CHECK(from_bytes(bytes_of(flow)).log_density(fresh.x, fresh.y) == densities);

  const MatrixXd x = fresh.x.topRows(50);
  const MatrixXd y = fresh.y.topRows(GENERATE(1, 50));
  const auto there = flow.to_reference(x, y);
  const auto back = flow.from_reference(there.points, y);
  CHECK(back.points.isApprox(x, 1e-8));
  CHECK(back.log_determinant.isApprox(-there.log_determinant, 1e-6));
  CHECK(gradient_error(flow, x, y, 2) < 1e-4);

  model.hermite_steps.back().features.limits.resize(0);
  std::ostringstream out;
  condflow::detail::write_model(model, out);
  CHECK_THROWS_WITH(from_bytes(out.str()), Catch::Contains("a transport step is not valid"));
}

TEST_CASE("the default does not lose to the steps alone at edges that it was not told of",
          "[slow]") {
  const auto table = [](Index n, std::uint64_t seed) {
    return rows_of(n, 6, seed, unit_uniform,
                   [](double x, Rng& rng) { return rng.normal(x, 0.16); });
  };
  const Rows rows = table(5000, 1);
  const Rows fresh = table(4000, 2);
  const auto score = [&](const Options& options) {
    return Flow::fit(rows.x, rows.y, options).log_density(fresh.x, fresh.y).mean();
  };
  CHECK(score({}) > score(quick(2000)) - 0.01);
}

TEST_CASE("a version 4 flow with Hermite steps gives its recorded densities") {
  const Flow flow = Flow::load(CONDFLOW_TEST_DATA "/version_4/hermite.cflow");
  CHECK_FALSE(model_of(flow).hermite_steps.empty());
  CHECK(flow.log_density(MatrixXd{{0.9, 0.5}, {-0.7, 1.0}}, MatrixXd{{0.6}, {-1.1}})
            .isApprox(VectorXd{{-0.176661625694, 0.0560206042673}}, 1e-7));
}

}  // namespace hermite_fit_test
