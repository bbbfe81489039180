// Uses every public name as a user's program may. These programs are released: add to this file,
// and never change what is here. tests/mpi does the same for condflow/mpi.hpp.

#include <array>
#include <condflow/condflow.hpp>
#include <condflow/diagnostics.hpp>
#include <condflow/plot.hpp>
#include <filesystem>
#include <limits>
#include <numbers>
#include <random>
#include <sstream>
#include "support/catch.hpp"

namespace released {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Flow = condflow::ConditionalFlow<>;
namespace plot = condflow::plot;

constexpr double unbounded = std::numeric_limits<double>::infinity();
const VectorXd observed{{1.0, -1.0}};

/// The posterior is N(y / 2, I / 2).
condflow::Simulations table(Index rows, std::uint64_t seed) {
  const auto prior = [](condflow::Rng& rng) { return std::array{rng.normal(), rng.normal(0, 1)}; };
  const auto simulator = [](const VectorXd& x, condflow::Rng& rng) {
    return std::vector{rng.normal(x(0)), std::normal_distribution(x(1), 1.0)(rng)};
  };
  static_assert(condflow::PriorType<decltype(prior)>);
  static_assert(condflow::SimulatorType<decltype(simulator)>);
  return condflow::simulate(prior, simulator, rows, seed, /*threads=*/1);
}

const Flow& linear_flow() {
  static const condflow::Simulations runs = table(1000, 1);
  static const Flow flow =
      Flow::fit(runs.x, runs.y, {.layers = {.kernel = false, .network = false}});
  return flow;
}

struct Radial {
  static constexpr std::string_view name = "radial";
  template <class Array>
  static condflow::Profile<Array> profile(const Array& t) {
    return {.value = (-t).exp(), .first = -(-t).exp(), .second = (-t).exp()};
  }
};

struct General {
  static constexpr std::string_view name = "general";
  static double value(const VectorXd& z, const VectorXd& centre, double bandwidth);
  static VectorXd gradient(const VectorXd& z, const VectorXd& centre, double bandwidth);
};

static_assert(condflow::RadialFeature<Radial> && condflow::GeneralFeature<General>);
static_assert(condflow::FeatureType<Radial> && condflow::FeatureType<General>);
static_assert(std::same_as<Flow, condflow::ConditionalFlow<double, condflow::GaussianFeature>>);
static_assert(std::same_as<condflow::ConditionalFlow<float>::Matrix, Eigen::MatrixXf>);
static_assert(std::derived_from<condflow::Error, std::runtime_error>);
static_assert(std::uniform_random_bit_generator<condflow::Rng>);
static_assert(condflow::Posterior<Flow>);

// Saved models hold these names.
static_assert(condflow::GaussianFeature::name == "gaussian");
static_assert(condflow::ErfFeature::name == "erf");
static_assert(condflow::InverseMultiquadricFeature::name == "inverse_multiquadric");
static_assert(condflow::PolynomialFeature<3>::name == "polynomial_3");

TEST_CASE("the interface of a fit") {
  const condflow::Simulations runs = table(600, 2);
  CHECK((runs.failed == 0 && runs.first_failure.empty()));
  CHECK(condflow::Rng(1, /*stream=*/2).uniform(2, 3) == Approx(2 + condflow::Rng(1, 2).uniform()));

  const std::filesystem::path file = "interface.cflow";
  const condflow::Summary doubled = [](const VectorXd& y) { return VectorXd(2 * y); };
  condflow::Progress last;
  const condflow::Options options{
      .seed = 7,
      .threads = 1,
      .bounds = {{.lower = -9, .upper = 9}, condflow::Bounds{}},
      .parameter_names = {"a", "b"},
      .data_names = {"u", "v"},
      .layers =
          {.warp = true, .linear = true, .kernel = false, .network = false, .transport = true},
      .summary = doubled,
      .focus = observed,
      .max_steps = 5,
      .held_out_fraction = 0.2,
      .progress = [&](const condflow::Progress& point) { return last = point, true; },
      .checkpoint = file,
      .checkpoint_seconds = 100,
      .direction = condflow::Direction::to_gaussian,
      .paper = condflow::PaperOptions{}};
  Flow flow = Flow::fit(runs.x, runs.y, options);
  CHECK((last.stage == condflow::Stage::transport && last.stage != condflow::Stage::network));
  CHECK((last.iteration <= 10 && last.fraction < 1));
  CHECK(last.training_score == Approx(last.held_out_score).margin(1));
  CHECK(Flow::load(file, doubled).report().stop_reason == condflow::StopReason::checkpoint);

  const condflow::FitReport& report = flow.report();
  CHECK((report.rows == 600 && report.held_out_rows > 0 && report.dropped_rows == 0));
  CHECK(report.held_out_score == Approx(-2.14).margin(0.4));
  CHECK((!report.learning_curve.empty() && report.warnings.empty()));
  using enum condflow::StopReason;
  for (const auto reason : {held_out, converged, max_steps, callback, no_transport, checkpoint}) {
    CHECK(condflow::to_string(reason) != "unknown");
  }

  const condflow::Simulations more = table(400, 3);
  flow.update(more.x, more.y, {.max_steps = 5});
  flow.save(file);
  const condflow::ModelInfo info = Flow::load(file, doubled).info();
  std::filesystem::remove(file);
  CHECK(
      (info.parameter_names[1] == "b" && info.data_names[0] == "u" && info.feature == "gaussian"));
  CHECK((info.bounds[0].upper == 9 && info.bounds[1].lower == -unbounded));
  CHECK((info.direction == condflow::Direction::to_gaussian && info.layers.linear));
  CHECK((info.steps <= 15 && info.rows == 1000 && info.focus == observed));
  CHECK((info.example_x.rows() == 600 && info.example_y.cols() == 2));
}

TEST_CASE("the interface of a fitted flow") {
  std::stringstream stream;
  linear_flow().save(stream);
  const Flow flow = Flow::load(stream);
  const Flow::Matrix draws = flow.sample(observed, 2000, /*seed=*/1);
  const Flow::Rows some = draws.topRows(5);
  const Flow::Vector log_p = flow.log_density(some, observed);
  CHECK(draws.col(0).mean() == Approx(0.5).margin(0.15));
  CHECK(flow.mode(observed)(1) == Approx(flow.mode(observed, /*seed=*/2)(1)).margin(0.01));

  const Flow::Mapped image = flow.to_reference(some, observed);
  CHECK(log_p(0) == Approx(image.log_determinant(0) - image.points.row(0).squaredNorm() / 2 -
                           std::log(2 * std::numbers::pi)));
  CHECK(flow.from_reference(image.points, observed).points.isApprox(some, 1e-8));
  CHECK_THROWS_AS(flow.sample(VectorXd::Zero(3), 1, 1), condflow::Error);
}

TEST_CASE("the interface of the paper's algorithm") {
  const condflow::Simulations runs = table(300, 4);
  condflow::Options options = condflow::paper_preset();
  options.focus = observed;
  options.max_steps = 40;
  options.paper = {.lambda = 1000,
                   .weights = VectorXd{{unbounded, unbounded, 1, 1}},
                   .reference = table(1000, 5).x,
                   .reference_points = 1000,
                   .markers = table(500, 6).x,
                   .features = 10,
                   .bandwidth_mass = {0.01},
                   .schedule_height = 10,
                   .schedule_midpoint = 0.5,
                   .tolerance = 1e-6};
  const Flow flow = Flow::fit(runs.x, runs.y, options);
  CHECK(flow.info().direction == condflow::Direction::to_data);
  CHECK(flow.markers().col(0).mean() == Approx(0.5).margin(0.3));
  const Flow::LogDensity prior = [](const VectorXd& x) { return -x.squaredNorm() / 2; };
  const VectorXd log_p = flow.log_density(MatrixXd{{0.5, -0.5}, {-1.0, 1.0}}, observed, prior);
  CHECK(log_p(0) > log_p(1));
}

TEST_CASE("the interface of the diagnostics") {
  const condflow::Simulations fresh = table(300, 7);
  const condflow::DiagnosticOptions options{.seed = 1,
                                            .threads = 1,
                                            .draws = 39,
                                            .max_rows = 200,
                                            .false_alarm_rate = 0.001,
                                            .tolerance = 0.05,
                                            .parameter_names = {"a", "b"}};
  const condflow::Diagnosis good = condflow::diagnose(linear_flow(), fresh.x, fresh.y, options);
  CHECK((good.verdict == condflow::Verdict::calibrated && !good.summary.empty()));
  CHECK((good.rows == 200 && good.dropped_rows == 0 && good.resolution > 0));
  const condflow::ParameterDiagnosis& a = good.parameters[0];
  CHECK((a.name == "a" && !a.constant && a.informative && a.verdict == good.verdict));
  CHECK(a.coverage_90 == Approx(0.9).margin(0.1));
  for (const double share : {a.contraction, a.information, a.recovery}) {
    CHECK(share == Approx(0.5).margin(0.2));
  }
  CHECK((a.truth.size() == 200 && a.lower(0) < a.mean(0) && a.mean(0) < a.upper(0)));
  for (const condflow::CalibrationCurve& curve :
       {a.ranks, a.coverage, good.coverage.value(), good.tarp, good.pairs.value()}) {
    CHECK(curve.error == Approx((curve.observed - curve.expected).cwiseAbs().maxCoeff()));
    CHECK((curve.lower(20) < curve.upper(20) && curve.verdict == good.verdict));
  }

  const condflow::Diagnosis bad = condflow::diagnose(linear_flow(), fresh.x, -fresh.y);
  const condflow::Finding& finding = bad.findings.at(0);
  CHECK((finding.flaw == condflow::Flaw::too_narrow && finding.parameters.size() == 1));
  CHECK((finding.verdict == condflow::Verdict::miscalibrated && finding.error > 0.05));
  CHECK_FALSE(finding.message.empty());
  CHECK(to_string(condflow::Verdict::slightly_off) != to_string(condflow::Verdict::uninformative));
  using enum condflow::Flaw;
  for (const auto flaw : {too_wide, shifted, wrongly_correlated, wrong_shape}) {
    CHECK(to_string(flaw) != to_string(finding.flaw));
  }

  const condflow::ModelInfo& info = linear_flow().info();
  const condflow::ObservationCheck far = condflow::check_observation(info, VectorXd{{0.0, 1e3}});
  CHECK((!far.typical && far.columns == std::vector<Index>{1} && !far.message.empty()));
  CHECK(condflow::check_observations(info, MatrixXd::Zero(3, 2)).at(2).typical);

  for (const plot::Figure& figure :
       {plot::ranks(good), plot::coverage(good), plot::joint_coverage(good), plot::recovery(good),
        plot::learning_curve(linear_flow().report())}) {
    CHECK(figure.svg().starts_with("<svg"));
  }
}

TEST_CASE("the interface of the plots") {
  const MatrixXd draws = table(200, 8).x;
  const plot::CornerOptions options{.names = {"first", "second"},
                                    .label = "ours",
                                    .truth = observed,
                                    .truth_label = "known",
                                    .second = table(200, 9).x,
                                    .second_label = "theirs"};
  CHECK_THAT(plot::corner(draws, options).svg(), Catch::Contains("theirs"));
  CHECK_THAT(plot::corner(draws).svg(), Catch::Contains("x2"));

  plot::Figure figure(
      plot::Layout{.rows = 1, .columns = 2, .width = 200, .height = 100, .shared_axes = false});
  const plot::Style style{.colour = plot::Colour{.rgb = 0x123456},
                          .label = "styled",
                          .size = 2,
                          .opacity = 0.5,
                          .dashed = true,
                          .marker = plot::Marker::triangle};
  const VectorXd x{{0.0, 1.0}};
  plot::Panel& panel = figure.title("whole").panel(0, 1).title("part").labels("across", "up");
  panel.x_range(-1, 2).y_range(-1, 2).line(x, x, style).band(x, x, 2 * x, {.colour = plot::blue});
  panel.points(x, x, {.colour = plot::orange, .marker = plot::Marker::circle});
  panel.vertical_line(0, {.colour = plot::green}).horizontal_line(0, {.colour = plot::red});
  panel.contours(x, x, MatrixXd::Identity(2, 2), {0.5}, {.colour = plot::purple});
  figure.panel()
      .histogram(x, {.colour = plot::grey}, /*bins=*/4)
      .line(x, x, {.colour = plot::black});
  CHECK_THAT(figure.svg(), Catch::Contains("#123456") && Catch::Contains("across"));
  figure.save("interface.svg");
  CHECK(std::filesystem::remove("interface.svg"));
}

}  // namespace released

namespace released {

TEST_CASE("the interface for kinds of problem") {
  condflow::Simulations runs = table(300, 5);
  runs.x.col(1) = 1 + (runs.x.col(1).array() > 0).cast<double>();
  using enum condflow::ParameterKind;
  static_assert(guess != continuous);
  const Flow flow = Flow::fit(runs.x, runs.y,
                              {.layers = {.kernel = false, .network = false, .transport = false},
                               .allow_missing = true,
                               .noise = {condflow::Noise{.sd = 0.1, .relative = 0.01}},
                               .kinds = {continuous, discrete},
                               .labels = {{}, {"low", "high"}},
                               .compress = false});
  const condflow::ModelInfo& info = flow.info();
  CHECK((info.allow_missing && !info.noise_free && info.noise.size() == 2));
  CHECK(info.discrete_values.at(1) == std::vector<double>{1, 2});
  const condflow::Diagnosis diagnosis = condflow::diagnose(flow, runs.x, runs.y, {.max_rows = 20});
  CHECK(diagnosis.parameters.at(1).values == info.labels.at(1));
  CHECK(diagnosis.parameters.at(1).confusion.sum() == 20);
  CHECK(plot::corner(flow.sample(observed, 50, 1),
                     {.discrete_values = info.discrete_values, .value_labels = info.labels})
            .svg()
            .find(">high<") != std::string::npos);
}

}  // namespace released
