#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "condflow/study.hpp"
#include "infer/infer_command.hpp"
#include "infer/observed_table.hpp"
#include "inputs.hpp"

// Reads --given, and gives each of its columns its part.

namespace condflow::cli {

inline void check_shape_flags(const InferArguments& arguments) {
  const Names groups = split_patterns(arguments.group);
  if (arguments.series && arguments.trials) {
    throw UsageError("the rows are either independent (--trials) or in order (--series), not both");
  }
  if (!groups.empty() && !arguments.trials && !arguments.series)
    throw UsageError("--group needs --trials or --series");
  if (!arguments.conditions.empty() && !arguments.trials && !arguments.series) {
    throw UsageError("--conditions needs --trials or --series");
  }
  if (!arguments.hidden.empty() && !arguments.trials && !arguments.series)
    throw UsageError("--hidden needs --trials or --series");
  if (arguments.ahead > 0 && !arguments.series) throw UsageError("--ahead needs --series");
}

/// The columns that the patterns after a flag stand for.
inline Names columns_after(const std::string& flag, const Names& patterns, const Table& table) {
  const NameIndex index(table.names);
  Names names;
  for (const std::string& pattern : split_patterns(patterns)) {
    const Positions found = index.match(pattern);
    if (found.empty()) {
      throw Error(flag + " " + in_quotes(pattern) + " matches no column of " + table.source +
                  its_columns(table));
    }
    for (const std::size_t k : found) {
      if (std::count(names.begin(), names.end(), table.names[k]) == 0)
        names.push_back(table.names[k]);
    }
  }
  return names;
}

/// The columns after --ignore, as text, for a series to be drawn against its times. Standard input
/// cannot be read again, and has none.
inline std::map<std::string, Names> ignored_columns(const InferArguments& arguments) try {
  const Names patterns = split_patterns(arguments.ignore);
  std::map<std::string, Names> found;
  if (!arguments.series || patterns.empty() || !is_regular_file(path_of(arguments.given)))
    return found;
  const Table table =
      read_table(arguments.given, {.expected = patterns,
                                   .any_may_be_worded = true,
                                   .labels = joined(patterns, split_patterns(arguments.group)),
                                   .conditions = split_patterns(arguments.conditions),
                                   .words_may_have_digits = true});
  for (const std::string& name : columns_after("--ignore", patterns, table)) {
    const auto words = table.words.find(name);
    if (words == table.words.end()) continue;
    for (const double value : table.columns[*NameIndex(table.names).find(name)])
      found[name].push_back(std::isnan(value) ? ""
                                              : words->second[static_cast<std::size_t>(value) - 1]);
  }
  return found;
} catch (const Error&) {
  return {};  // an ignored column may hold anything
}

class ObservedStudy {
 public:
  /// Where words are not `outcomes`, a column of text is a remark, and is left out.
  ObservedStudy(const InferArguments& arguments, bool outcomes)
      : table_(read(arguments, outcomes)), series_(arguments.series) {
    for (const std::string& warning : table_.warnings) warn(warning);
    if (table_.rows() == 0) throw Error(table_.source + " has no rows");
    if (!arguments.trials && !arguments.series) shape_one_row();
    conditions_ = columns_after("--conditions", arguments.conditions, table_);
    groups_ = columns_after("--group", arguments.group, table_);
    gaps_ = columns_after("--gaps", arguments.gaps, table_);
    ignored_ = split_patterns(arguments.ignore);
    ahead_ = arguments.ahead;
    for (const std::string& name : split_patterns(arguments.hidden)) {
      const bool in_table = !NameIndex(table_.names).match(name).empty();
      for (const std::string& column :
           in_table ? columns_after("--hidden", {name}, table_) : Names{name}) {
        if (!has(hidden_, column)) hidden_.push_back(column);
      }
    }
    while (kept_.size() < table_.names.size()) kept_.push_back(kept_.size());
  }

  /// For a table that was read for `infer`.
  void suit(const Prior& prior) {
    covariates_ = prior.covariates();
    for (std::string& group : groups_) spell_group_as_in(group, prior.names());
    warn_of_missed_groups(prior.names());
    choose_columns(prior.names());
    for (const std::size_t k : kept_) warn_of_odd_words(k);
  }

  /// A table for a saved model, whose columns get the model's names. Any others are left out, and
  /// those that are `known` without a word.
  ObservedStudy(const std::string& path, const Study& shape, Names covariates,
                const Names& known = {})
      : series_(shape.series),
        conditions_(shape.conditions),
        groups_(shape.groups),
        covariates_(std::move(covariates)) {
    Names worded;
    for (std::size_t k = 0; k < shape.columns.size(); ++k) {
      if (!shape.words[k].empty()) worded.push_back(shape.columns[k]);
    }
    MatchedTable matched = match_columns(read_named_columns(path, {.expected = shape.columns,
                                                                   .worded = worded,
                                                                   .any_may_be_worded = true,
                                                                   .labels = groups_,
                                                                   .conditions = conditions_,
                                                                   .words_may_have_digits = true}),
                                         shape.columns);
    table_ = std::move(matched.table);
    kept_ = std::move(matched.positions);
    std::erase_if(table_.left_out, [&](const std::string& name) {
      return has(known, name) || has(shape.hidden, name);
    });
    if (!table_.left_out.empty()) {
      warn(table_.source + ": the model has no use for " + listed(table_.left_out) +
           ", which is left out.");
    }
    const auto words = std::exchange(table_.words, {});
    for (std::size_t k = 0; k < kept_.size(); ++k) {
      const auto own = words.find(std::exchange(table_.names[kept_[k]], shape.columns[k]));
      if (own != words.end()) table_.words[shape.columns[k]] = own->second;
    }
  }

  [[nodiscard]] bool named() const { return table_.named; }

  [[nodiscard]] Study study() const {
    Study study{.table = Eigen::MatrixXd(table_.rows(), kept_.size()),
                .columns = {},
                .conditions = conditions_,
                .series = series_,
                .gaps = gaps_,
                .groups = groups_,
                .hidden = hidden_,
                .ahead = ahead_};
    for (const std::size_t k : kept_) {
      study.table.col(std::ssize(study.columns)) =
          Eigen::Map<const Eigen::VectorXd>(table_.columns[k].data(), study.table.rows());
      study.columns.push_back(table_.names[k]);
      const auto words = table_.words.find(table_.names[k]);
      study.words.push_back(words != table_.words.end() ? words->second : Names());
    }
    return study;
  }

  /// Names the first cell that is infinite, or is blank against the rule.
  void require_values(GapRule gaps) const { require_finite({table_, kept_}, gaps); }

  /// A row without any value is a trial without an answer, or a step that was not observed. But
  /// not below the last value, nor in a file that is double-spaced, nor if it needs conditions.
  void restore_blank_rows() {
    const std::vector<std::size_t>& blanks = table_.blank_rows;
    const auto count = static_cast<std::size_t>(
        std::lower_bound(blanks.begin(), blanks.end(), table_.rows()) - blanks.begin());
    const bool spaced =
        count + 1 >= table_.rows() &&
        std::adjacent_find(blanks.begin(), blanks.begin() + std::ptrdiff_t(count)) ==
            blanks.begin() + std::ptrdiff_t(count);
    if (count == 0 || spaced || !conditions_.empty() || !groups_.empty() || !covariates_.empty())
      return;
    warn(table_.source + " has " + counted(count, "empty row") + " above its last value. Each is " +
         (series_ ? "a step that was not observed" : "a trial with a blank outcome") +
         "; remove those that are not.");
    table_.restore_blank_rows(count);
  }

  /// Rounds of two-way models take only numbers, so to them a column of words is a remark.
  void leave_out_words() {
    Names remarks;
    std::erase_if(kept_, [&](std::size_t k) {
      const auto words = table_.words.find(table_.names[k]);
      const bool worded = words != table_.words.end() && !words->second.empty();
      if (worded) remarks.push_back(table_.names[k]);
      return worded;
    });
    if (!remarks.empty()) warn(text_left_out(remarks, table_.source));
  }

 private:
  [[nodiscard]] static Table read(const InferArguments& arguments, bool outcomes) {
    const Names conditions = split_patterns(arguments.conditions);
    const Names group = split_patterns(arguments.group);
    const ReadOptions options{.expected = joined(conditions, group),
                              .ignore = split_patterns(arguments.ignore),
                              .leave_out_remarks = !outcomes,
                              .any_may_be_worded = outcomes,
                              .passed_on = conditions,
                              .labels = group,
                              .conditions = conditions,
                              .words_may_have_digits = true};
    if (arguments.series || !options.expected.empty()) return read_table(arguments.given, options);
    return read_observed_table(arguments.given, options);
  }

  void shape_one_row() {
    if (!table_.named && table_.columns.size() == 1) {
      require_few_values(table_.source, table_.rows());
      Names names;
      while (names.size() < table_.rows()) names.push_back(positional_name(names.size()));
      shape_unnamed_observations(table_, names);
    }
    if (table_.rows() == 1) return;
    throw Error(table_.source + " has " + counted(table_.rows(), "row") +
                "; if they are independent repeats of one experiment, add --trials, and if they " +
                "follow one another in time, add --series");
  }

  /// Names match in any letter case, so the column Subject serves a prior's size[subject].
  void spell_group_as_in(std::string& group, const Names& parameters) {
    std::string index;
    for (const std::string& name : parameters) {
      const std::size_t open = name.rfind('[');
      if (open == std::string::npos) continue;
      const std::string own = name.substr(open + 1, name.size() - open - 2);
      if (own == group) return;
      if (folded(own) == folded(group)) index = own;
    }
    if (index.empty() || has(table_.names, index) || has(covariates_, group)) return;
    std::replace(table_.names.begin(), table_.names.end(), group, index);
    if (auto words = table_.words.extract(group)) table_.words[index] = std::move(words.mapped());
    group = index;
  }

  /// An index that --group does not name is part of a plain name, which is seldom what was meant.
  void warn_of_missed_groups(const Names& parameters) const {
    for (const std::string& column : joined(table_.names, ignored_)) {
      const auto indexed =
          std::find_if(parameters.begin(), parameters.end(),
                       [&](const auto& name) { return name.ends_with("[" + column + "]"); });
      if (indexed == parameters.end() || has(groups_, column)) continue;
      warn(in_quotes(*indexed) + " is taken as a single parameter. To give it a value for each " +
           in_quotes(column) + ", add that column to --group.");
    }
  }

  static bool has(const Names& names, const std::string& name) {
    return std::count(names.begin(), names.end(), name) > 0;
  }

  /// A column with the very name of a parameter, such as its true value, is no datum.
  void choose_columns(const Names& parameters) {
    Names left_out;
    kept_.clear();
    for (std::size_t k = 0; k < table_.names.size(); ++k) {
      const std::string& name = table_.names[k];
      const bool set = has(groups_, name) || has(conditions_, name);
      if (set) require_no_blank(k, has(groups_, name) ? "group" : "condition");
      if (set || has(covariates_, name) || !has(parameters, name)) {
        kept_.push_back(k);
      } else {
        left_out.push_back(name);
      }
    }
    if (kept_.empty()) throw Error(table_.source + " holds only parameters, and no data");
    if (left_out.empty()) return;
    warn(
        "Left out " + listed(left_out) + " of " + table_.source +
        ": the prior has that name. If the column holds data, delete its statement from the prior, "
        "since the simulator draws the data, or else rename the column.");
  }

  /// Each spelling is a word of its own, and a sheet's last row may be no trial at all.
  void warn_of_odd_words(std::size_t column) const {
    const auto words = table_.words.find(table_.names[column]);
    if (words == table_.words.end()) return;
    std::map<std::u32string, std::string> spellings;
    for (const std::string& word : words->second) {
      const auto [other, first] = spellings.emplace(folded(word), word);
      if (first) continue;
      warn(in_quotes(other->second) + " and " + in_quotes(word) + " in the column " +
           in_quotes(words->first) + " are taken as different words.");
      break;
    }
    const std::vector<double>& values = table_.columns[column];
    const std::u32string last = folded(words->second.back());
    const bool once = std::count(values.begin(), values.end(), values.back()) == 1;
    if (once && (last == U"total" || last == U"sum" || last == U"mean" || last == U"average")) {
      warn(table_.where(values.size() - 1, column) + " is " + in_quotes(words->second.back()) +
           ". That row is taken as data; remove it if it sums up the others.");
    }
  }

  void require_no_blank(std::size_t column, const std::string& part) const {
    for (std::size_t row = 0; row < table_.rows(); ++row) {
      if (!std::isnan(table_.columns[column][row])) continue;
      throw Error(table_.where(row, column) + ": the " + part +
                  " is missing; fill it in, or remove the row");
    }
  }

  Table table_;
  bool series_;
  Names conditions_;
  Names groups_;
  Names covariates_;
  Names gaps_;
  Names hidden_;
  Names ignored_;
  Eigen::Index ahead_ = 0;
  Positions kept_;
};

}  // namespace condflow::cli
