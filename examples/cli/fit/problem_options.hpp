#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "fit/column_roles.hpp"
#include "fit/problem_arguments.hpp"
#include "fit/training_rows.hpp"
#include "words.hpp"

// From `ProblemArguments` and the tables to the library's options.

namespace condflow::cli {

/// Applies [NAMES=]SD or [NAMES=]PERCENT% to `noise`, which has an entry for each data column.
inline void apply_noise(const std::string& text, const Names& data, std::vector<Noise>& noise) {
  const std::size_t equals = text.rfind('=');
  std::string size = tidy(equals == std::string::npos ? text : text.substr(equals + 1));
  const bool relative = size.ends_with('%');
  if (relative) size.pop_back();
  const auto number = parse_plain(size);
  if (!number || !std::isfinite(*number) || *number < 0) {
    throw UsageError("--noise " + in_quotes(text) + ": write SD, NAMES=SD or NAMES=PERCENT%");
  }
  const Names chosen = equals == std::string::npos
                           ? data
                           : select_names(data, split_patterns({text.substr(0, equals)}), "--noise",
                                          "data column; they are " + listed(data));
  const NameIndex index(data);
  for (const std::string& name : chosen) {
    Noise& own = noise[*index.find(name)];
    (relative ? own.relative : own.sd) = relative ? *number / 100 : *number;
  }
}

/// `options` must have its names.
inline void apply_problem(const ProblemArguments& arguments, Options& options) {
  options.allow_missing = arguments.allow_missing;
  options.compress = !arguments.no_compression;
  if (!arguments.noise.empty()) options.noise.resize(options.data_names.size());
  for (const std::string& text : arguments.noise)
    apply_noise(text, options.data_names, options.noise);

  const Names& parameters = options.parameter_names;
  const NameIndex index(parameters);
  options.kinds.assign(parameters.size(), ParameterKind::guess);
  const auto declare = [&](const Names& patterns, const std::string& option, ParameterKind kind) {
    for (const std::string& name :
         select_names(parameters, split_patterns(patterns), option,
                      "parameter; the parameters are " + listed(parameters))) {
      ParameterKind& own = options.kinds[*index.find(name)];
      if (own != ParameterKind::guess) {
        throw UsageError(in_quotes(name) + " cannot be both discrete and continuous");
      }
      own = kind;
    }
  };
  declare(arguments.discrete, "--discrete", ParameterKind::discrete);
  declare(arguments.continuous, "--continuous", ParameterKind::continuous);
}

/// --from keeps what the first fit made of its table, so the options may only repeat that.
inline void require_same_problem(const Options& options, const ModelInfo& model) {
  bool same = !options.allow_missing || model.allow_missing;
  for (std::size_t k = 0; k < options.noise.size(); ++k) {
    same = same && k < model.noise.size() && options.noise[k].sd == model.noise[k].sd &&
           options.noise[k].relative == model.noise[k].relative;
  }
  for (std::size_t k = 0; k < options.kinds.size(); ++k) {
    const bool discrete = !model.discrete_values[k].empty();
    same = same &&
           options.kinds[k] != (discrete ? ParameterKind::continuous : ParameterKind::discrete);
  }
  if (same) return;
  throw Error(
      "--from cannot change a model's --allow-missing, --noise, --discrete or --continuous");
}

/// Each parameter's words in all of the team's tables, in alphabetical order.
inline std::vector<Names> shared_labels(const detail::Team& team, const std::vector<Table>& tables,
                                        const Names& parameters) {
  std::vector<Names> labels;
  for (const std::string& parameter : parameters) {
    Names own;
    for (const Table& table : tables) {
      const auto column = NameIndex(table.names).find(parameter);
      const auto words = column ? table.words.find(table.names[*column]) : table.words.end();
      if (words != table.words.end()) own = joined(std::move(own), words->second);
    }
    std::set<std::string> all;
    for (int rank = 0; rank < team.size(); ++rank) {
      for (std::string& word : broadcast_texts(team, own, rank)) all.insert(std::move(word));
    }
    labels.emplace_back(all.begin(), all.end());
  }
  return labels;
}

/// Numbers each parameter's words by their place in its labels, from 1.
inline void number_words(MatchedTable& part, const std::vector<Names>& labels) {
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const std::size_t column = part.positions[k];
    if (labels[k].empty() || part.table.rows() == 0) continue;
    if (!part.table.words.contains(part.table.names[column])) {
      throw Error(part.table.where(0, column) + ": other tables have words in this column");
    }
    std::vector<double> values(labels[k].size());
    std::iota(values.begin(), values.end(), 1.0);
    renumber_words(part.table, column, labels[k], values);
  }
}

/// Takes the data columns that have no value on any rank out of `y` and `names`, and returns them.
/// If that is all of them, it leaves them to be refused.
inline Names leave_out_empty(const detail::Team& team, Eigen::MatrixXd& y, Names& names) {
  Names kept;
  Names empty;
  for (Eigen::Index column = 0; column < y.cols(); ++column) {
    const auto values = static_cast<double>(y.rows() - y.col(column).array().isNaN().count());
    const bool keep = detail::team_sum(team, values) > 0;
    if (keep && !empty.empty()) y.col(std::ssize(kept)) = y.col(column);
    (keep ? kept : empty).push_back(names[static_cast<std::size_t>(column)]);
  }
  if (kept.empty()) return {};
  y.conservativeResize(Eigen::NoChange, std::ssize(kept));
  names = std::move(kept);
  return empty;
}

}  // namespace condflow::cli
