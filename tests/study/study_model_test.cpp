// The model of a study: saved, opened, and asked about other tables and priors.

#include <algorithm>
#include <sstream>

#include "condflow/infer.hpp"
#include "condflow/posterior/fenced_groups.hpp"
#include "condflow/posterior/study_parts.hpp"
#include "support/catch.hpp"

namespace study_model_test {

using namespace condflow;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

StudyModel reopened(const StudyModel& model) {
  std::stringstream file;
  model.save(file);
  return StudyModel::load(file);
}

/// The largest gap between two posteriors' means, in the first's standard deviations.
double shift_between(const MatrixXd& first, const MatrixXd& second) {
  const Eigen::RowVectorXd mean = first.colwise().mean();
  const Eigen::RowVectorXd sd =
      (first.rowwise() - mean).colwise().norm() / std::sqrt(static_cast<double>(first.rows()));
  return (second.colwise().mean() - mean).cwiseQuotient(sd).cwiseAbs().maxCoeff();
}

bool warns(const StudyInference& result, const std::string& code) {
  const std::vector<Warning>& all = result.report.verdict.warnings;
  return std::any_of(all.begin(), all.end(), [&](const Warning& w) { return w.code == code; });
}

/// Two arms, in words, and a dose of 0 or 1.
Study arms(double treated) {
  Rng rng(2);
  Study study{.table = MatrixXd(40, 3),
              .columns = {"arm", "dose", "y"},
              .words = {{"placebo", "drug"}, {}, {}},
              .conditions = {"arm", "dose"}};
  for (Index i = 0; i < 40; ++i) {
    const bool drug = i % 2 == 1;
    study.table.row(i) << (drug ? 2 : 1), (i < 20 ? 0 : 1), rng.normal(drug ? treated : 0, 1);
  }
  return study;
}

const StudyInference& trial_result() {
  static const StudyInference result =
      infer(Prior::parse("effect ~ uniform(0.9, 50)"),
            [](const VectorXd& x, const VectorXd& c, Rng& rng) {
              return std::array{rng.normal(c[0] == 2 ? x[0] : 0, 1)};
            },
            arms(1.2), {.simulations = 8000, .draws = 2000});
  return result;
}

TEST_CASE("a saved study of trials matches columns by name and words by spelling") {
  const StudyModel model = reopened(trial_result().model);
  const Study first = arms(1.2);
  const MatrixXd draws = model.sample(first, 2000, 1).draws;
  CHECK(shift_between(trial_result().draws, draws) < 0.15);
  CHECK(draws == trial_result().model.sample(first, 2000, 1).draws);

  Study turned{.table = first.table.rowwise().reverse(),
               .columns = {"y", "dose", "arm"},
               .words = {{}, {}, {"drug", "placebo"}}};
  turned.table.col(2) = 3 - turned.table.col(2).array();
  CHECK(model.sample(turned, 2000, 1).draws == draws);

  turned.words[2][0] = "herb";
  CHECK_THROWS_WITH(model.sample(turned, 10, 1), Catch::Contains("'arm' is 'herb'"));
  turned.columns[1] = "age";
  CHECK_THROWS_WITH(model.sample(turned, 10, 1), Catch::Contains("no column 'dose'"));
  CHECK_THROWS_WITH(StudyModel().sample(first, 10, 1), Catch::Contains("empty"));
}

TEST_CASE("a saved study says when it is asked what it has not learnt") {
  const StudyModel& model = trial_result().model;
  CHECK(warns(model.sample(arms(12), 100, 1), "left_simulations"));
  Study halved = arms(1.2);
  halved.table(3, 1) = 0.5;
  CHECK(warns(model.sample(halved, 100, 1), "new_conditions"));
  const auto under = [&](const char* prior) {
    return model.with_prior(Prior::parse(prior)).sample(arms(1.2), 1000, 1);
  };
  CHECK(warns(under("effect ~ normal(0, 10)"), "prior_past_simulations"));
  const StudyInference narrow = under("effect ~ normal(1.5, 0.02) T[1, 2]");
  CHECK(narrow.draws.mean() == Approx(1.5).margin(0.01));
  CHECK_FALSE(warns(narrow, "prior_past_simulations"));
  const StudyInference fixed = under("effect ~ uniform(1.49999, 1.50001)");
  CHECK(fixed.report.log_evidence.value_or(0) ==
        Approx(fixed.log_likelihood(MatrixXd{{1.5}}).sum()).margin(0.1));
  CHECK_THROWS_WITH(under("other ~ normal(0, 1)"), Catch::Contains("the model's parameters"));
}

Study labs() {
  Rng rng(4);
  Study study{.table = MatrixXd(24, 2), .columns = {"lab", "y"}, .group = "lab"};
  for (Index i = 0; i < 24; ++i) {
    const auto lab = static_cast<double>(i % 4);
    study.table.row(i) << lab, rng.normal(lab, 0.7);
  }
  return study;
}

const StudyInference& group_result() {
  static const StudyInference result = infer(
      Prior::parse("mean ~ normal(0, 5)\nlevel[lab] ~ normal(mean, 1.5)\nsd ~ uniform(0.1, 3)"),
      [](const VectorXd& x, Rng& rng) { return std::array{rng.normal(x[0], x[1])}; }, labs(),
      {.simulations = 6000, .draws = 2000});
  return result;
}

TEST_CASE("a saved study of groups gives its posterior again, and that of fewer groups") {
  std::stringstream file;
  group_result().model.save(file);
  CHECK_THROWS_WITH(TwoWayModel<>::load(file), Catch::Contains("StudyModel"));
  const StudyModel model = reopened(group_result().model);
  CHECK(model.shape().group == "lab");
  const StudyInference again = model.sample({labs().table, {"lab", "y"}}, 2000, 1);
  CHECK(again.names == group_result().names);
  CHECK(shift_between(group_result().draws, again.draws) < 0.2);
  CHECK(model.sample({labs().table.topRows(2), {"lab", "y"}}, 4, 1).levels.size() == 2);
}

TEST_CASE("the fenced groups' gradient matches finite differences, within the fence and beyond") {
  using namespace condflow::detail;
  std::stringstream file;
  group_result().model.save(file);
  const StudyParts parts =
      study_in(read_model_file(file, "the model"), flow_methods<GaussianFeature>(), {});
  const Design design = design_for(parts.prior, {labs().table, labs().columns, labs().words},
                                   {labs().conditions, {labs().group}});
  const StudyPosterior posterior({parts.prior, design}, parts.likelihood, design);
  const FencedGroups groups(posterior);
  const MatrixXd x{{0.1, 0.7}, {1.3, 0.8}, {14, 0.7}, {2.5, 2.999}};
  const VectorXd fence = parts.likelihood->region.fence(x);
  REQUIRE(fence.head(2).isZero());
  REQUIRE(fence.tail(2).minCoeff() > 0);
  MatrixXd gradient = MatrixXd::Zero(4, 2);
  MatrixXd unused = gradient;
  (void)groups(x, gradient);
  for (Index k = 0; k < 2; ++k) {
    MatrixXd step = MatrixXd::Zero(4, 2);
    step.col(k) << 3e-3, 3e-3, 3e-3, k == 0 ? 3e-3 : 3e-5;
    const VectorXd slopes =
        (groups(x + step, unused) - groups(x - step, unused)).cwiseQuotient(2 * step.col(k));
    for (Index g = 0; g < 4; ++g)
      CHECK(gradient(g, k) == Approx(slopes(g)).epsilon(0.02).margin(0.02));
  }
}

TEST_CASE("a saved series gives its posterior again, and refuses what it cannot follow") {
  const auto walk = [](const VectorXd& x, Rng& rng) {
    MatrixXd y = MatrixXd::Zero(30, 1);
    for (Index t = 1; t < 30; ++t) y(t) = rng.normal(x[0] * y(t - 1), 1);
    return y;
  };
  Rng rng(3);
  Study study{.table = walk(VectorXd{{0.5}}, rng), .columns = {"y"}, .series = true};
  const StudyInference first = infer(Prior::parse("kept ~ uniform(-0.9, 0.9)"), walk, study,
                                     {.simulations = 400, .draws = 2000});
  const StudyModel model = reopened(first.model);
  const StudyInference again = model.sample(study, 2000, 1);
  CHECK(shift_between(first.draws, again.draws) < 0.15);
  CHECK(again.log_likelihood(first.draws.topRows(1)) ==
        first.log_likelihood(first.draws.topRows(1)));
  CHECK(warns(model.sample({study.table.replicate(2, 1), {"y"}}, 10, 1), "new_conditions"));
  study.table(7) = 1e3;
  CHECK_THROWS_WITH(model.sample(study, 10, 1), Catch::Contains("row 8: 'y' is 1000"));
  study.table(7) = NAN;
  CHECK_FALSE(warns(model.sample(study, 10, 1), "new_gaps"));
  study.table.topRows(12).setConstant(NAN);
  CHECK(warns(model.sample(study, 10, 1), "new_gaps"));
}

TEST_CASE("version 4 studies give their recorded log-likelihoods") {
  const auto [name, recorded] = GENERATE(table<std::string, std::vector<double>>(
      {{"trials", {-0.910365, -0.956899, -1.45779, 0, -0.849309, -1.13746}},
       {"groups", {-0.949151, -1.61126, -1.46953, 0, -0.886285, -2.03898}},
       {"series", {-0.963942, -1.21161, -1.40741, 0, -0.960594, -1.59276}}}));

  const Study study{.table = MatrixXd{{1, 0.4}, {2, 1.9}, {1, -0.3}, {2, NAN}, {1, 0.8}, {2, 2.2}},
                    .columns = {"arm", "y"},
                    .words = {{"low", "high"}, {}}};
  const StudyInference result =
      StudyModel::load(CONDFLOW_TEST_DATA "/version_4/" + name + ".cflow").sample(study, 4, 1);
  const MatrixXd logs = result.log_likelihood(MatrixXd::Constant(1, result.draws.cols(), 0.7));
  CAPTURE(logs);
  for (Index i = 0; const double value : recorded) CHECK(logs(i++) == Approx(value).margin(1e-3));
}

TEST_CASE("a version 4 series draws its hidden value") {
  const Study study{.table = MatrixXd{{1, 0.4}, {2, 1.9}, {1, -0.3}, {2, NAN}, {1, 0.8}, {2, 2.2}},
                    .columns = {"arm", "y"},
                    .words = {{"low", "high"}, {}}};
  const StudyInference result =
      StudyModel::load(CONDFLOW_TEST_DATA "/version_4/series.cflow").sample(study, 4000, 1);
  REQUIRE(result.names.back() == "y[4]");
  CHECK(result.draws.col(1).mean() == Approx(1.428).margin(0.07));
}

TEST_CASE("a version 4 study with steps and a tie gives its recorded log-likelihoods") {
  const Study study{.table = MatrixXd{{1, 0.4}, {2, 2}, {3, 1.2}, {4, 4}, {5, 0.8}, {6, 2.2}},
                    .columns = {"day", "y"}};
  const StudyModel model = StudyModel::load(CONDFLOW_TEST_DATA "/version_4/steps.cflow");
  CHECK(model.info().steps == 1);
  const MatrixXd recorded{{-1.77118, -1.45134, -0.998956, -4.06999, -0.356052, -1.43507}};
  const MatrixXd logs = model.sample(study, 4, 1).log_likelihood(MatrixXd{{0.7}});
  CAPTURE(logs);
  CHECK(logs.isApprox(recorded, 1e-3));
}

}  // namespace study_model_test
