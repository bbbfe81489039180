#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/detail/random.hpp"
#include "condflow/layers/front.hpp"
#include "condflow/transport/step.hpp"

namespace condflow::detail {

/// What a step looks at. Radial features only resolve a few dimensions, so each step moves one or
/// two columns of u, given a few other columns of (s, u).
struct View {
  std::vector<Index> moved;
  std::vector<Index> given;
  std::vector<double> scales;  ///< Of the given columns.
  double share = 0.1;          ///< Of the rows that a feature covers.

  [[nodiscard]] bool sees(Index column) const {
    return std::count(moved.begin(), moved.end(), column) +
               std::count(given.begin(), given.end(), column) >
           0;
  }

  /// A step without features.
  [[nodiscard]] Step step() const {
    Step step;
    step.columns = moved;
    for (const Index column : given) step.columns.push_back(column);
    step.mobility = constants(std::ssize(moved), 1);
    step.scales = constants(step.dimension(), 1);
    std::copy(scales.begin(), scales.end(), step.scales.data() + step.moved());
    return step;
  }
};

/// Proposes views. One that has just paid off is tried again; otherwise it varies a past success,
/// or makes up a new one.
class ViewSearch {
 public:
  ViewSearch(const Front& front, Index rows, Rng rng)
      : least_share_(std::clamp(fewest_covered / real(rows), finest_share, small_table_share)),
        parameters_(front.parameters()),
        summary_(front.summary_scaling.columns),
        rng_(rng) {}

  const View& propose() {
    if (repeat_) return current_;
    if (next_marginal_ < parameters_) {
      current_ = {.moved = {summary_size() + next_marginal_++},
                  .given = {},
                  .scales = {},
                  .share = marginal_share};
    } else if (!successes_.empty() && rng_.uniform() < vary_chance) {
      const double age = std::pow(rng_.uniform(), 2);  // recent ones more often
      current_ = at(successes_, nearest_index((1 - age) * real(std::ssize(successes_) - 1)));
      vary();
    } else {
      invent();
    }
    return current_;
  }

  /// Says whether the last proposal paid off.
  void report(bool paid) {
    if (paid && !repeat_) successes_.push_back(current_);
    repeat_ = paid && rng_.uniform() < repeat_chance;
  }

 private:
  /// The rows under a feature, as far as these two shares allow.
  static constexpr double fewest_covered = 40;
  static constexpr double finest_share = 0.02;
  static constexpr double small_table_share = 0.25;
  /// One column alone has rows enough for fine features.
  static constexpr double marginal_share = 0.15;
  /// A view near a success pays more often than a new one.
  static constexpr double vary_chance = 0.6;
  /// A short step leaves part of its gain for the next.
  static constexpr double repeat_chance = 0.3;
  /// Radial features resolve no more dimensions.
  static constexpr Index most_given = 6;

  [[nodiscard]] Index summary_size() const { return std::ssize(summary_); }
  Index any_parameter() { return summary_size() + random_index(parameters_, rng_); }

  void invent() {
    current_ = {.moved = {any_parameter()}, .given = {}, .scales = {}, .share = any_share()};
    // A pair costs more, and single columns do most of the work.
    constexpr double pair_chance = 0.1;
    if (rng_.uniform() < pair_chance) add_moved();
    for (Index k = random_index(most_given - 1, rng_); k >= 0; --k) add_given();
  }

  void vary() {
    // Cumulative chances of each change. Otherwise only the scales and the share change.
    constexpr double add = 0.35;
    constexpr double swap = 0.42;
    constexpr double drop = 0.5;
    constexpr double pair = 0.6;
    constexpr double unpair = 0.7;
    constexpr double rescaling = 0.6;    // the most, either way
    constexpr double largest_scale = 4;  // beyond it, one column hides the others
    const double choice = rng_.uniform();
    if (choice < add) {
      add_given();
    } else if (choice < drop && !current_.given.empty()) {
      const Index k = random_index(std::ssize(current_.given), rng_);
      current_.given.erase(current_.given.begin() + k);
      current_.scales.erase(current_.scales.begin() + k);
      if (choice < swap) add_given();
    } else if (choice < pair) {
      add_moved();
    } else if (choice < unpair && current_.moved.size() > 1) {
      const Index k = random_index(std::ssize(current_.moved), rng_);
      current_.given.push_back(at(current_.moved, k));
      current_.scales.push_back(any_scale());
      current_.moved.erase(current_.moved.begin() + k);
    }
    for (double& scale : current_.scales)
      scale = std::min(scale * log_uniform(rescaling, 1 / rescaling, rng_), largest_scale);
    current_.share = rng_.uniform() < 0.5 ? any_share() : current_.share;
  }

  double any_share() { return log_uniform(least_share_, 0.5, rng_); }

  double any_scale() {
    constexpr double blurred = 0.5;  // beside the moved columns, whose scale is 1
    constexpr double sharp = 2.5;
    return log_uniform(blurred, sharp, rng_);
  }

  void add_moved() {
    const Index column = any_parameter();
    if (std::ssize(current_.moved) < 2 && !current_.sees(column)) current_.moved.push_back(column);
  }

  /// Often the mean or scale of a moved parameter: they say where its bounds and modes lie.
  void add_given() {
    // Cumulative chances of each kind of column. Otherwise it is another parameter.
    constexpr double own_mean = 0.15;
    constexpr double own_scale = 0.3;
    constexpr double any_summary = 0.6;
    const double choice = rng_.uniform();
    Index column = any_parameter();
    if (choice < any_summary && summary_size() > 0) column = random_index(summary_size(), rng_);
    if (choice < own_scale) {
      const Index parameter =
          at(current_.moved, random_index(std::ssize(current_.moved), rng_)) - summary_size();
      const Index wanted = parameter + (choice < own_mean ? 0 : parameters_);
      const auto found = std::find(summary_.begin(), summary_.end(), wanted);
      if (found != summary_.end()) column = found - summary_.begin();
    }
    if (current_.sees(column) || std::ssize(current_.given) >= most_given) return;
    current_.given.push_back(column);
    current_.scales.push_back(any_scale());
  }

  double least_share_;  // a feature on fewer rows sees only noise
  Index parameters_;
  std::vector<Index> summary_;  // which column of the raw summary each column of s is
  Rng rng_;
  View current_;
  bool repeat_ = false;
  Index next_marginal_ = 0;
  std::vector<View> successes_;
};

}  // namespace condflow::detail
