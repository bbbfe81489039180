#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace condflow {

/// Settings of `diagnose`. None is needed.
struct DiagnosticOptions {
  /// The same seed gives the same diagnosis on any number of threads.
  std::uint64_t seed = 0;
  /// 0: as many as OpenMP offers.
  int threads = 0;
  /// Posterior draws for each simulation.
  Eigen::Index draws = 199;
  /// Of a longer table, this many rows are picked at random.
  Eigen::Index max_rows = 2000;
  /// The most that an exact posterior risks leaving any band, over all the checks together.
  double false_alarm_rate = 0.05;
  /// The error in a probability that is too small to matter: at 0.05, a 50% interval may hold the
  /// truth 45% of the time.
  double tolerance = 0.05;
  /// Empty: the posterior's own if it has some, or else x1, x2, ...
  std::vector<std::string> parameter_names{};
  /// Told the share of the rows that are done, on the calling thread.
  std::function<void(double)> progress{};
};

/// From the best to the worst.
enum class Verdict : std::uint8_t {
  calibrated,     ///< No error was found.
  slightly_off,   ///< An error is real, but not clearly above the tolerance.
  uninformative,  ///< Not miscalibrated, but no different from the prior. Only for a whole model.
  miscalibrated,  ///< An error is real, and above the tolerance by a quarter of the band's width.
};

enum class Flaw : std::uint8_t { too_narrow, too_wide, shifted, wrongly_correlated, wrong_shape };

[[nodiscard]] constexpr std::string_view to_string(Verdict verdict) {
  switch (verdict) {
    case Verdict::calibrated:
      return "calibrated";
    case Verdict::slightly_off:
      return "slightly off";
    case Verdict::uninformative:
      return "uninformative";
    case Verdict::miscalibrated:
      break;
  }
  return "miscalibrated";
}

[[nodiscard]] constexpr std::string_view to_string(Flaw flaw) {
  switch (flaw) {
    case Flaw::too_narrow:
      return "too narrow";
    case Flaw::too_wide:
      return "too wide";
    case Flaw::shifted:
      return "shifted";
    case Flaw::wrongly_correlated:
      return "wrongly correlated";
    case Flaw::wrong_shape:
      break;
  }
  return "wrong shape";
}

/// How often the truth fell in a set to which the posterior gave each probability. For an exact
/// posterior, `observed` equals `expected` but for chance.
struct CalibrationCurve {
  Eigen::VectorXd expected;  ///< 0, 0.025, ..., 1.
  Eigen::VectorXd observed;
  Eigen::VectorXd lower;  ///< The band that an exact posterior stays in at all levels at once.
  Eigen::VectorXd upper;
  double error = 0;  ///< The largest |observed − expected|.
  Verdict verdict = Verdict::calibrated;
};

struct ParameterDiagnosis {
  std::string name;
  /// It has one value in the whole table, so nothing below is filled in.
  bool constant = false;
  /// The worse of the two curves' verdicts.
  Verdict verdict = Verdict::calibrated;
  CalibrationCurve ranks;     ///< Simulation-based calibration: the truth below each quantile.
  CalibrationCurve coverage;  ///< The truth inside each central interval.
  double coverage_90 = 0;     ///< How often the central 90% interval held the truth.
  /// 1 − (mean posterior variance) / (variance of all the rows' draws together).
  double contraction = 0;
  /// How far the posterior depends on the data, from 0 to nearly 1. Unlike the contraction,
  /// it counts data that split a posterior into modes without narrowing it.
  double information = 0;
  bool informative = false;  ///< `information` is at least 0.05.
  /// R²: the share of the true values' variance that the posterior mean explains.
  double recovery = 0;
  /// For each simulation checked: the true value, the posterior mean and the central 90% interval.
  Eigen::VectorXd truth;
  Eigen::VectorXd mean;
  Eigen::VectorXd lower;
  Eigen::VectorXd upper;
  /// The values of a discrete parameter, as text. Empty for a continuous one.
  std::vector<std::string> values{};
  /// Simulations, by their true value (row) and their posterior's most probable value (column).
  Eigen::MatrixXi confusion{};
};

/// A flaw of the posterior.
struct Finding {
  Flaw flaw = Flaw::wrong_shape;
  Verdict verdict = Verdict::slightly_off;
  /// One parameter; two for a correlation; none for the posterior as a whole.
  std::vector<Eigen::Index> parameters;
  double error = 0;     ///< That of the curve which shows it.
  std::string message;  ///< A sentence for the user.
};

/// What `diagnose` found.
struct Diagnosis {
  Verdict verdict = Verdict::calibrated;
  std::string summary;            ///< The verdict in plain words.
  std::vector<Finding> findings;  ///< The worst first.
  std::vector<ParameterDiagnosis> parameters;
  /// Expected coverage of the joint regions of highest density. Empty without a density, or if a
  /// parameter is constant.
  std::optional<CalibrationCurve> coverage;
  /// Coverage of balls around random points (TARP; Lemos et al., 2023).
  CalibrationCurve tarp;
  /// The worst coverage of a sum or difference of two parameters. Empty without two that vary.
  std::optional<CalibrationCurve> pairs;
  Eigen::Index rows = 0;          ///< Simulations checked.
  Eigen::Index dropped_rows = 0;  ///< Failed simulations: rows with NaN or infinity.
  /// The widest half of the band. A smaller error can pass unseen.
  double resolution = 0;
};

namespace detail {

/// Whether it had so few rows that an error of ten percentage points could pass.
inline bool is_coarse(const Diagnosis& diagnosis) {
  constexpr double coarse = 0.1;
  return diagnosis.resolution > coarse;
}

}  // namespace detail
}  // namespace condflow
