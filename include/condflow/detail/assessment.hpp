#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/verdict.hpp"

// From what the checks found to a verdict.

namespace condflow::detail {

/// What a warning means for the verdict.
enum class Bearing : std::uint8_t { doubts_accuracy, leaves_unchecked, doubts_fit, none };

/// A code that is not listed doubts the accuracy.
inline Bearing bearing_of(std::string_view code) {
  using Entry = std::pair<std::string_view, Bearing>;
  constexpr std::array entries{Entry{"one_fit", Bearing::leaves_unchecked},
                               Entry{"few_held_out", Bearing::leaves_unchecked},
                               Entry{"unlike_simulations", Bearing::doubts_fit},
                               Entry{"stray_trial", Bearing::doubts_fit},
                               Entry{"rows_left_out", Bearing::none},
                               Entry{"unused_group", Bearing::none},
                               Entry{"condition_like_label", Bearing::none},
                               Entry{"blanks_as_outcomes", Bearing::none}};
  for (const Entry& entry : entries) {
    if (entry.first == code) return entry.second;
  }
  return Bearing::doubts_accuracy;
}

/// The largest error of a good posterior. It moves a distribution function by 0.12, and twice it
/// is where conclusions begin to change.
inline constexpr double most_good_error = 0.3;

/// An error is found from slopes at the draws. Beyond this, it may be many times the estimate.
inline constexpr double most_known_error = 1;

/// What the checks of one posterior found.
struct Assessment {
  /// In posterior standard deviations. None, or not finite, if it could not be estimated.
  std::optional<double> error{};
  std::vector<std::string> worst{};  ///< The parameters that may be off by so much.
  Index simulations = 0;             ///< That were spent, for the remedy.
  bool fit_checked = false;          ///< Whether the data were compared with simulations.
  /// The text of `unlike_simulations` gives only the finding: the verdict adds what follows.
  std::vector<Warning> warnings{};
  std::string cause{};    ///< Of a large error, if it is known. It ends in ": ".
  bool at_least = false;  ///< The error is only a floor. It can raise a doubt, but is not reported.
  bool mostly_noise = true;  ///< Whether more simulations can be expected to shrink the error.

  void add(std::optional<Warning> warning) {
    if (warning) warnings.push_back(std::move(*warning));
  }

  [[nodiscard]] bool any(Bearing bearing) const {
    return std::any_of(warnings.begin(), warnings.end(),
                       [=](const Warning& warning) { return bearing_of(warning.code) == bearing; });
  }
};

/// Errors fall as 1 / √simulations, at best.
inline Warning error_warning(const Assessment& assessment) {
  const std::string subject =
      assessment.cause +
      (assessment.worst.empty() ? "a mean" : "the mean of " + as_list(assessment.worst));
  const bool known = *assessment.error <= most_known_error;
  const std::string finding =
      subject +
      (known ? sentence(" may be off by ", assessment.at_least ? "at least " : "about ",
                        with_digits(*assessment.error, 2), " posterior standard deviations. ")
             : " may be off by a posterior standard deviation, or by many. ");
  if (!assessment.mostly_noise) {
    return {"large_error",
            assessment.worst,
            {{"error", *assessment.error}},
            finding +
                "Most of that is a fault of the learnt likelihood and not noise, so more "
                "simulations may not cure it"};
  }
  const Index halving = 4 * assessment.simulations;
  return {"large_error",
          assessment.worst,
          {{"error", *assessment.error}, {"simulations_to_halve", real(halving)}},
          finding + (known ? sentence("About ", halving, " simulations should halve that")
                           : sentence("Try ", halving, " simulations or more"))};
}

inline PosteriorVerdict settle(Assessment assessment) {
  if (assessment.error && !std::isfinite(*assessment.error)) assessment.error.reset();
  if (assessment.error > most_good_error) assessment.add(error_warning(assessment));
  PosteriorVerdict verdict{.error = assessment.error};
  if (assessment.any(Bearing::doubts_accuracy)) {
    verdict.accuracy = Grade::doubtful;
  } else if (assessment.error && !assessment.any(Bearing::leaves_unchecked)) {
    verdict.accuracy = Grade::good;
  }
  const bool accurate = verdict.accuracy == Grade::good;
  if (accurate && assessment.any(Bearing::doubts_fit)) {
    verdict.fit = Grade::doubtful;
  } else if (accurate && assessment.fit_checked) {
    verdict.fit = Grade::good;
  }
  // Beside another doubt, a small estimate has missed something, and would only mislead.
  if (!accurate && verdict.error <= most_good_error) verdict.error.reset();
  if (verdict.error > most_known_error || assessment.at_least) verdict.error.reset();
  for (Warning& warning : assessment.warnings) {
    if (warning.code != "unlike_simulations") continue;
    warning.text += accurate ? ". The model may be wrong: check the data's units, the prior's "
                               "range, and what the simulator leaves out"
                             : ". The posterior is itself in doubt, so that need not be the "
                               "model's fault";
  }
  verdict.warnings = std::move(assessment.warnings);
  return verdict;
}

inline std::vector<std::string> warning_texts(const PosteriorVerdict& verdict) {
  std::vector<std::string> texts;
  texts.reserve(verdict.warnings.size());
  for (const Warning& warning : verdict.warnings) texts.push_back(warning.text);
  return texts;
}

}  // namespace condflow::detail
