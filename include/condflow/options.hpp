#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "condflow/report.hpp"

namespace condflow {

/// The closed interval that a parameter lies in. Either end may be infinite.
struct Bounds {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();
};

/// The layers that a fit may use. It leaves out any that does not help on held-out rows.
struct Layers {
  bool warp = true;       ///< A logarithmic warp of skewed or heavy-tailed columns.
  bool linear = true;     ///< Linear regression of x on y.
  bool kernel = true;     ///< A Gaussian process for the conditional mean, on small tables.
  bool network = true;    ///< Small networks for the conditional mean and covariance.
  bool transport = true;  ///< The transport steps.
  bool mixture = true;    ///< A mixture for each parameter, before the steps. It needs `network`.
};

/// Which way the transport steps are fitted.
enum class Direction : std::uint8_t {
  to_gaussian,  ///< From the data to N(0, I). The flow has a density of its own.
  to_data,      ///< From a sampled reference to the data, as in Alfonso et al. (2023).
};

/// Settings of `Direction::to_data`. Distances are measured between standardised columns.
struct PaperOptions {
  /// λ in the cost ½(λ|Δy|² + |Δx|²). Infinity keeps y still.
  double lambda = std::numeric_limits<double>::infinity();
  /// One cost weight for each coordinate of (y, x), in place of λ. Infinity freezes a coordinate.
  Eigen::VectorXd weights{};
  /// Draws of x from the reference ρ(x), one a row. Empty: the table's own x, so ρ = μ(y)μ(x).
  Eigen::MatrixXd reference{};
  /// Points that stand for ρ, each the y of one row with another draw of x. At least one a row.
  Eigen::Index reference_points = 10'000;
  /// Draws of x from the reference that ride along at `Options::focus`, to end as posterior draws.
  Eigen::MatrixXd markers{};
  /// p, the number of features in a step.
  Eigen::Index features = 10;
  /// n_p in the bandwidth rule. Of several values, cross-validation picks one.
  std::vector<double> bandwidth_mass{0.01};
  /// m₀ and the midpoint in m(t) = 1 + m₀ / (1 + exp(10 (t / t_max − midpoint))).
  double schedule_height = 10;
  double schedule_midpoint = 0.5;
  /// ε: the fit ends when no point moves further in a step.
  double tolerance = 1e-6;
};

/// Normal measurement noise on a data column y. Its variance is sd² + (relative × y)².
struct Noise {
  double sd = 0;
  double relative = 0;
};

/// Whether a parameter takes a few values, or any. The `guess` is that a few whole numbers are
/// discrete, unless they look like a grid.
enum class ParameterKind : std::uint8_t { guess, continuous, discrete };

/// A user's summary of one row of data.
using Summary = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

/// Settings of a fit. None is needed.
struct Options {
  /// The same seed gives the same flow on any number of threads.
  std::uint64_t seed = 0;
  /// 0: as many as OpenMP offers.
  int threads = 0;
  /// One for each parameter, or none.
  std::vector<Bounds> bounds{};
  /// Names for messages, plots and the model file. Empty: x1, x2, ... and y1, y2, ...
  std::vector<std::string> parameter_names{};
  std::vector<std::string> data_names{};
  Layers layers{};
  /// Replaces each row of y before any layer sees it. Pass it to `load` again.
  Summary summary{};
  /// An observation near which the flow should be most accurate.
  std::optional<Eigen::VectorXd> focus{};
  /// t_max, the most steps to try. Empty: the library's choice, now 2000.
  std::optional<Eigen::Index> max_steps{};
  /// Share of the rows that decides when to stop. Only `Direction::to_data` accepts 0.
  double held_out_fraction = 0.1;
  /// Called on the fitting thread as the fit goes on. Return false to stop it.
  std::function<bool(const Progress&)> progress{};
  /// A file that gets the best flow so far, when the steps begin and then every so many seconds.
  std::filesystem::path checkpoint{};
  double checkpoint_seconds = 60;
  Direction direction = Direction::to_gaussian;
  PaperOptions paper{};
  /// NaN in the data is a gap, and no failed simulation. An observation may then have any gaps.
  bool allow_missing = false;
  /// Added to the simulated data: one for each column, or one for all. Empty: none, except that a
  /// noise-free table gets a trace.
  std::vector<Noise> noise{};
  /// One for each parameter, or none.
  std::vector<ParameterKind> kinds{};
  /// For each parameter, or for none: the words that its values 1, 2, ... stand for, if any.
  std::vector<std::vector<std::string>> labels{};
  /// Long rows of data may be replaced by a few numbers, if those do better on held-out rows.
  bool compress = true;

  /// For a `TwoWayModel`: the names of the data columns that were set and not measured, such as a
  /// dose. The likelihood is of the others, given these.
  std::vector<std::string> conditions{};
  /// Likewise. For each data column, or for none: the words that its values 1, 2, ... stand for.
  std::vector<std::vector<std::string>> data_labels{};
};

/// Algorithm 1 of Alfonso et al. (2023): transport steps alone, from μ(y)μ(x) to the data.
[[nodiscard]] inline Options paper_preset() {
  return {.layers = {.warp = false, .linear = false, .kernel = false, .network = false},
          .held_out_fraction = 0,
          .direction = Direction::to_data};
}

}  // namespace condflow
