#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace condflow {

/// A reason for doubt.
struct Warning {
  std::string code;                         ///< Stable, for programs: such as "not_settled".
  std::vector<std::string> columns{};       ///< The parameters or data concerned.
  std::map<std::string, double> figures{};  ///< The numbers behind it, by name.
  std::string text{};  ///< What is wrong, and the remedy. Its words may change.
};

/// The answer to one question of a verdict.
enum class Grade : std::uint8_t { good, doubtful, unchecked };

[[nodiscard]] constexpr std::string_view to_string(Grade grade) {
  return grade == Grade::good ? "good" : grade == Grade::doubtful ? "doubtful" : "unchecked";
}

/// Whether to trust the draws for one observation. What could not be checked is never `good`.
struct PosteriorVerdict {
  /// Are the draws this model's posterior?
  Grade accuracy = Grade::unchecked;
  /// How far the worst parameter's mean may be off, in posterior standard deviations. It is an
  /// estimate, and not a bound. There is always one if the accuracy is good.
  std::optional<double> error{};
  /// Can this model produce the data? Unchecked unless the accuracy is good.
  Grade fit = Grade::unchecked;
  std::vector<Warning> warnings{};
};

}  // namespace condflow
