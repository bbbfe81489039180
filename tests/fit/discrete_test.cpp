#include <array>
#include "support/catch.hpp"

#include "condflow/io/archive.hpp"
#include "support/problems.hpp"

namespace problems::discrete {

using Catch::Contains;
using condflow::ParameterKind;

constexpr std::array<double, 3> means{0, 3, 0.8};

Rows three_models(Index n) {
  return rows_of(
      n, 1, 1, [](Rng& rng) { return std::floor(rng.uniform(1, 4)); },
      [](double k, Rng& rng) { return rng.normal(means.at(static_cast<std::size_t>(k) - 1)); });
}

/// A switch s adds 2 to y = θ + noise, so P(s = 1 | y) = σ(y − 1) and θ | s, y ~ N(y/2 − s, ½).
Rows switched(Index n) {
  auto [theta, y] = conjugate(n, 1);
  const VectorXd on = (conjugate(n, 1, 7).x.array() > 0).cast<double>();
  Rows rows{MatrixXd(n, 2), y + 2 * on};
  rows.x << theta, on;
  return rows;
}

double share_of(const VectorXd& draws, double value) {
  return (draws.array() == value).cast<double>().mean();
}

TEST_CASE("model choice gives the models' probabilities") {
  const auto [x, y] = three_models(4000);
  Flow flow = from_bytes(bytes_of(Flow::fit(x, y)));
  CHECK(flow.info().discrete_values.at(0) == std::vector<double>{1, 2, 3});
  const VectorXd draws = flow.sample(one(-1), 10'000, 1);
  CHECK(share_of(draws, 1) == Approx(0.7537).margin(0.03));
  CHECK(share_of(draws, 2) < 0.01);
  CHECK(share_of(draws, 3) == Approx(0.2459).margin(0.03));
  const VectorXd chances = flow.log_density(Eigen::Vector4d(1, 2, 3, 1.5), one(-1)).array().exp();
  CHECK(chances.sum() == Approx(1));
  CHECK(chances(0) == Approx(share_of(draws, 1)).margin(0.02));
  CHECK(flow.mode(one(3))(0) == 2);
  CHECK_THROWS_WITH(flow.update(x, y), Contains("fit anew"));
}

TEST_CASE("a switch beside a continuous parameter") {
  const auto [x, y] = switched(3000);
  Options options = quick(5);
  options.threads = 1;
  const Flow flow = Flow::fit(x, y, options);
  const MatrixXd draws = flow.sample(one(2), 10'000, 1);
  const double on = share_of(draws.col(1), 1);
  CHECK(on == Approx(0.731).margin(0.04));
  CHECK(draws.col(0).dot(draws.col(1)) / 10'000 / on == Approx(0).margin(0.08));
  CHECK(draws.col(0).mean() == Approx(1 - on).margin(0.08));
  CHECK(flow.log_density(x, y).mean() == Approx(flow.report().held_out_score).margin(0.1));
  CHECK(flow.from_reference(flow.to_reference(x, y).points, y).points.isApprox(x, 1e-6));
  options.threads = 3;
  CHECK((bytes_of(Flow::fit(x, y, options)) == bytes_of(flow)));
}

TEST_CASE("a parameter that one model holds at 0 does not tilt the choice") {
  Rng rng(1);
  Rows rows{MatrixXd(2000, 2), MatrixXd(2000, 1)};
  for (Index i = 0; i < 2000; ++i) {
    rows.x(i, 0) = static_cast<double>(i % 2);
    rows.x(i, 1) = rows.x(i, 0) * rng.uniform();
    rows.y(i) = rng.normal(rows.x(i, 1), 0.25);
  }
  const MatrixXd draws = Flow::fit(rows.x, rows.y, quick(0)).sample(one(0), 4000, 1);
  CHECK(share_of(draws.col(0), 0) == Approx(0.761).margin(0.05));
}

TEST_CASE("a grid stays continuous, and the options override the guess") {
  const auto [x, y] = rows_of(
      400, 1, 1, [](Rng& rng) { return 10 * std::floor(rng.uniform(1, 9)); },
      [](double value, Rng& rng) { return rng.normal(value, 10); });
  const auto values = [&, &y = y](const MatrixXd& table, ParameterKind kind) {
    Options options = quick(0);
    options.kinds = {kind};
    return Flow::fit(table, y, options).info().discrete_values.at(0).size();
  };
  CHECK(values(x, ParameterKind::guess) == 0);
  CHECK(values(x / 100, ParameterKind::guess) == 0);
  CHECK(values(x / 100, ParameterKind::discrete) == 8);
  CHECK(values(x / 10, ParameterKind::guess) == 8);
  CHECK(values(x / 10, ParameterKind::continuous) == 0);
  CHECK_THROWS_WITH(values(y, ParameterKind::discrete), Contains("too many"));
}

TEST_CASE("a model is not lost because it lacks a parameter") {
  Rows rows{MatrixXd(300, 2), three_models(300).y};
  rows.x << three_models(300).x, conjugate(300, 1).x;
  for (auto row : rows.x.rowwise()) row(1) = row(0) == 2 ? std::nan("") : row(1);
  CHECK_THROWS_WITH(Flow::fit(rows.x, rows.y), Contains("would rule that value out"));
}

TEST_CASE("damage to a coded model is refused or harmless") {
  auto [x, y] = switched(100);
  Options options = quick(0);
  options.allow_missing = true;
  const std::string whole = bytes_of(Flow::fit(x, y, options));
  Rng rng(1);
  int refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    condflow::detail::Writer file{whole.substr(0, whole.size() - 4)};
    // The codings follow the examples, and the networks' weights follow them.
    file.bytes[2400 + rng() % 2400] = static_cast<char>(rng());
    file(condflow::detail::crc32(file.bytes));
    try {
      const MatrixXd draws = from_bytes(file.bytes).sample(one(1), 3, 1);
      CHECK(draws.rows() == 3);
    } catch (const condflow::Error&) {
      ++refused;
    }
  }
  CHECK(refused > 10);
}

}  // namespace problems::discrete
