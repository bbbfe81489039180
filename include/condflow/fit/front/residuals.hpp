#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <span>

#include "condflow/fit/table/columns.hpp"
#include "condflow/fit/table/split.hpp"
#include "condflow/model/evaluate.hpp"

// The table as the steps see it.

namespace condflow::detail {

/// A row z = (s, u) for each row of the table, and the log-determinant of x → u.
template <std::floating_point T>
struct Residuals {
  Eigen::MatrixX<T> z;
  Eigen::VectorX<T> log_determinant;
  Index parameters = 0;
  Index training = 0;  ///< The rows after these are held out.

  [[nodiscard]] Index summary_size() const { return z.cols() - parameters; }
  [[nodiscard]] Index held_out() const { return z.rows() - training; }
};

/// Calls visit(block, given) for all rows, from several threads. A cross-fitted row is seen by the
/// member that left it out; any other row by all members.
template <std::floating_point T>
void for_conditioned_rows(const FitContext& context, const Table& table, const Split& split,
                          const LocationScale& layer, Callback<Range, const Conditioning&> visit) {
  const std::span<const Member> all = layer.members;
  for (Index k = 0; k < split.folds; ++k) {
    const Range range = split.cross_fitted() ? split.fold(k) : Range{0, split.rows};
    const std::span<const Member> voters = split.cross_fitted() ? std::span(&at(all, k), 1) : all;
    for_blocks(range.count, context.threads, [&](Index offset, Index count) {
      const Range block{range.first + offset, count};
      visit(block, layer.condition<T>(table.read(table.y, block), voters));
    });
  }
}

/// Behind the model's front and its Hermite steps.
template <std::floating_point T, FeatureType Feature>
Residuals<T> residuals_of(const FitContext& context, const Table& table, const Split& split,
                          const Model& model) {
  const Front& front = model.front;
  Residuals<T> out{Eigen::MatrixX<T>(split.rows, front.summary_size() + front.parameters()),
                   Eigen::VectorX<T>(split.rows), front.parameters(), split.training};
  const auto fill = [&](Range block, const Conditioning& given) {
    VectorXd log_determinant = constants(block.count, 0);
    MatrixXd u = front.template forward<T>(given, table.read(table.x, block), log_determinant);
    const Located located = locate<Feature, T>(front, model.hermite_steps, given);
    located.maps.forward(u);
    located.maps.add_log_determinants(1, log_determinant);
    copy_cells(join<T>(front.summary(located.summary), u),
               rows_of(out.z, block.first, block.count));
    copy_cells(log_determinant, rows_of(out.log_determinant, block.first, block.count));
  };
  for_conditioned_rows<T>(context, table, split, front.location_scale, fill);
  return out;
}

/// Chooses what the steps condition on: the means and scales that depend on y, and y itself where
/// it is short or nothing sums it up.
template <FeatureType Feature>
void choose_summary(const FitContext& context, const Table& table, Model& model) {
  Front& front = model.front;
  const LocationScale& layer = front.location_scale;
  constexpr Index sampled_rows = 4 * block_rows;  // enough for a mean and a spread
  constexpr Index few_columns = 4;      // a step can search so many beside a network's outputs
  constexpr Index some_columns = 32;    // and so many where no network has summed them up
  constexpr double least_range = 1e-6;  // less is the rounding of a constant
  const MatrixXd y = table.sample(context.team, table.y, sampled_rows);
  const MatrixXd summary =
      locate<Feature, float>(front, model.hermite_steps, layer.condition<float>(y, layer.members))
          .summary;
  const Index d = front.parameters();
  const Index m = layer.network_inputs.size();
  const bool with_data = layer.has_network()
                             ? m <= few_columns
                             : m <= some_columns || !(layer.has_linear() || layer.has_kernel() ||
                                                      !model.hermite_steps.empty());
  front.summary_scaling = {};
  for (Index k = 0; k < 2 * d + (with_data ? m : 0); ++k) {
    const bool varies =
        highest(column_of(summary, k)) - lowest(column_of(summary, k)) > least_range;
    if (k < 2 * d && !varies) continue;
    front.summary_scaling.columns.push_back(k);
    front.summary_scaling.warps.push_back(k < 2 * d ? plain_warp(column_of(summary, k)) : Warp{});
  }
}

}  // namespace condflow::detail
