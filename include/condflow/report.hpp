#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace condflow {

/// The part of a fit that is running.
enum class Stage : std::uint8_t { network, transport };

/// One point of a learning curve, as the progress callback receives it.
///
/// Scores are mean log-densities in the units of x. The paper's direction has no density, so its
/// transport stage scores minus the energy score of its draws. A missing score is NaN.
struct Progress {
  Stage stage = Stage::network;
  Eigen::Index iteration = 0;  ///< Rounds of the network, or steps kept, so far.
  double fraction = 0;         ///< Share of this stage's budget that is spent. It may end early.
  double training_score = std::numeric_limits<double>::quiet_NaN();
  double held_out_score = std::numeric_limits<double>::quiet_NaN();
  /// Which flow of a two-way model is being fitted, such as "likelihood". Empty for a plain fit.
  std::string_view part{};
};

/// Why a fit ended.
enum class StopReason : std::uint8_t {
  held_out,      ///< Further steps did not improve the held-out score.
  converged,     ///< No point moved more than the tolerance.
  max_steps,     ///< The budget of steps was spent.
  callback,      ///< The progress callback returned false. The flow is the best one so far.
  no_transport,  ///< The transport steps were turned off.
  checkpoint,    ///< It had not ended: this is a checkpoint.
};

[[nodiscard]] constexpr std::string_view to_string(StopReason reason) {
  switch (reason) {
    case StopReason::held_out:
      return "the held-out score stopped improving";
    case StopReason::converged:
      return "the points stopped moving";
    case StopReason::max_steps:
      return "the budget of steps was spent";
    case StopReason::callback:
      return "it was interrupted";
    case StopReason::no_transport:
      return "the transport steps were turned off";
    case StopReason::checkpoint:
      return "this is a checkpoint of an unfinished fit";
  }
  return "unknown";
}

/// What happened in the last fit or update. It is saved with the flow.
struct FitReport {
  StopReason stop_reason = StopReason::held_out;
  Eigen::Index rows = 0;           ///< Usable rows, the held-out ones included.
  Eigen::Index held_out_rows = 0;  ///< Rows that decided when to stop.
  Eigen::Index dropped_rows = 0;   ///< Failed simulations: rows with NaN or infinity.
  double held_out_score = std::numeric_limits<double>::quiet_NaN();  ///< See `Progress`.
  std::vector<Progress> learning_curve;
  std::vector<std::string> warnings;  ///< Sentences to show the user.

  /// What the transport steps added to the held-out score of the layers in front of them.
  [[nodiscard]] double gain_of_steps() const {
    for (const Progress& point : learning_curve) {
      if (point.stage == Stage::transport) return held_out_score - point.held_out_score;
    }
    return 0;
  }
};

}  // namespace condflow
