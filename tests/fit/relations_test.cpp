#include <algorithm>
#include <filesystem>
#include <functional>
#include <tuple>
#include "support/catch.hpp"

#include "support/problems.hpp"

namespace problems::relations {

using Catch::Contains;

Rows sorted_rows(Index n, Index d, std::uint64_t seed = 1) {
  Rng rng(seed);
  Rows rows{MatrixXd(n, d), MatrixXd(n, d)};
  for (Index i = 0; i < n; ++i) {
    VectorXd x = VectorXd::NullaryExpr(d, [&] { return rng.uniform(); });
    std::sort(x.begin(), x.end(), std::greater());
    rows.x.row(i) = x;
    for (Index k = 0; k < d; ++k) rows.y(i, k) = rng.normal(x(k), 0.15);
  }
  return rows;
}

/// Three flat Dirichlet shares, and the counts of 30 draws from them.
Rows share_rows(Index n) {
  Rng rng(1);
  Rows rows{MatrixXd(n, 3), MatrixXd::Zero(n, 3)};
  for (Index i = 0; i < n; ++i) {
    for (double& share : rows.x.row(i)) share = -std::log(rng.uniform());
    rows.x.row(i) /= rows.x.row(i).sum();
    for (int draw = 0; draw < 30; ++draw) {
      const double u = rng.uniform();
      ++rows.y(i, u < rows.x(i, 0) ? 0 : u < 1 - rows.x(i, 2) ? 1 : 2);
    }
  }
  return rows;
}

TEST_CASE("an order is found, kept, and has a density that sums to one", "[slow]") {
  const auto [x, y] = sorted_rows(2000, 2);
  const Options options{.bounds = {{0, 1}, {0, 1}}, .max_steps = 30};
  const Flow flow = from_bytes(bytes_of(Flow::fit(x, y, options)));
  CHECK_THAT(flow.report().warnings.at(0), Contains("every row has x2 < x1"));
  const Eigen::Vector2d observed(0.5, 0.5);
  const MatrixXd draws = flow.sample(observed, 4000, 1);
  CHECK((draws.col(0) - draws.col(1)).minCoeff() > 0);
  CHECK((draws.col(0) - draws.col(1)).mean() == Approx(0.169).margin(0.025));
  CHECK(flow.mode(observed).mean() == Approx(0.5).margin(0.1));

  constexpr Index side = 200;
  MatrixXd grid(side * side, 2);
  for (Index i = 0; i < grid.rows(); ++i) {
    const Index row = i / side;
    grid.row(i) << (static_cast<double>(row) + 0.6) / side,
        (static_cast<double>(i % side) + 0.4) / side;
  }
  CHECK(flow.log_density(grid, observed).array().exp().mean() == Approx(1).margin(0.02));
  CHECK(flow.log_density(x, y).mean() == Approx(flow.report().held_out_score).margin(0.15));
  const auto image = flow.to_reference(x, y);
  const auto back = flow.from_reference(image.points, y);
  CHECK(back.points.isApprox(x, 1e-6));
  CHECK(back.log_determinant.isApprox(-image.log_determinant, 1e-5));
}

TEST_CASE("ranges that merely lie apart are no order") {
  auto [x, y] = rows_of(500, 2, 1, unit_uniform, [](double p, Rng& rng) { return rng.normal(p); });
  x.col(1).array() += 1;
  CHECK(Flow::fit(x, y, quick(0)).report().warnings.empty());
}

TEST_CASE("one row beyond the detector's sample undoes an order") {
  auto [x, y] = sorted_rows(40'000, 2);
  x.row(777).reverseInPlace();
  CHECK(Flow::fit(x, y, quick(0)).report().warnings.empty());
}

TEMPLATE_TEST_CASE("shares keep their total", "", float, double) {
  using Typed = condflow::ConditionalFlow<TestType>;
  const auto [x, y] = share_rows(2000);
  const Typed flow = Typed::fit(x.cast<TestType>(), y.cast<TestType>(), quick(20));
  CHECK_THAT(flow.report().warnings.at(0), Contains("x1 + x2 + x3 = 1,"));
  const typename Typed::Vector observed = Eigen::Vector3d(15, 10, 5).cast<TestType>();
  const auto draws = flow.sample(observed, 4000, 1);
  CHECK((draws.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-6);
  CHECK(draws.minCoeff() >= 0);
  CHECK(draws.col(0).mean() == Approx(16.0 / 33).margin(0.03));
  CHECK(flow.log_density(draws, observed).allFinite());
  CHECK(std::isinf(flow.log_density(2 * draws.topRows(1), observed)(0)));
}

TEST_CASE("rounded percentages, shares without their last, and sorted shares") {
  auto [x, y] = share_rows(1000);
  const Eigen::Vector3d observed(15, 15, 0);
  SECTION("percentages") {
    const MatrixXd rounded = (1e4 * x).array().round() / 100;
    const MatrixXd draws = Flow::fit(rounded, y, quick(0)).sample(observed, 1000, 1);
    CHECK((draws.rowwise().sum().array() - 100).abs().maxCoeff() < 1e-9);
  }
  SECTION("without their last") {
    const MatrixXd draws = Flow::fit(x.leftCols(2), y, quick(0)).sample(observed, 1000, 1);
    CHECK(draws.rowwise().sum().maxCoeff() <= 1);
  }
  SECTION("sorted") {
    for (auto row : x.rowwise()) std::sort(row.begin(), row.end());
    const MatrixXd draws = Flow::fit(x, y, quick(0)).sample(observed, 1000, 1);
    CHECK((draws.rightCols(2) - draws.leftCols(2)).minCoeff() > 0);
    CHECK((draws.rowwise().sum().array() - 1).abs().maxCoeff() < 1e-9);
  }
}

TEST_CASE("checkpoints and updates keep the relations") {
  const auto [x, y] = sorted_rows(600, 3);
  Options options = quick(5);
  options.checkpoint = std::filesystem::temp_directory_path() / "condflow_relations.cflow";
  std::ignore = Flow::fit(x, y, options);
  Flow flow = Flow::load(options.checkpoint);
  std::filesystem::remove(options.checkpoint);
  flow.update(x, y, quick(5));
  CHECK(flow.info().rows == 600);
  const Rows more = sorted_rows(300, 3, 2);
  flow.update(more.x, more.y, quick(5));
  CHECK(flow.info().rows == 900);
  const MatrixXd draws = from_bytes(bytes_of(flow)).sample(VectorXd::Constant(3, 0.5), 500, 1);
  CHECK((draws.leftCols(2) - draws.rightCols(2)).minCoeff() > 0);
  CHECK_THROWS_WITH(flow.update(more.x.rowwise().reverse(), more.y), Contains("breaks x3 < x2"));
}

}  // namespace problems::relations
