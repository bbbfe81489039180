// Work folders of trials, of groups and of a series, as the released command wrote them. Never
// write them again: every later release must go on from them as they are.

#include <atomic>
#include <filesystem>

#include "support/catch.hpp"
#include "support/posteriors.hpp"

#include "condflow/infer.hpp"

namespace released_study_folders {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

const std::filesystem::path data = CONDFLOW_TEST_DATA;

/// What a folder was written for, and the exact posterior means, which are Gaussian algebra.
struct StoredStudy {
  std::string folder;
  std::string prior;
  condflow::Study study;
  Index budget = 0;
  std::vector<double> means;
};

/// With its own budget the folder needs no run, and with a larger one only the difference.
template <condflow::ConditionalSimulatorType Simulator>
void check_resumes(const StoredStudy& stored, const Simulator& simulator) {
  const posteriors::Scratch work(stored.folder);
  std::filesystem::copy(data / stored.folder, work.path, std::filesystem::copy_options::recursive);
  std::atomic<Index> runs = 0;
  const auto counted = [&](const VectorXd& x, const MatrixXd& conditions, condflow::Rng& rng) {
    ++runs;
    return simulator(x, conditions, rng);
  };
  for (const Index more : {0, 200}) {
    const condflow::StudyInference result =
        condflow::infer(condflow::Prior::parse(stored.prior), counted, stored.study,
                        {.simulations = stored.budget + more, .draws = 400, .work = work.path});
    CHECK(runs == more);
    REQUIRE(result.draws.cols() == std::ssize(stored.means));
    for (Index k = 0; const double mean : stored.means)
      CHECK(result.draws.col(k++).mean() == Approx(mean).margin(0.25));
  }
}

MatrixXd trials_table() {
  return MatrixXd{{0, 3.34}, {1, 1.34}, {0, 1.39},  {1, 2.15}, {0, 1.84}, {1, 0.6},
                  {0, 0.59}, {1, 1.25}, {0, -0.07}, {1, 1.16}, {0, 0.49}, {1, 1.71}};
}

TEST_CASE("a released folder of trials goes on") {
  check_resumes(
      {.folder = "work_2_trials",
       .prior = "level ~ normal(0, 3)\n",
       .study = {.table = trials_table(), .columns = {"dose", "y"}, .conditions = {"dose"}},
       .budget = 1000,
       .means = {0.81}},
      [](const VectorXd& x, const MatrixXd& dose, condflow::Rng& rng) {
        return std::array{rng.normal(x[0] + dose(0))};
      });
}

TEST_CASE("a released folder of groups goes on") {
  const MatrixXd table{{1, -0.91}, {2, 1.42},  {3, 1.45},  {1, -3.2}, {2, 2.19},
                       {3, 1.61},  {1, -0.74}, {2, 1.27},  {3, 2.23}, {1, 0.05},
                       {2, 0.15},  {3, 2.19},  {1, -1.54}, {2, 2.44}, {3, 0.73}};
  check_resumes({.folder = "work_2_groups",
                 .prior = "mu ~ normal(0, 3)\nsize[rat] ~ normal(mu, 1)\n",
                 .study = {.table = table,
                           .columns = {"rat", "y"},
                           .words = {{"ann", "bob", "cy"}, {}},
                           .group = "rat"},
                 .budget = 1000,
                 .means = {0.6, -0.96, 1.34, 1.47}},
                [](const VectorXd& x, const MatrixXd& /*conditions*/, condflow::Rng& rng) {
                  return std::array{rng.normal(x[0])};
                });
}

TEST_CASE("a released folder of a series goes on") {
  const VectorXd steps{{0.79, 1.42, 1.93, 1.72, 2.34, -1.46, 0.03, 0.73, 0.8, 2.8, 1.29, 1.43}};
  check_resumes({.folder = "work_2_series",
                 .prior = "drift ~ normal(0, 3)\n",
                 .study = {.table = steps, .columns = {"y"}, .series = true},
                 .budget = 500,
                 .means = {0.63}},
                [&](const VectorXd& x, const MatrixXd& /*conditions*/, condflow::Rng& rng) {
                  MatrixXd series(steps.size(), 1);
                  for (double last = 0; double& y : series.reshaped())
                    y = last = rng.normal(last / 2 + x[0]);
                  return series;
                });
}

TEST_CASE("the model in a released folder of trials answers") {
  const auto model = condflow::TwoWayModel<>::load(data / "work_2_trials" / "model.cflow");
  CHECK(model.info().data_names == std::vector<std::string>{"y", "dose"});
  const MatrixXd trials = trials_table().rowwise().reverse();
  CHECK(model.draw(trials, 1000, 1).points.mean() == Approx(0.81).margin(0.1));
  const VectorXd density = model.log_density_given_trials(VectorXd{{0.8, 1.3}}, trials);
  CHECK(density(0) - density(1) == Approx(1.5).margin(0.6));
}

}  // namespace released_study_folders
