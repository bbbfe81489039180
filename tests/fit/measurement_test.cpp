#include "support/catch.hpp"

#include "condflow/diagnostics/observation.hpp"
#include "support/problems.hpp"

// Noise that the table lacks, and gaps.

namespace problems::measurement {

using Catch::Contains;

const double gap = std::nan("");

/// Logistic growth from 10, with a rate and a capacity, and no noise.
Rows growth(Index n, std::uint64_t seed) {
  Rng rng(seed);
  Rows rows{MatrixXd(n, 2), MatrixXd(n, 12)};
  for (Index i = 0; i < n; ++i) {
    const double rate = rows.x(i, 0) = rng.uniform(0.3, 1);
    const double capacity = rows.x(i, 1) = rng.uniform(500, 1500);
    for (Index t = 0; t < 12; ++t) {
      rows.y(i, t) =
          capacity / (1 + (capacity / 10 - 1) * std::exp(-rate * static_cast<double>(t + 1)));
    }
  }
  return rows;
}

/// Five measurements of one parameter. Given k of them, the posterior is N(Σy, 1) / (1 + k) in
/// mean, with variance 1 / (1 + k).
Rows repeated(Index n, double share_missing) {
  Rng rng(1);
  Rows rows{conjugate(n, 1, 2).x, MatrixXd(n, 5)};
  for (Index i = 0; i < n; ++i) {
    for (double& y : rows.y.row(i)) y = rng.uniform() < share_missing ? gap : rng.normal(rows.x(i));
  }
  return rows;
}

TEST_CASE("a noise-free simulator copes with a rounded observation", "[slow]") {
  const auto [x, y] = growth(3000, 1);
  const Flow flow = from_bytes(bytes_of(Flow::fit(x, y, {.max_steps = 20})));
  CHECK_THAT(flow.report().warnings.at(0), Contains("noise-free") && Contains("--noise"));
  const Rows fresh = growth(20, 2);
  int close = 0;
  int flagged = 0;
  for (Index i = 0; i < 20; ++i) {
    VectorXd observed = fresh.y.row(i).array().round();
    const VectorXd mean = flow.sample(observed, 200, 1).colwise().mean();
    close += (mean.array() / fresh.x.row(i).transpose().array() - 1).abs().maxCoeff() < 0.01;
    flagged += !condflow::check_observation(flow.info(), observed).typical;
    observed(7) *= 1.15;
    CHECK_FALSE(condflow::check_observation(flow.info(), observed).typical);
  }
  CHECK(close >= 15);
  CHECK(flagged <= 2);
}

TEST_CASE("small but real noise is left alone") {
  auto [x, y] = growth(2000, 1);
  Rng rng(3);
  for (double& value : y.reshaped()) value *= rng.normal(1, 1e-3);
  CHECK_FALSE(Flow::fit(x, y, quick(0)).info().noise_free);
}

TEST_CASE("noise of a millionth of the range is learnt, and rounding is not taken for it") {
  Rng rng(3);
  const MatrixXd x = conjugate(3000, 1).x;
  MatrixXd y = x.replicate(1, 4);
  for (double& value : y.reshaped()) value += 6e-6 * rng.normal();
  const Flow flow = Flow::fit(x, y, quick(0));
  CHECK_FALSE(flow.info().noise_free);
  CHECK(sd(flow.sample(y.row(0), 2000, 1)) == Approx(3e-6).epsilon(0.15));

  const MatrixXd rounded = (1e5 * x * Eigen::RowVector4d(1, 2.1, 3.3, 4.7)).array().round() / 1e5;
  CHECK(Flow::fit(x, rounded, quick(0)).info().noise_free);
}

TEST_CASE("few draws pass an edge that the data set", "[slow]") {
  Rng rng(3);
  const MatrixXd x = conjugate(6000, 1).x;
  MatrixXd y = x.replicate(1, 5);
  for (double& value : y.reshaped()) value -= std::log(rng.uniform());
  const Flow flow = from_bytes(bytes_of(Flow::fit(x, y)));
  double beyond = 0;
  for (Index i = 0; i < 20; ++i)
    beyond += (flow.sample(y.row(i), 500, 1).array() > y.row(i).minCoeff()).cast<double>().mean();
  CHECK(beyond / 20 < 0.04);
}

TEST_CASE("measurement noise is added to the simulations") {
  const MatrixXd x = conjugate(3000, 1).x;
  Options options = quick(0);
  options.noise = {{.sd = 1}};
  const Flow flow = Flow::fit(x, x.replicate(1, 3), options);
  CHECK(flow.report().warnings.empty());
  const VectorXd draws = flow.sample(Eigen::Vector3d(0, 1, 3), 5000, 1);
  CHECK(draws.mean() == Approx(1).margin(0.07));
  CHECK(sd(draws) == Approx(0.5).margin(0.03));
  CHECK(condflow::check_observation(flow.info(), Eigen::Vector3d(0, 1, 2)).typical);
  options.noise = {{}, {}};
  CHECK_THROWS_WITH(Flow::fit(x, x.replicate(1, 3), options), Contains("2 entries for 3"));
}

TEST_CASE("gaps are used rightly, whether or not the table has any", "[slow]") {
  const auto [x, y] = repeated(4000, GENERATE(0.0, 0.25));
  const Flow flow = from_bytes(bytes_of(Flow::fit(x, y, {.max_steps = 10, .allow_missing = true})));
  CHECK(flow.report().rows > 3980);
  const VectorXd whole{{1.2, 0.4, 1.9, -0.3, 0.8}};
  for (const Index known : {1, 3, 5}) {
    VectorXd observed = VectorXd::Constant(5, gap);
    observed.head(known) = whole.head(known);
    const VectorXd draws = flow.sample(observed, 5000, 1);
    const double variance = 1 / static_cast<double>(1 + known);
    CHECK(draws.mean() ==
          Approx(whole.head(known).sum() * variance).margin(0.15 * std::sqrt(variance)));
    CHECK(sd(draws) == Approx(std::sqrt(variance)).epsilon(0.15));
    CHECK(condflow::check_observation(flow.info(), observed).typical);
  }
  CHECK(condflow::check_observation(flow.info(), VectorXd{{gap, 0, gap, 90, 0}}).columns ==
        std::vector<Index>{3});
}

TEST_CASE("without the option, gaps bring advice") {
  const auto [x, y] = repeated(300, 0.1);
  const Flow flow = Flow::fit(x, y, quick(0));
  CHECK_THAT(flow.report().warnings.back(), Contains("--allow-missing"));
  CHECK_THROWS_WITH(flow.sample(VectorXd{{0, 0, gap, 0, 0}}, 1, 1), Contains("allow_missing"));
  const Rows sparse = repeated(300, 0.7);
  CHECK_THROWS_WITH(Flow::fit(sparse.x, sparse.y), Contains("--allow-missing"));
}

TEST_CASE("a gap below a detection limit is evidence") {
  auto [x, y] = conjugate(3000, 1);
  for (double& value : y.reshaped()) value = value < 0 ? gap : value;
  Options options = quick(0);
  options.allow_missing = true;
  const Flow flow = Flow::fit(x, y, options);
  CHECK_THAT(flow.report().warnings.at(0), Contains("evidence"));
  CHECK(flow.sample(one(gap), 5000, 1).mean() == Approx(-0.564).margin(0.07));
}

TEST_CASE("a user's summary sees the gaps, also in an update") {
  const auto [x, y] = repeated(2000, 0.2);
  Options options = quick(2);
  options.allow_missing = true;
  options.summary = [](const VectorXd& row) { return VectorXd(row.head(2)); };
  Flow flow = from_bytes(bytes_of(Flow::fit(x, y, options)), options.summary);
  const Index rows = flow.info().rows;
  flow.update(x, y, quick(2));
  CHECK(flow.info().rows == rows);
  CHECK(flow.sample(VectorXd{{2, gap, 9, 9, 9}}, 5000, 1).mean() == Approx(1).margin(0.12));
}

}  // namespace problems::measurement
