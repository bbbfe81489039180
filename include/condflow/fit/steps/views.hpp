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
      : least_share_(std::clamp(40.0 / real(rows), 0.02, 0.25)),
        parameters_(front.parameters()),
        summary_(front.summary_scaling.columns),
        rng_(rng) {}

  const View& propose() {
    if (repeat_) return current_;
    if (next_marginal_ < parameters_) {
      current_ = {
          .moved = {summary_size() + next_marginal_++}, .given = {}, .scales = {}, .share = 0.15};
    } else if (!successes_.empty() && rng_.uniform() < 0.6) {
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
    repeat_ = paid && rng_.uniform() < 0.3;
  }

 private:
  [[nodiscard]] Index summary_size() const { return std::ssize(summary_); }
  Index any_parameter() { return summary_size() + random_index(parameters_, rng_); }

  void invent() {
    current_ = {.moved = {any_parameter()}, .given = {}, .scales = {}, .share = any_share()};
    if (rng_.uniform() < 0.1) add_moved();
    for (Index k = random_index(5, rng_); k >= 0; --k) add_given();
  }

  void vary() {
    const double choice = rng_.uniform();
    if (choice < 0.35) {
      add_given();
    } else if (choice < 0.5 && !current_.given.empty()) {
      const Index k = random_index(std::ssize(current_.given), rng_);
      current_.given.erase(current_.given.begin() + k);
      current_.scales.erase(current_.scales.begin() + k);
      if (choice < 0.42) add_given();
    } else if (choice < 0.6) {
      add_moved();
    } else if (choice < 0.7 && current_.moved.size() > 1) {
      const Index k = random_index(std::ssize(current_.moved), rng_);
      current_.given.push_back(at(current_.moved, k));
      current_.scales.push_back(any_scale());
      current_.moved.erase(current_.moved.begin() + k);
    }
    for (double& scale : current_.scales)
      scale = std::min(scale * log_uniform(0.6, 1 / 0.6, rng_), 4.0);
    current_.share = rng_.uniform() < 0.5 ? any_share() : current_.share;
  }

  double any_share() { return log_uniform(least_share_, 0.5, rng_); }
  double any_scale() { return log_uniform(0.5, 2.5, rng_); }

  void add_moved() {
    const Index column = any_parameter();
    if (std::ssize(current_.moved) < 2 && !current_.sees(column)) current_.moved.push_back(column);
  }

  /// Often the mean or scale of a moved parameter: they say where its bounds and modes lie.
  void add_given() {
    const double choice = rng_.uniform();
    Index column = any_parameter();
    if (choice < 0.6 && summary_size() > 0) column = random_index(summary_size(), rng_);
    if (choice < 0.3) {
      const Index parameter =
          at(current_.moved, random_index(std::ssize(current_.moved), rng_)) - summary_size();
      const Index wanted = parameter + (choice < 0.15 ? 0 : parameters_);
      const auto found = std::find(summary_.begin(), summary_.end(), wanted);
      if (found != summary_.end()) column = found - summary_.begin();
    }
    if (current_.sees(column) || std::ssize(current_.given) >= 6) return;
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
