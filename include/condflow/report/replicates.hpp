#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "condflow/report/estimate_figures.hpp"
#include "condflow/study/design.hpp"

// A study's data against tables that were simulated from its posterior.

namespace condflow::detail::reports {

inline const plot::Style observed_style{.colour = plot::black};

/// One number for each row: as observed, and in a column for each replicate. NaN is a blank.
struct Measure {
  std::string name;
  VectorXd observed;
  MatrixXd simulated;

  /// 1 where the value is this one, and 0 where it is another.
  [[nodiscard]] Measure indicator(double value, const std::string& word) const {
    const auto is = [value](double cell) {
      return std::isnan(cell) ? cell : cell == value ? 1.0 : 0.0;
    };
    return {name + " = " + word, observed.unaryExpr(is), simulated.unaryExpr(is)};
  }

  [[nodiscard]] Measure without(double value) const {
    const auto other = [value](double cell) { return cell == value ? not_a_number : cell; };
    return {name, observed.unaryExpr(other), simulated.unaryExpr(other)};
  }

  /// Only in the rows where another measure has this value.
  [[nodiscard]] Measure where(const Measure& other, double value) const {
    return {name, (other.observed.array() == value).select(observed, not_a_number),
            (other.simulated.array() == value).select(simulated, not_a_number)};
  }

  /// A value such as −999 for no answer, which is repeated far beyond all others.
  [[nodiscard]] std::optional<double> code() const {
    constexpr double far = 5;  // times their range
    const SortedValues all(observed);
    if (all.size() < 2) return std::nullopt;
    for (const double end : {all.lowest(), all.highest()}) {
      const SortedValues rest(without(end).observed);
      if (rest.size() == 0 || (simulated.array() == end).count() < 2) continue;
      const double range = rest.highest() - rest.lowest();
      if (range > 0 && std::abs(end - rest.quantile(0.5)) > far * range) return end;
    }
    return std::nullopt;
  }
};

inline Measure measure_of(const Design& table, const std::vector<MatrixXd>& replicates,
                          Index column) {
  Measure measure{at(table.data.names, column), table.data.values.col(column),
                  MatrixXd(table.rows(), std::ssize(replicates))};
  for (Index r = 0; r < std::ssize(replicates); ++r) {
    const MatrixXd& one = at(replicates, r);
    require(one.rows() == table.rows() && one.cols() == table.data.size(),
            "a replicate must have the observed rows, and the columns that the simulator writes");
    measure.simulated.col(r) = one.col(column);
  }
  return measure;
}

/// A statistic as observed, and over the replicates.
struct Comparison {
  double observed;
  Estimate simulated;
};

inline Comparison compare(const Measure& measure, const std::vector<Index>& rows,
                          double Estimate::*statistic) {
  const MatrixXd some = picked(measure.simulated, rows);
  VectorXd simulated(some.cols());
  for (Index r = 0; r < some.cols(); ++r) simulated(r) = Estimate(some.col(r)).*statistic;
  return {Estimate(picked_values(measure.observed, rows)).*statistic, Estimate(simulated)};
}

/// The rows, in parts along an axis.
struct Partition {
  std::string name;
  std::vector<std::vector<Index>> parts{};
  std::vector<double> places{};
  std::vector<Tick> words{};  ///< For places that are no numbers.
  bool upright = false;  ///< Whether the places run down the side, which has room for many words.
};

/// A part for each value if they are few, and else parts of about equal size.
inline Partition by_condition(const NamedColumns& conditions, Index column) {
  constexpr Index most_values = 12;
  constexpr Index ranges = 8;
  const VectorXd values = conditions.values.col(column);
  const Names& words = at(conditions.words, column);
  std::map<double, std::vector<Index>> rows;
  for (Index i = 0; i < values.size(); ++i) rows[values(i)].push_back(i);
  const Index least =
      !words.empty() || std::ssize(rows) <= most_values ? 1 : ceil_div(values.size(), ranges);
  const bool is_a_switch = rows.size() == 2 && rows.rbegin()->first - rows.begin()->first == 1;
  Partition partition{at(conditions.names, column)};
  for (const auto& [value, own] : rows) {
    if (partition.parts.empty() || std::ssize(partition.parts.back()) >= least)
      partition.parts.emplace_back();
    partition.parts.back().insert(partition.parts.back().end(), own.begin(), own.end());
    if (!words.empty() || is_a_switch)
      partition.words.push_back({value, conditions.text(own.front(), column)});
  }
  for (const auto& part : partition.parts)
    partition.places.push_back(Estimate(picked_values(values, part)).mean);
  return partition;
}

/// In the order of their simulated means. That of the observed ones would show a false trend.
inline Partition by_group(const Design& table, const Grouping& factor, const Measure& measure) {
  std::vector<std::vector<Index>> groups(factor.levels.size());
  for (Index i = 0; i < table.rows(); ++i) at(groups, at(factor.level_of, i)).push_back(i);
  VectorXd means(std::ssize(groups));
  for (Index g = 0; g < means.size(); ++g) {
    const double median = compare(measure, at(groups, g), &Estimate::mean).simulated.median;
    means(g) = std::isnan(median) ? infinity : median;
  }
  constexpr std::size_t most_named = 60;
  Partition partition{.name = factor.name + ", in order", .upright = groups.size() <= most_named};
  for (const Index g : highest_first(-means)) {
    partition.parts.push_back(at(groups, g));
    partition.places.push_back(real(std::ssize(partition.parts)));
    if (partition.upright)
      partition.words.push_back({partition.places.back(), at(factor.levels, g)});
  }
  return partition;
}

/// Each part's observed statistic, on the central 90% of the simulated ones.
inline plot::Figure partition_figure(const Measure& measure, const Partition& partition,
                                     double Estimate::*statistic, const std::string& label) {
  constexpr double widest_bar = 9;
  const Index count = std::ssize(partition.parts);
  VectorXd observed(count);
  Polylines bars;
  for (Index p = 0; p < count; ++p) {
    const Comparison both = compare(measure, at(partition.parts, p), statistic);
    observed(p) = both.observed;
    for (const double end : {both.simulated.low, both.simulated.high, not_a_number}) {
      bars.emplace_back(at(partition.places, p), end);
    }
  }
  constexpr double line_height = 14;
  plot::Figure figure(
      {.width = small_panel.width,
       .height = std::max(small_panel.height, partition.upright ? line_height * real(count) : 0)});
  plot::Panel& panel = figure.panel().labels(partition.name, label);
  PanelContent& content = PanelAccess::content(panel);
  content.x.named = partition.words;
  if (!partition.words.empty())
    panel.x_range(partition.places.front() - 0.5, partition.places.back() + 0.5);
  const double width = partition.upright
                           ? widest_bar
                           : std::clamp(small_panel.width / real(2 * count), 1.0, widest_bar);
  content.marks.push_back({MarkShape::line, {.size = width, .opacity = 0.5}, bars});
  panel.points(VectorXd::Map(partition.places.data(), count), observed, observed_style);
  if (!partition.upright) return figure;
  std::swap(content.x, content.y);
  for (Mark& mark : content.marks) {
    for (Eigen::Vector2d& point : mark.points) point.reverseInPlace();
  }
  return figure;
}

/// The observed values over the simulated ones, whatever their rows.
inline plot::Figure spread_figure(const Measure& measure, const Names& words) {
  plot::Figure figure(small_panel);
  draw_over(figure.panel().labels(measure.name, ""), measure.observed, observed_style,
            VectorXd::Map(measure.simulated.data(), measure.simulated.size()), {}, words);
  PanelAccess::content(figure.panel()).marks.back().shape = MarkShape::line;  // the tints would mix
  return figure;
}

/// How much each value is like the one so many rows before it.
inline plot::Figure memory_figure(const Design& table, const Measure& measure) {
  constexpr Index most_lags = 8;
  const Index lags = std::min(most_lags, table.steps() - 1);
  const auto correlations = [&](const VectorXd& series) {
    const Estimate e(series);
    const VectorXd z =
        series.unaryExpr([&](double y) { return std::isfinite(y) ? (y - e.mean) / e.sd : 0.0; });
    VectorXd found = constants(lags, 0);
    for (Index i = 0; i < z.size(); ++i) {
      for (Index k = 1; k <= std::min(lags, table.step_of(i)); ++k)
        found(k - 1) += z(i) * z(table.row(table.block_of(i), table.step_of(i) - k));
    }
    return VectorXd(found / z.squaredNorm());
  };
  Measure memory{measure.name, correlations(measure.observed),
                 MatrixXd(lags, measure.simulated.cols())};
  for (Index r = 0; r < memory.simulated.cols(); ++r)
    memory.simulated.col(r) = correlations(measure.simulated.col(r));
  Partition partition{"lag, in steps"};
  for (Index k = 0; k < lags; ++k) {
    partition.parts.push_back({k});
    partition.places.push_back(real(k + 1));
  }
  return partition_figure(memory, partition, &Estimate::mean, "autocorrelation");
}

/// A measure by each condition, by group, and over time.
inline void add_comparisons(const Design& table, const Measure& measure,
                            std::vector<plot::Figure>& figures) {
  const bool binary = few_values(measure.observed).size() == 2;  // its mean tells all
  std::vector<Partition> partitions;
  for (Index c = 0; c < table.conditions.size(); ++c)
    partitions.push_back(by_condition(table.conditions, c));
  for (const Grouping& factor : table.factors)
    partitions.push_back(by_group(table, factor, measure));
  for (const Partition& partition : partitions) {
    figures.push_back(
        partition_figure(measure, partition, &Estimate::mean, "mean of " + measure.name));
    if (binary || table.rows() < 2 * std::ssize(partition.parts)) continue;
    figures.push_back(partition_figure(measure, partition, &Estimate::sd, "sd of " + measure.name));
  }
  if (table.steps() > 1) figures.push_back(memory_figure(table, measure));
}

/// A measure apart for each outcome of a column of words, or of 0 and 1.
inline std::vector<plot::Figure> split_figures(const Measure& measure, const Measure& outcome,
                                               const Names& words) {
  constexpr std::size_t most_words = 6;
  const std::vector<double> values = few_values(outcome.observed);
  std::vector<plot::Figure> figures;
  if (values.size() < 2 || values.size() > (words.empty() ? 2 : most_words) ||
      !few_values(measure.observed).empty())
    return figures;
  const std::optional<double> code = measure.code();
  for (const double value : values) {
    const Measure part = (code ? measure.without(*code) : measure).where(outcome, value);
    if (SortedValues(part.observed).size() < 2) continue;
    figures.push_back(spread_figure(part, {}));
    figures.back().panel().title(
        outcome.name + " = " +
        (words.empty() ? sentence(value) : at(words, nearest_index(value) - 1)));
  }
  return figures;
}

/// A column of words is compared by the share of each word but the first, and a code by its share.
inline std::vector<plot::Figure> column_figures(const Design& table, const Measure& measure,
                                                const Names& words) {
  const std::optional<double> code = words.empty() ? measure.code() : std::nullopt;
  const Measure plain = code ? measure.without(*code) : measure;
  std::vector<plot::Figure> figures{spread_figure(plain, words)};
  if (words.empty()) add_comparisons(table, plain, figures);
  if (code) {
    const Measure coded = measure.indicator(*code, sentence(*code));
    figures.push_back(spread_figure(coded, {}));
    add_comparisons(table, coded, figures);
  }
  for (Index w = 1; w < std::ssize(words); ++w)
    add_comparisons(table, measure.indicator(real(w + 1), at(words, w)), figures);
  return figures;
}

}  // namespace condflow::detail::reports
