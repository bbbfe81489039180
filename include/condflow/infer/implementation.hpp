#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer.hpp"
#include "condflow/infer/binary_folder.hpp"
#include "condflow/infer/design_check.hpp"
#include "condflow/infer/request.hpp"
#include "condflow/infer/round_loop.hpp"
#include "condflow/infer/study_model.hpp"
#include "condflow/infer/study_route.hpp"
#include "condflow/infer/text_folder.hpp"
#include "condflow/infer/two_way_route.hpp"

// The two routes of `infer`: rounds of two-way models, and the product over a study's rows.

namespace condflow::detail {

inline bool has_extras(const InferOptions& options) {
  return options.summary || !options.noise.empty() || options.table_x.rows() > 0;
}

CONDFLOW_INLINE bool is_study_on(const Team& team, const Study& study,
                                 const InferOptions& options) {
  bool found = false;
  together(team, [&] { found = team.rank() == 0 && is_study(study, options); });
  return team_sum(team, found ? 1.0 : 0.0) > 0;
}

CONDFLOW_INLINE Study plain_study(const MatrixXd& observed, const InferOptions& options) {
  // A column is one observation, unless the names say that it is trials of one value.
  const bool upright = observed.cols() == 1 && options.data_names.size() != 1;
  const MatrixXd rows = upright ? transposed(observed) : observed;
  require_columns_within_limit(rows.cols());
  require(rows.size() > 0, "the observation is empty");
  check_names(options.data_names, rows.cols(), "data_names");
  return {rows, names_or_default(options.data_names, rows.cols(), "y")};
}

CONDFLOW_INLINE Inferred infer_two_way(const FlowMethods& methods, const Team& team,
                                       const Prior& prior, const Study& plain,
                                       const BatchSimulator& simulator,
                                       const InferOptions& options) {
  check_threads(options.threads);
  const ThreadLimit limit(options.threads);
  Pace pace(options);
  TwoWayRoute route(methods, team, prior, plain.table, plain.columns, pace, options);
  TextFolder folder(options.work, prior.names(), plain.columns, plain.table);
  const RunShape shape(plain.table.cols(), options.allow_missing);
  return RoundLoop(team, prior, shape, simulator, folder, pace, options).run(route);
}

CONDFLOW_INLINE Inferred infer_study(const FlowMethods& methods, const Team& team,
                                     const Prior& prior, const Design& table,
                                     const BatchSimulator& simulator, const InferOptions& options) {
  check_threads(options.threads);
  require(!has_extras(options),
          "conditions, groups, words and series do not go with a summary, with added noise or "
          "with a table of runs: let the simulator summarise, or add the noise");
  const ThreadLimit limit(options.threads);
  const RunShape shape(table);
  std::optional<StudyPrior> study_prior;
  together(team, [&] {
    require_columns_within_limit(table.data.size() + table.conditions.size());
    const std::vector<std::string>& inputs = study_prior.emplace(prior, table).parameter_names();
    check_sizes(options, std::ssize(inputs), shape.values);
    require_room_for_draws(*study_prior, table, options.draws);
    const Index fewest = StudyBudget::fewest_in_a_round(std::ssize(inputs), table.series);
    require(options.simulations >= fewest, "the budget is ", options.simulations,
            " simulations, but this prior needs at least ", fewest);
    require_distinct_names(inputs, table);
  });
  Pace pace(options);
  StudyRoute route(methods, team, *study_prior, table, pace, options);
  BinaryFolder folder(options.work, study_prior->parameter_names(), table);

  return RoundLoop(team, prior, shape, simulator, folder, pace, options).run(route);
}

}  // namespace condflow::detail

CONDFLOW_INLINE bool condflow::is_study(const Study& study, const InferOptions& options) {
  // Few trials, wide rows and small budgets are served better by both directions at once.
  constexpr Eigen::Index fewest_rows = 10;
  constexpr Eigen::Index most_columns = 16;
  constexpr Eigen::Index least_budget = 2000;
  if (study.series || !detail::groups_of(study).empty() || !study.conditions.empty() ||
      !study.gaps.empty() || !study.hidden.empty() || study.ahead != 0)
    return true;
  const std::string version = detail::version_in_use(options.work);
  if (version == detail::text_format.version) return false;
  const auto in_words = [](const std::vector<std::string>& words) { return !words.empty(); };
  if (std::any_of(study.words.begin(), study.words.end(), in_words)) return true;
  const Eigen::MatrixXd& rows = study.table;
  if (detail::has_extras(options) || rows.rows() < 2) return false;
  return version == detail::binary_format.version || (rows.hasNaN() && !options.allow_missing) ||
         (rows.rows() >= fewest_rows && rows.cols() <= most_columns &&
          options.simulations >= least_budget);
}
