#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/sorted_values.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/report/accounts.hpp"
#include "condflow/report/text.hpp"

// The draws of `infer` as estimates, with no more digits than their error allows.

namespace condflow::detail::reports {

/// The columns of the draws before the hidden values.
inline Index parameter_count(const StudyInference& result) {
  return result.draws.cols() - std::ssize(result.hidden_rows);
}

/// An account is a plain value, whose parts a user may have put together wrongly.
inline const InferAccount& checked(const InferAccount& account) {
  const StudyInference& result = account.result;
  const InferReport& report = result.report;
  const Index size = parameter_count(result);
  const auto none_or = [](Index count, Index wanted) { return count == 0 || count == wanted; };
  require(size >= 0 && std::ssize(result.names) == result.draws.cols() &&
              none_or(std::ssize(result.level_of), result.draws.cols()) &&
              none_or(std::ssize(result.level_groups), std::ssize(result.levels)) &&
              none_or(report.prior_draws.cols(), size) && none_or(report.r_hats.size(), size) &&
              none_or(report.effective_sizes.size(), size) &&
              none_or(report.tail_effective_sizes.size(), size) &&
              none_or(report.audit_truths.cols(), size) &&
              report.audit_errors.cols() == report.audit_truths.cols(),
          "a report needs names, levels and figures for each of the draws' ", size, " columns");
  for (const Index level : result.level_of) {
    require(level < std::ssize(result.levels), "a column of the draws belongs to no known group");
  }
  const Index rows = account.observed.table.rows();
  for (const Index row : result.hidden_rows)
    require(row >= 0, "a hidden value belongs to no row of the table");
  require(none_or(report.row_log_likelihoods.size(), rows) &&
              none_or(report.row_surprises.size(), rows),
          "the result is not that of a table of ", rows, " rows");
  return account;
}

/// Of the finite values. `low` and `high` are the ends of their central 90%.
struct Estimate {
  double mean = not_a_number, sd = not_a_number;
  double low = not_a_number, median = not_a_number, high = not_a_number;

  explicit Estimate(const VectorXd& values) {
    const SortedValues sorted(values);
    if (sorted.size() == 0) return;
    VectorXd finite(sorted.size());
    for (Index i = 0; i < finite.size(); ++i) finite(i) = sorted[i];
    median = sorted.quantile(0.5);
    mean = median + (finite.array() - median).mean();
    sd = (finite.array() - mean).matrix().stableNorm() /
         std::sqrt(std::max(real(finite.size() - 1), 1.0));
    low = sorted.quantile(0.05);
    high = sorted.quantile(0.95);
  }
};

/// A value to the first digit of its uncertainty.
inline std::string rounded_to(double value, double uncertainty) {
  constexpr int usual_digits = 6;
  constexpr int longest = 7;  // more zeros than this read better as a power of ten
  constexpr int most_digits = 15;
  if (!std::isfinite(value)) return "-";
  if (!(uncertainty > 0 && std::isfinite(uncertainty))) return with_digits(value, usual_digits);
  const auto decade = [](double size) { return static_cast<int>(std::floor(std::log10(size))); };
  const int last = decade(uncertainty);
  const int first = decade(std::max(std::abs(value), uncertainty));
  const double unit = std::pow(10.0, last);
  const double rounded = last > 0 ? std::round(value / unit) * unit : value;
  if (std::abs(first) <= longest && first - last < most_digits)
    return with_decimals(rounded, std::max(-last, 0));
  return with_digits(std::abs(value) < unit / 2 ? 0 : value,
                     std::min(first - last + 1, most_digits));
}

/// The values of a parameter that takes a few whole ones, or none.
inline std::vector<double> few_values(const VectorXd& draws) {
  constexpr std::size_t most = 12;
  const SortedValues sorted(draws);
  std::vector<double> values;
  for (Index i = 0; i < sorted.size(); i = sorted.count_up_to(sorted[i])) {
    if (sorted[i] != std::floor(sorted[i]) || values.size() == most) return {};
    values.push_back(sorted[i]);
  }
  return values;
}

inline Index level_of(const StudyInference& result, Index column) {
  return result.level_of.empty() ? -1 : at(result.level_of, column);
}

/// The columns that belong to no group.
inline std::vector<Index> population_of(const StudyInference& result) {
  return indices_where(parameter_count(result), [&](Index k) { return level_of(result, k) < 0; });
}

/// A parameter that has a value for each group.
struct Family {
  std::string name;
  std::string grouping;          ///< Its column, if that is known.
  std::vector<Index> columns{};  ///< From the lowest median to the highest.
};

inline std::vector<Family> families_of(const StudyInference& result) {
  VectorXd medians(result.draws.cols());
  std::vector<Family> families;
  for (Index k = 0; k < result.draws.cols(); ++k) {
    if (level_of(result, k) < 0) continue;
    medians(k) = Estimate(result.draws.col(k)).median;
    std::string name = at(result.names, k);
    const std::string& level = at(result.levels, level_of(result, k));
    const std::string grouping =
        result.level_groups.empty() ? "" : at(result.level_groups, level_of(result, k));
    if (name.ends_with("[" + level + "]")) {
      name.resize(name.size() - level.size() - 2);
    } else if (name.ends_with("," + level + "]")) {
      name.replace(name.size() - level.size() - 2, level.size() + 1, "");
    }
    auto family = std::find_if(families.begin(), families.end(), [&](const Family& known) {
      return known.name == name && known.grouping == grouping;
    });
    if (family == families.end()) family = families.insert(family, {name, grouping});
    family->columns.push_back(k);
  }
  for (Family& family : families) {
    std::stable_sort(family.columns.begin(), family.columns.end(),
                     [&](Index a, Index b) { return medians(a) < medians(b); });
  }
  return families;
}

/// The hidden values of one column of the table.
struct HiddenColumn {
  std::string name;
  std::map<Index, Index> by_row{};  ///< Their columns in the draws.
};

inline std::vector<HiddenColumn> hidden_columns(const StudyInference& result) {
  std::vector<HiddenColumn> all;
  for (Index k = parameter_count(result); const Index row : result.hidden_rows) {
    const std::string name = at(result.names, k).substr(0, at(result.names, k).rfind('['));
    if (all.empty() || all.back().name != name) all.push_back({name});
    all.back().by_row[row] = k++;
  }
  return all;
}

/// A header, then a row for each of the columns, which are all parameters or all hidden values.
inline std::vector<Names> estimate_rows(const StudyInference& result,
                                        const std::vector<Index>& columns) {
  constexpr double finest = 0.1;  // of a standard deviation: no one acts on less
  const InferReport& report = result.report;
  const double error = std::clamp(report.verdict.error.value_or(0.5), finest, 1.0);
  std::vector<Names> rows{{"parameter", "mean", "sd", "5%", "median", "95%"}};
  const bool hidden = !columns.empty() && columns.front() >= parameter_count(result);
  if (hidden) rows.front().front() = "value";
  const bool by_chains = !hidden && report.r_hats.size() > 0;
  if (by_chains) rows.front().emplace_back("R-hat");
  if (!hidden && report.effective_sizes.size() > 0) rows.front().emplace_back("bulk ESS");
  if (!hidden && report.tail_effective_sizes.size() > 0) rows.front().emplace_back("tail ESS");
  for (const Index k : columns) {
    const Estimate e(result.draws.col(k));
    // A heavy tail swells the sd, and must not round the quantiles away.
    const double spread = e.high > e.low ? std::min(e.sd, (e.high - e.low) / 2) : e.sd;
    Names& row = rows.emplace_back(Names{at(result.names, k)});
    for (const double value : {e.mean, e.sd, e.low, e.median, e.high})
      row.push_back(rounded_to(value, error * spread));
    if (by_chains)
      row.push_back(std::isnan(report.r_hats(k)) ? "-" : with_decimals(report.r_hats(k), 2));
    for (const VectorXd* sizes : {&report.effective_sizes, &report.tail_effective_sizes}) {
      if (!hidden && sizes->size() > 0) row.push_back(with_decimals((*sizes)(k), 0));
    }
  }
  return rows;
}

/// A table of the population's continuous parameters, then the probabilities of each other one.
inline std::vector<std::vector<Names>> population_tables(const StudyInference& result) {
  std::vector<Index> continuous;
  std::vector<std::vector<Names>> tables;
  for (const Index k : population_of(result)) {
    const std::vector<double> values = few_values(result.draws.col(k));
    if (values.empty()) {
      continuous.push_back(k);
      continue;
    }
    auto& rows = tables.emplace_back(1, Names{at(result.names, k), "probability"});
    for (const double value : values) {
      const Index count = (result.draws.col(k).array() == value).count();
      rows.push_back(
          {with_decimals(value, 0), with_decimals(real(count) / real(result.draws.rows()), 2)});
    }
  }
  if (!continuous.empty()) tables.insert(tables.begin(), estimate_rows(result, continuous));
  return tables;
}

}  // namespace condflow::detail::reports
