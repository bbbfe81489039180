#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer.hpp"
#include "condflow/infer/request.hpp"
#include "condflow/infer/rounds.hpp"
#include "condflow/infer/study_batches.hpp"
#include "condflow/infer/study_rounds.hpp"
#include "condflow/two_way/two_way_file.hpp"

// The two routes of `infer`: rounds of two-way models, and the product over a study's rows.

namespace condflow::detail {

/// The version of the work folder that its rounds were begun in. Empty if there are none.
inline std::string format_in_use(const Team& team, const std::filesystem::path& work) {
  std::string format;
  together(team, [&] {
    const bool used = !work.empty() && exists(work / "round_01") && exists(work / "format.txt");
    if (used && team.rank() == 0) format = read_text(work / "format.txt");
  });
  team.broadcast(format, 0);
  return format;
}

inline bool has_extras(const InferOptions& options) {
  return options.summary || !options.noise.empty() || options.table_x.rows() > 0;
}

CONDFLOW_INLINE bool needs_rounds(const Team& team, const InferOptions& options) {
  return has_extras(options) || format_in_use(team, options.work) == text_folder_format;
}

CONDFLOW_INLINE bool is_a_study(const Team& team, const StudyTable& table,
                                const InferOptions& options) {
  // Few trials, wide rows and small budgets are served better by both directions at once.
  constexpr Index fewest_rows = 10;
  constexpr Index most_columns = 16;
  constexpr Index least_budget = 2000;
  const auto& words = table.data.words;
  if (table.series || !table.group.empty() || table.conditions.size() > 0 ||
      std::any_of(words.begin(), words.end(), [](const auto& own) { return !own.empty(); })) {
    return true;
  }
  if (needs_rounds(team, options) || table.rows() < 2) return false;
  const bool blanks = table.data.values.hasNaN() && !options.allow_missing;
  return format_in_use(team, options.work) == study_folder_format || blanks ||
         (table.rows() >= fewest_rows && table.data.size() <= most_columns &&
          options.simulations >= least_budget);
}

CONDFLOW_INLINE InferredStudy infer_study(const FlowMethods& methods, const Team& team,
                                          const Prior& prior, const StudyTable& table,
                                          const BatchSimulator& simulator,
                                          const InferOptions& options) {
  require_threads(options.threads);
  require(!has_extras(options),
          "conditions, groups, words and series do not go with a summary, with added noise or "
          "with a table of runs: let the simulator summarise, or add the noise");
  const ThreadLimit limit(options.threads);
  std::vector<std::string> inputs;
  together(team, [&] {
    check_sizes(options, prior.size(), RunShape(table).values);
    require_columns_within_limit(table.data.size() + table.conditions.size());
    inputs = simulator_inputs(prior, table, options.simulations);
    require_distinct_names(inputs, table);
  });
  StudyBatches source(team, prior, std::move(inputs), table, simulator, options);
  InferredStudy found = run_study(methods, team, prior, table, source, options);
  together(team, [&] {
    if (team.rank() != 0 || !found.parts || !source.folder().keeps()) return;
    save_two_way(*found.parts, source.folder().model_path());
  });
  return found;
}

CONDFLOW_INLINE Inferred infer_rows(const FlowMethods& methods, const Team& team,
                                    const Prior& prior, const BatchSimulator& simulator,
                                    const MatrixXd& rows, const InferOptions& options) {
  require_columns_within_limit(rows.cols());
  const bool trials =
      rows.rows() > 1 && !rows.array().isInf().any() && (options.allow_missing || !rows.hasNaN());
  if (trials) {
    check_names(options.data_names, rows.cols(), "data_names");
    const StudyTable table =
        study_table({rows, names_or_default(options.data_names, rows.cols(), "y")}, {}, "", false);
    if (is_a_study(team, table, options)) {
      InferredStudy found = infer_study(methods, team, prior, table, simulator, options);
      return {std::move(found.result.draws), std::move(found.result.report), found.parts};
    }
  }
  return run_rounds(methods, team, prior, simulator, rows, options);
}

}  // namespace condflow::detail
