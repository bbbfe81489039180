// Many series at once, and memory that reaches far back.

#include <set>
#include <sstream>

#include "condflow/infer.hpp"
#include "condflow/posterior/cell_sketch.hpp"
#include "condflow/posterior/fenced_groups.hpp"
#include "condflow/posterior/study_parts.hpp"
#include "support/normal_studies.hpp"

namespace series_test {

using namespace condflow;
using namespace normal_studies;

constexpr double kept = 0.6;
const std::vector<Index> lengths{7, 1, 4, 7, 5};

/// Each step keeps a share of the last one's distance from the level. The arm adds 0 or 1.
VectorXd wandering(const VectorXd& x, const MatrixXd& arm, Rng& rng) {
  VectorXd y(arm.rows());
  double away = 0;
  for (Index t = 0; t < y.size(); ++t) y(t) = x[0] + arm(t) + (away = rng.normal(kept * away, 1));
  return y;
}

/// The series are interleaved: first all their first steps, and so on.
struct Panel {
  Study study{.table = MatrixXd(24, 3),
              .columns = {"who", "arm", "y"},
              .conditions = {"arm"},
              .group = "who",
              .series = true};
  MatrixXd loadings = MatrixXd::Zero(30, 30);  // the rows, the mean and the levels

  Panel() {
    loadings.col(24).setConstant(2);
    loadings.bottomRightCorner(5, 5).setIdentity();
    std::vector<Index> last(5);
    for (Index step = 0, row = 0; step < 7; ++step) {
      for (std::size_t who = 0; who < 5; ++who) {
        if (step >= lengths[who]) continue;
        if (step > 0) loadings.row(row).head(24) = kept * loadings.row(last[who]).head(24);
        loadings(row, row) = loadings(row, 25 + static_cast<Index>(who)) = 1;
        study.table.row(row) << static_cast<double>(who),
            (step + static_cast<Index>(who)) % 3 == 0 ? 1 : 0, 0;
        last[who] = row++;
      }
    }
    Rng rng(1);
    study.table.col(2) = study.table.col(1) + loadings.topRows(24) * VectorXd::NullaryExpr(30, [&] {
                                                                       return rng.normal();
                                                                     }).eval();
  }

  [[nodiscard]] Exact exact() const {
    return {covariance_of(loadings), study.table.col(2) - study.table.col(1)};
  }
};

const StudyInference& panel_result() {
  static const StudyInference result =
      infer(Prior::parse("mean ~ normal(0, 2); level[who] ~ normal(mean, 1)"), wandering,
            Panel().study, {.simulations = 6000, .draws = 2000});
  return result;
}

TEST_CASE("series of several lengths and conditions give the exact posterior and evidence") {
  const Exact exact = Panel().exact();
  exact.check(panel_result().draws, 0.25);
  const InferReport& report = panel_result().report;
  CHECK(report.log_evidence.value_or(0) == Approx(exact.log_evidence).margin(0.7));
  CHECK(report.log_evidence_error.value_or(1) < 0.7);
  CHECK(report.replicates.size() >= 200);
}

TEST_CASE("the gradient through the steps of several series matches finite differences") {
  using namespace condflow::detail;
  std::stringstream file;
  panel_result().model.save(file);
  const StudyParts parts =
      study_in(read_model_file(file, "the model"), flow_methods<GaussianFeature>(), {});
  const Study study = Panel().study;
  const Design design =
      design_for(parts.prior, {study.table, study.columns}, {{"arm"}, {"who"}, true});
  const StudyPosterior posterior({parts.prior, design}, parts.likelihood, design);
  const FencedGroups groups(posterior);
  const MatrixXd x = panel_result().draws.row(0).tail(5).transpose();
  MatrixXd gradient = MatrixXd::Zero(5, 1);
  MatrixXd unused = gradient;
  (void)groups(x, gradient);
  const VectorXd slopes =
      (groups(x.array() + 0.01, unused) - groups(x.array() - 0.01, unused)) / 0.02;
  for (Index g = 0; g < 5; ++g) CHECK(gradient(g) == Approx(slopes(g)).margin(0.01));
}

TEST_CASE("series that take the same course share their batches") {
  Study study{
      .table = MatrixXd::Zero(150, 2), .columns = {"who", "y"}, .group = "who", .series = true};
  for (Index i = 0; i < 150; ++i) study.table(i, 0) = static_cast<double>(i % 60);
  std::multiset<Index> steps;
  const BatchSimulator simulator{
      .run =
          [&](const BatchSimulator::Request& request) {
            steps.insert(request.steps);
            return BatchSimulator::Reply{request.x.replicate(1, request.steps)};
          },
      .batch_size = 1000};
  const InferOptions first_round{
      .simulations = 6400, .progress = [](const InferProgress& now) { return now.simulating; }};
  CHECK_THROWS_AS(infer(Prior::parse("x ~ normal(0, 1)"), simulator, study, first_round), Error);
  CHECK(steps == std::multiset<Index>{2, 3});
}

TEST_CASE("what the prior reads must not vary within a series") {
  Study study = Panel().study;
  study.conditions.clear();
  study.groups = {"who", "arm"};
  CHECK_THROWS_WITH(
      infer(Prior::parse("level[arm] ~ normal(0, 1)"), wandering, study, {.simulations = 1000}),
      Catch::Contains("'arm' varies within a series"));
}

TEST_CASE("a memory of twenty steps is found", "[slow]") {
  const auto seasons = [](const VectorXd& x, Rng& rng) {
    VectorXd y(60);
    for (Index t = 0; t < 60; ++t) y(t) = rng.normal(t < 20 ? 0 : x[0] * y(t - 20), 1);
    return y;
  };
  Rng rng(2);
  const VectorXd y = seasons(VectorXd{{0.7}}, rng);
  const MatrixXd draws = infer(Prior::parse("x ~ normal(0, 0.5)"), seasons,
                               Study{.table = y, .columns = {"y"}, .series = true},
                               {.simulations = 1200, .draws = 1000})
                             .draws;
  const double precision = 4 + y.head(40).squaredNorm();
  CHECK(draws.mean() ==
        Approx(y.head(40).dot(y.tail(40)) / precision).margin(0.4 / std::sqrt(precision)));
}

TEST_CASE("a sketch follows a skewed log-likelihood and its gradient, and falls off beyond it") {
  const auto exact = [](const MatrixXd& x) -> VectorXd {
    return 9 * x.col(0).array() - 9 * x.col(0).array().exp() -
           (x.col(1) - x.col(0)).array().square() / 2;
  };
  Rng rng(1);
  const detail::CellSketch sketch(
      detail::normal_matrix(200, 2, rng) * Eigen::Vector2d(0.35, 1).asDiagonal(), exact, rng);
  VectorXd gradient;
  VectorXd unused;
  CHECK(sketch(VectorXd{{0.4, -1}}, gradient) ==
        Approx(exact(MatrixXd{{0.4, -1}})(0)).margin(0.01));
  CHECK(gradient(1) == Approx(1.4).margin(0.02));
  CHECK(sketch(VectorXd{{1, 9}}, gradient) < -25);
  CHECK(
      gradient(0) ==
      Approx((sketch(VectorXd{{1.001, 9}}, unused) - sketch(VectorXd{{0.999, 9}}, unused)) / 0.002)
          .epsilon(1e-3));
}

}  // namespace series_test
