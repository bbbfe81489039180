#include "support/catch.hpp"
#include "support/problems.hpp"

namespace gradient_test {

using namespace problems;

/// Two parameters on a bent ridge with two modes, and a skewed one.
Rows ridge(Index n) {
  Rng rng(1);
  Rows rows{MatrixXd(n, 3), MatrixXd(n, 2)};
  for (Index i = 0; i < n; ++i) {
    rows.x.row(i) << rng.uniform(-1, 1), rng.uniform(-1, 1), std::exp(rng.normal());
    rows.y.row(i) << rng.normal(std::abs(rows.x(i, 0) + rows.x(i, 1)), 0.1),
        rng.normal(std::log(rows.x(i, 2)) + rows.x(i, 0) * rows.x(i, 0), 0.3);
  }
  return rows;
}

double error_of(const Flow& flow, const Rows& rows, Index columns) {
  return gradient_error(flow, rows.x.topRows(70), rows.y.topRows(70), columns);
}

TEST_CASE("the gradient goes through warps, bounds and steps") {
  const Rows rows = ridge(1500);
  Options options = quick();
  if (GENERATE(false, true)) options.bounds = {{-1, 1}, {-1, 1}, {.lower = 0}};
  const Flow flow = Flow::fit(rows.x, rows.y, options);
  REQUIRE((flow.info().steps > 0 && flow.info().layers.warp));
  CHECK(error_of(flow, rows, 3) < 1e-4);
  CHECK_THROWS_WITH(flow.log_density_gradient(MatrixXd::Zero(1, 2), rows.y.topRows(1)),
                    Catch::Contains("3"));
}

TEST_CASE("the gradient goes through networks, the mixture and the steps behind it", "[slow]") {
  const Rows rows = ridge(4000);
  Options options{.max_steps = 100};
  if (GENERATE(false, true)) options.bounds = {{-1, 1}, {-1, 1}, {.lower = 0}};
  const Flow flow = Flow::fit(rows.x, rows.y, options);
  REQUIRE((flow.info().layers.network && flow.info().layers.mixture && flow.info().steps > 0));
  CHECK(error_of(flow, rows, 3) < 1e-4);
}

TEST_CASE("the gradient goes through an order, and is 0 for a discrete parameter") {
  Rows rows = ridge(1500);
  for (Index i = 0; i < rows.x.rows(); ++i) {
    rows.x.row(i) << rows.x.row(i).head(2).minCoeff(), rows.x.row(i).head(2).maxCoeff(),
        rows.x(i, 2) > 1 ? 1 : 0;
  }
  Options options = quick();
  options.bounds = {{-1, 1}, {-1, 1}, {}};
  const Flow flow = Flow::fit(rows.x, rows.y, options);
  CHECK(error_of(flow, rows, 2) < 1e-4);
  CHECK(flow.log_density_gradient(rows.x.topRows(5), rows.y.topRows(1)).col(2).isZero(0));
}

TEST_CASE("the gradient goes through a mixture that stands alone", "[slow]") {
  Rows rows = ridge(3000);
  rows.x.col(2) = (20 * rows.x.col(2)).array().round();
  const Flow flow = Flow::fit(rows.x, rows.y, {.bounds = {{-1, 1}, {}, {}}});
  REQUIRE((flow.info().layers.mixture && flow.info().steps == 0));
  CHECK(error_of(flow, rows, 2) < 1e-4);
  CHECK(flow.log_density_gradient(rows.x.topRows(5), rows.y.topRows(5)).col(2).isZero(0));
}

}  // namespace gradient_test
