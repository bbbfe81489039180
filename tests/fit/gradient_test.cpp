#include "condflow/io/model_file.hpp"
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

/// It moves two parameters, by the third. A fit would find little to do behind a mixture.
Flow with_a_step(const Flow& flow) {
  std::stringstream file(bytes_of(flow));
  condflow::detail::Model model = condflow::detail::read_model(file, "a flow");
  const Index first = model.front.summary_size();
  model.steps.push_back({.columns = {first, first + 2, first + 1},
                         .scales = Eigen::Vector3d(1, 1, 0.7),
                         .mobility = Eigen::Vector2d(1, 1),
                         .centres = MatrixXd::Identity(3, 3),
                         .bandwidths = Eigen::Vector3d(0.8, 1, 2),
                         .beta = Eigen::Vector3d(0.2, -0.3, 0.5)});
  ++model.info.steps;
  std::ostringstream out;
  condflow::detail::write_model(model, out);
  return from_bytes(out.str());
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
  Options options{.max_steps = 0};
  if (GENERATE(false, true)) options.bounds = {{-1, 1}, {-1, 1}, {.lower = 0}};
  const Flow flow = with_a_step(Flow::fit(rows.x, rows.y, options));
  REQUIRE((flow.info().layers.network && flow.info().layers.mixture));
  CHECK(error_of(flow, rows, 3) < 1e-4);
}

TEST_CASE("the gradient goes through an order, and is 0 for a discrete parameter") {
  Rows rows = ridge(1500);
  for (Index i = 0; i < rows.x.rows(); ++i) {
    if (rows.x(i, 0) > rows.x(i, 1)) std::swap(rows.x(i, 0), rows.x(i, 1));
    rows.x(i, 2) = rows.x(i, 2) > 1 ? 1 : 0;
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
