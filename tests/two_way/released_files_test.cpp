// Never write these files again: every later release must open them as they are.

#include <filesystem>
#include <fstream>

#include "support/catch.hpp"
#include "support/posteriors.hpp"

namespace released_files_test {

using namespace posteriors;

const std::filesystem::path data = CONDFLOW_TEST_DATA;

/// Each line holds x, then y, then a log-density.
void check_recorded(const std::string& name, const condflow::ModelInfo& info,
                    const std::function<VectorXd(const MatrixXd&, const MatrixXd&)>& log_density) {
  std::ifstream recorded(data / (name + ".txt"));
  MatrixXd x(1, std::ssize(info.parameter_names));
  MatrixXd y(1, std::ssize(info.data_names));
  for (int line = 0; line < 8; ++line) {
    double expected = 0;
    for (double& value : x.reshaped()) recorded >> value;
    for (double& value : y.reshaped()) recorded >> value;
    REQUIRE(recorded >> expected);
    CHECK(log_density(x, y)(0) == Approx(expected).margin(1e-3));
  }
}

TEST_CASE("version 2 and 3 flows give their recorded values") {
  const std::string name =
      GENERATE("version_2/relations", "version_2/curve", "version_3/extremes", "version_3/kinds");
  const auto flow = problems::Flow::load(data / (name + ".cflow"));
  check_recorded(name, flow.info(),
                 [&](const MatrixXd& x, const MatrixXd& y) { return flow.log_density(x, y); });
}

TEST_CASE("version 2 and 3 two-way models give their recorded values") {
  const std::string name =
      GENERATE("version_2/two_way", "version_2/learnt_prior", "version_2/other_rows",
               "version_3/products", "version_3/conditions");
  const auto model = TwoWay::load(data / (name + ".cflow"));
  check_recorded(name, model.info(), [&](const MatrixXd& x, const MatrixXd& y) {
    return model.unnormalised_log_density(x, y);
  });
}

TEST_CASE("a version 1 work folder is extended") {
  const Scratch work("released");
  std::filesystem::copy(data / "work_1", work.path, std::filesystem::copy_options::recursive);
  const auto result = condflow::infer(Prior::parse("x ~ normal(0, 1)"), plus_noise(1),
                                      problems::one(1), {.simulations = 300, .work = work.path});
  CHECK(result.report.rounds.at(0).simulations == 70);
  CHECK(result.report.rounds.at(0).failed == 1);
  CHECK(result.draws.mean() == Approx(0.5).margin(0.2));
}

}  // namespace released_files_test
