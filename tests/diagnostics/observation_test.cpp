#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>
#include "support/catch.hpp"

#include "condflow/detail/random.hpp"
#include "condflow/diagnostics.hpp"

namespace condflow::test {
namespace {

using Catch::Contains;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Columns = std::vector<Index>;

ModelInfo with_examples(const MatrixXd& y) {
  ModelInfo info;
  info.example_y = y;
  return info;
}

MatrixXd normal_examples(Index columns) {
  Rng rng(1);
  return detail::normal_matrix(1000, columns, rng);
}

Columns columns_that_stand_out(const MatrixXd& examples, const VectorXd& observed) {
  ObservationCheck check = check_observation(with_examples(examples), observed);
  CHECK(check.typical == check.columns.empty());
  std::sort(check.columns.begin(), check.columns.end());
  return check.columns;
}

TEST_CASE("ordinary observations are seldom flagged", "[slow]") {
  // Each gives a column's value from that of the column before.
  using Next = std::function<double(double, Rng&)>;
  const auto [kind, next] = GENERATE(table<std::string, Next>({
      {"normal", [](double, Rng& rng) { return rng.normal(); }},
      {"Cauchy", [](double, Rng& rng) { return rng.normal() / rng.normal(); }},
      {"counts", [](double, Rng& rng) { return std::floor(-0.5 * std::log(rng.uniform())); }},
      {"growth", [](double last, Rng& rng) { return last * std::exp(0.1 * rng.normal()); }},
  }));
  const auto [columns, examples, tables] = GENERATE(
      table<Index, Index, int>({{1, 1000, 4}, {4, 1000, 4}, {4, 100, 20}, {100, 1000, 1}}));
  Rng rng(2);
  const Index tries = 2000 / tables;
  Index alarms = 0;
  for (int trial = 0; trial < tables; ++trial) {
    MatrixXd y(examples + tries, columns);
    for (auto row : y.rowwise()) {
      double last = std::exp(3 * rng.normal());
      for (double& value : row) value = last = next(last, rng);
    }
    for (const auto& check :
         check_observations(with_examples(y.topRows(examples)), y.bottomRows(tries))) {
      alarms += check.typical ? 0 : 1;
    }
  }
  CAPTURE(kind, columns, examples);
  CHECK(alarms <= 30);  // 1% is 20, with a standard deviation of 4.4.
}

TEST_CASE("a value far out is named, whatever its column's kind") {
  MatrixXd y = normal_examples(5);
  y.col(1) = (3 * y.col(1)).array().exp();
  y.col(2) = (y.col(2).array() > 0).cast<double>();
  y.col(3).setConstant(static_cast<double>(0.1F));
  y.col(4) = 1e9 + 1e-3 * y.col(4).array();
  VectorXd ordinary(5);
  ordinary << 0, 1, 1, 0.1, 1e9;
  CHECK(columns_that_stand_out(y, ordinary).empty());
  const auto [column, value] = GENERATE(table<Index, double>(
      {{0, 6}, {0, -1e300}, {1, -1}, {1, 1e12}, {2, 3}, {3, 0.11}, {4, 1e9 + 0.01}}));
  ordinary(column) = value;
  CHECK(columns_that_stand_out(y, ordinary) == Columns{column});
}

TEST_CASE("an impossible combination of ordinary values is named") {
  MatrixXd y = normal_examples(4);
  SECTION("a sum") {
    y.col(3) = y.col(0) + y.col(1);
    const Columns named = columns_that_stand_out(y, Eigen::Vector4d(0.5, 0.5, 0, 0.5));
    CHECK(named == Columns{0, 1, 3});
    CHECK(columns_that_stand_out(y, Eigen::Vector4d(0.5, 0.5, 0, 1.00001)).empty());
  }
  SECTION("a rising curve with a heavy tail") {
    y.col(2) = (4 * y.col(1) + 0.2 * y.col(2)).array().exp();
    CHECK(columns_that_stand_out(y, Eigen::Vector4d(0, -1, 1, 0)) == Columns{1, 2});
  }
  SECTION("the hole in a ring") {
    const MatrixXd ring = y.leftCols(2).rowwise().normalized() + 0.05 * y.rightCols(2);
    CHECK(columns_that_stand_out(ring, Eigen::Vector2d(0, 0)) == Columns{0, 1});
    CHECK(columns_that_stand_out(ring, Eigen::Vector2d(0.6, 0.8)).empty());
  }
  SECTION("flags that never come together") {
    MatrixXd flags = (y.leftCols(3).array() > 0).cast<double>();
    flags.col(2) = (flags.col(0) - flags.col(1)).cwiseAbs();
    CHECK_FALSE(columns_that_stand_out(flags, Eigen::Vector3d(1, 1, 1)).empty());
    CHECK(columns_that_stand_out(flags, Eigen::Vector3d(1, 1, 0)).empty());
  }
}

TEST_CASE("a broken pair is found among many columns", "[slow]") {
  MatrixXd y = normal_examples(GENERATE(as<Index>{}, 100, 250));
  y.col(70) = y.col(20) + 0.1 * y.col(70);
  VectorXd observed = y.row(0);
  observed(20) = 1;
  observed(70) = -1;
  CHECK(columns_that_stand_out(y, observed) == Columns{20, 70});
}

TEST_CASE("an observation's messages name its columns") {
  ModelInfo info = with_examples(normal_examples(2).topRows(200));
  info.data_names = {"prey", "predators"};
  CHECK_THAT(check_observation(info, Eigen::Vector2d(20, 90)).message,
             Contains("predators is 90, while the simulations span") && Contains("far out: prey"));
  CHECK_THROWS_WITH(check_observation(info, Eigen::Vector2d(0, std::nan(""))),
                    Contains("column predators"));
  CHECK_THROWS_WITH(check_observation(info, Eigen::Vector3d::Zero()), Contains("3 values"));
  CHECK_THROWS_WITH(check_observation({}, Eigen::Vector2d::Zero()), Contains("no simulations"));
}

}  // namespace
}  // namespace condflow::test
