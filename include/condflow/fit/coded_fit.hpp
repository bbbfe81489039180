#pragma once

#include <algorithm>
#include <concepts>
#include <string>
#include <utility>
#include <vector>

#include "condflow/fit/detect/coded_rows.hpp"
#include "condflow/fit/detect/fit_classifiers.hpp"
#include "condflow/fit/detect/shell.hpp"
#include "condflow/fit/fit.hpp"
#include "condflow/fit/update.hpp"

// A fit with codings around it. The flow inside is fitted to coded rows, and knows nothing of them.

namespace condflow::detail {

/// Trains the classifiers on up to 50,000 of the team's rows.
inline void add_classifiers(FitContext& context, const CodedRows& rows, ParameterCoding& coding) {
  constexpr Index most_rows = 50'000;
  if (coding.discrete.empty()) return;
  const Table table =
      table_as_given(context.team, rows.parameters, columns_of(rows.data, 0, rows.data_columns));
  const MatrixXd x = table.sample(context.team, table.x, most_rows);
  const MatrixXd data = table.sample(context.team, table.y, most_rows);
  coding.held_out_score = fit_classifiers(context, x, data, coding);
}

/// What stands in for the flow when every parameter is discrete.
inline Model without_flow(const FitContext& context, const CodedRows& rows) {
  Model flow;
  flow.seed = context.options.seed;
  flow.info.layers = {
      .warp = false, .linear = false, .kernel = false, .transport = false, .mixture = false};
  FitReport& report = flow.report;
  report.held_out_rows = rows.total;
  report.held_out_score = 0;
  report.stop_reason = context.stopped() ? StopReason::callback : StopReason::held_out;
  return flow;
}

/// `fit_model`, behind whatever codings the table and the options call for.
template <std::floating_point T, FeatureType Feature, Directions directions = Directions::both>
Model fit_coded_model(const Team& team, const RowReader& x, const RowReader& y,
                      const Options& options, const Recipe& recipe = {}) {
  check_request(team, x, y, options);
  together(team, [&] { check_coding_options(options, x.columns, y.columns); });
  require(options.conditions.empty(), "conditions need a likelihood: fit a two-way model");
  Model model;
  FitContext context(options, team, model.report);
  const SerialEigen serial;
  model.info = requested_info(options, x.columns, y.columns, Feature::name);
  ModelInfo& info = model.info;
  info.allow_missing = options.allow_missing;
  model.seed = options.seed;

  const Table table = raw_table<T>(context, x, y, info);
  const std::string advice = options.allow_missing ? "" : advice_on_gaps(team, table);
  require_enough_rows(table.share.total, Share(team, x.rows).total, x.columns, advice);
  model.parameter_coding = choose_parameter_coding(context, table, info);
  model.data_coding = choose_data_coding(context, table, model.parameter_coding, info);
  describe_codings(model);
  model.report.warnings = coding_notes(model);
  if (!advice.empty()) context.warn(advice);
  if (!model.coded()) {
    Model flow = fit_model<T, Feature, directions>(team, x, y, options, {.recipe = recipe});
    flow.data_coding = model.data_coding;
    describe_codings(flow);
    for (std::string& note : model.report.warnings) flow.report.warnings.push_back(std::move(note));
    return flow;
  }

  info.example_x = table.sample(team, x, example_rows);
  info.example_y = table.sample(team, y, example_rows);
  info.rows = table.share.total;
  const CodedRows rows = coded_rows(context, table, model);
  count_rows(team, x, rows.without_copies(), model.report);
  context.around.data_warps = model.data_coding.known_warps();
  add_classifiers(context, rows, model.parameter_coding);
  const Shell shell(model, rows);
  Model flow = shell.has_flow()
                   ? fit_model<T, Feature, directions>(
                         team, row_reader<double>(rows.x), row_reader<double>(rows.data),
                         shell.inner_options(context), shell.surroundings(recipe))
                   : without_flow(context, rows);
  shell.dress(flow);
  return flow;
}

/// `updated_model`, behind the model's codings. Like the front, they stay as they are.
template <std::floating_point T, FeatureType Feature>
Model updated_coded_model(const Team& team, Model model, const RowReader& x, const RowReader& y,
                          Options options) {
  if (!model.coded()) {
    return updated_model<T, Feature>(team, std::move(model), x, y, std::move(options));
  }
  ModelInfo& info = model.info;
  prepare_update(team, info, x, y, options);
  model.report = {};
  FitContext context(options, team, model.report);
  const SerialEigen serial;
  context.continue_from(model);
  if (options.focus) info.focus = options.focus;

  const Table table = raw_table<T>(context, x, y, info);
  require_enough_rows(table.share.total, Share(team, x.rows).total, x.columns);
  require_admitted(team, table, model);
  const CodedRows rows = coded_rows(context, table, model);
  const bool resumed = is_first_table(team, table, y, info);
  count_rows(team, x, rows.without_copies(), model.report);
  if (!resumed) warn_of_old_rows(context, info, x, y);
  if (!resumed) info.rows += table.share.total;
  if (!model.parameter_coding.discrete.empty()) {
    context.warn("an update leaves the probabilities of the discrete parameters as they were");
  }
  const Shell shell(model, rows);
  require(shell.has_flow(), "every parameter is discrete, so there are no steps to add: fit anew");

  // The flow inside knows its first table by its examples, so it gets them only for that table.
  const Options inner = shell.inner_options(context);
  const Table coded = table_as_given(team, rows.x, rows.data);
  info.parameter_names = inner.parameter_names;
  info.data_names = names_or_default({}, coded.y.columns, "y");
  info.bounds = inner.bounds;
  info.example_x = resumed ? coded.sample(team, coded.x, example_rows) : zeros(1, coded.x.columns);
  info.example_y = resumed ? coded.sample(team, coded.y, example_rows) : zeros(1, coded.y.columns);
  if (resumed) info.rows = rows.total;
  model.user_summary_size = 0;
  Model flow = updated_model<T, Feature>(team, std::move(model), coded.x, coded.y, inner,
                                         shell.surroundings());
  shell.dress(flow);
  return flow;
}

}  // namespace condflow::detail
