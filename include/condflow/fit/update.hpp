#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "condflow/fit/fit.hpp"
#include "condflow/fit/setup/check_request.hpp"
#include "condflow/fit/steps/to_data.hpp"
#include "condflow/fit/steps/to_gaussian.hpp"
#include "condflow/fit/table/prepare.hpp"
#include "condflow/model/training_rows.hpp"

namespace condflow::detail {

/// Whether the table starts with the flow's examples: then it is the table of the first fit, in the
/// same order, and holds out the same rows.
inline bool is_first_table(const Team& team, const Table& table, const RowReader& y,
                           const ModelInfo& info) {
  const MatrixXd examples = table.sample(team, y, info.example_y.rows());
  return table.share.total == info.rows && examples.rows() == info.example_y.rows() &&
         std::equal(examples.data(), examples.data() + examples.size(), info.example_y.data(),
                    [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); });
}

inline void warn_of_old_rows(FitContext& context, const ModelInfo& info, const RowReader& x,
                             const RowReader& y) {
  if (2 * training_rows_in(info, x, y, context.team) > info.example_x.rows()) {
    context.warn(
        "the flow has learnt from some of these rows before, so its held-out score is optimistic; "
        "give it only new rows, or fit anew");
  }
}

/// Checks the request for an update, which takes some options from its flow.
inline void prepare_update(const Team& team, const ModelInfo& info, const RowReader& x,
                           const RowReader& y, Options& options) {
  together(team, [&] {
    require(
        x.columns == std::ssize(info.parameter_names) && y.columns == std::ssize(info.data_names),
        "the new rows have ", x.columns, " parameters and ", y.columns,
        " data columns, but the flow has ", info.parameter_names.size(), " and ",
        info.data_names.size());
  });
  options.direction = info.direction;
  options.bounds = info.bounds;
  options.layers = {info.layers.warp,    info.layers.linear,       info.layers.kernel,
                    info.layers.network, options.layers.transport, info.layers.mixture};
  check_request(team, x, y, options);
}

/// The online update. The front stays as it is, and the new rows drive further steps.
template <std::floating_point T, FeatureType Feature>
Model updated_model(const Team& team, Model model, const RowReader& x, const RowReader& y,
                    Options options, const Surroundings& around = {}) {
  ModelInfo& info = model.info;
  prepare_update(team, info, x, y, options);
  model.report = {};
  FitContext context(options, team, model.report);
  context.around = around;
  const SerialEigen serial;
  context.continue_from(model);
  if (options.focus) info.focus = options.focus;

  Table table = prepare_table<T>(context, x, y, options.summary, model);
  const Front& front = model.front;
  spread_discrete_parameters(
      context, info, front.mixture_alone ? front.mixture.columns : std::vector<MixtureColumn>(),
      table);
  require(!options.summary || table.y.columns == model.user_summary_size, "the summary returns ",
          table.y.columns, " values, but the flow was fitted to ", model.user_summary_size);
  const bool resumed = is_first_table(team, table, y, info);
  if (!resumed) warn_of_old_rows(context, info, x, y);
  info.rows += resumed ? 0 : table.share.total;
  const bool cross_fitted = resumed && info.rows < small_table &&
                            std::ssize(model.front.location_scale.members) == cross_folds;
  const Split split = split_rows(table, options.held_out_fraction, cross_fitted, model.report);
  if (!model.to_gaussian()) {
    add_steps_to_data<T, Feature>(context, table, split, model);
    return model;
  }
  if (front.mixture_alone) {
    FrontMixtureFit(context, table, split, model.front).refine();
    score_lone_mixture<Feature>(context, table, split, model);
    return model;
  }
  grow_to_gaussian<Feature>(context, residuals_of<float, Feature>(context, table, split, model),
                            {0, context.step_budget()}, model);
  grow_near_focus<Feature>(context, table, split, model);
  return model;
}

}  // namespace condflow::detail
