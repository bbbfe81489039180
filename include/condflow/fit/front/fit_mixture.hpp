// Fits a front's mixture layer. It stands behind the location and scale, on the columns for which
// held-out rows prefer it to a normal law. Where some value has a probability of its own, it takes
// all of x as it is, and the location and scale only inform it.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/front/residuals.hpp"
#include "condflow/fit/mixture/features.hpp"
#include "condflow/fit/mixture/fit_column.hpp"

namespace condflow::detail {

class FrontMixtureFit {
 public:
  FrontMixtureFit(FitContext& context, const Table& table, const Split& split, Front& front)
      : context_(context),
        table_(table),
        split_(split),
        front_(front),
        held_out_(ceil_div(split.rows - split.training, lanes<float>)),
        summary_(2 * front.parameters() + front.location_scale.network_inputs.size()) {
    rows_.resize(split.rows, summary_ + front.parameters());
    const auto fill = [&](Range block, const Conditioning& given) {
      VectorXd unused = constants(block.count, 0);
      const MatrixXd u = front.residuals(given, table.read(table.x, block), unused);
      copy_cells(join<double>(front.raw_summary(given), u),
                 rows_of(rows_, block.first, block.count));
    };
    for_conditioned_rows<float>(context, table, split, front.location_scale, fill);
    sample_ =
        team_stack(context.team, matrix_of(rows_of(rows_, 0, table.share.part_of(sample_rows))));
  }

  /// The columns on which a brief training of small networks gains.
  [[nodiscard]] std::vector<Index> promising_columns() const {
    constexpr double brief_effort = 0.12;
    constexpr double brief_share = 0.5;  // of the gain, that so short a training shows
    constexpr MixtureShape small{.components = 3, .products = 4, .hidden = 12};
    MixtureLayer layer = layer_for(index_range(0, front_.parameters()), small);
    const VectorXd brief = gains(layer, plan(brief_effort));
    const double enough = brief_share * worth_keeping();
    return indices_where(brief.size(), [&](Index k) { return brief(k) > enough; });
  }

  /// Gives the front a layer on these columns, if it gains. Returns the gain, in nats a row.
  double behind(const std::vector<Index>& columns) {
    MixtureLayer layer = layer_for(columns, usual_shape);
    const double gain = gains(layer, plan(1)).sum();
    if (!(gain > worth_keeping() * real(std::ssize(columns)))) return 0;
    front_.mixture = std::move(layer);
    return gain;
  }

  /// The columns have their kinds.
  void alone(std::vector<MixtureColumn> columns) {
    MixtureLayer layer{.inputs = inputs_beside(index_range(0, front_.parameters())),
                       .columns = std::move(columns)};
    for (MixtureColumn& column : layer.columns) {
      column.warp = at(front_.scaling.warps, column.column);
    }
    fit_regressions(layer, sample_, table_.sample(context_.team, table_.x, sample_rows));
    start(layer, usual_shape);
    train(layer, plan(1));
    front_.mixture = std::move(layer);
  }

  /// Trains the front's layer further on the table, gently. A column that does not gain stays.
  void refine() {
    constexpr double gentleness = 0.25;
    TrainingPlan gentle = plan(1);
    gentle.rate *= gentleness;
    MixtureLayer layer = front_.mixture;
    const VectorXd after = train(layer, gentle);
    gentle.steps = 0;
    const VectorXd before = train(front_.mixture, gentle);
    for (Index k = 0; k < after.size(); ++k) {
      if (after(k) > before(k)) at(front_.mixture.columns, k) = at(layer.columns, k);
    }
  }

 private:
  static constexpr Index sample_rows = 8192;
  static constexpr MixtureShape usual_shape{.components = 4, .products = 6, .hidden = 24};

  /// Less than this is the luck of the held-out rows, or not worth the time of each draw.
  [[nodiscard]] double worth_keeping() const {
    constexpr double least_gain = 0.012;
    constexpr double lucky_nats = 4;
    const double judges = team_sum(context_.team, real(split_.rows - split_.training));
    return std::max(least_gain * std::min(1.0, 1e3 / judges), lucky_nats / judges);
  }

  /// The means and scales that vary, the data unless they are long, and the columns of u that the
  /// layer leaves alone.
  [[nodiscard]] MixtureInputs inputs_beside(const std::vector<Index>& own) const {
    constexpr Index most_data = 32;
    constexpr double least_range = 1e-6;
    const Index d = front_.parameters();
    ColumnWarps warps;
    for (Index k = 0; k < sample_.cols(); ++k) {
      const std::span<const double> values = column_of(sample_, k);
      const bool long_data = k >= 2 * d && k < summary_ && summary_ - 2 * d > most_data;
      if (long_data || std::count(own.begin(), own.end(), k - summary_) > 0 ||
          !(highest(values) - lowest(values) > least_range))
        continue;
      warps.columns.push_back(k);
      warps.warps.push_back(plain_warp(values));
    }
    MatrixXd whitening = zeros(warps.size() + 1, warps.size());
    copy_cells(identity(warps.size()), rows_of(whitening, 0, warps.size()));
    return {std::move(warps), std::move(whitening)};
  }

  [[nodiscard]] MixtureLayer layer_for(const std::vector<Index>& columns,
                                       MixtureShape shape) const {
    MixtureLayer layer{.inputs = inputs_beside(columns), .columns = {}};
    for (const Index k : columns) {
      layer.columns.push_back(
          {.column = k,
           .components = 1,
           .regression = constants(layer.inputs.size() + std::ssize(layer.columns) + 1, 0)});
    }
    start(layer, shape);
    return layer;
  }

  void start(MixtureLayer& layer, MixtureShape shape) const {
    for (MixtureColumn& column : layer.columns) {
      if (column.components > 0) column.components = shape.components;
      column.network = initial_network(column, shape,
                                       context_.shared_rng(Stream::mixture_weights, column.column));
    }
  }

  /// Like the networks', the schedule grows slowly with the rows, and the penalties fall.
  [[nodiscard]] TrainingPlan plan(double effort) const {
    constexpr double usual_rows = 1e4;  // at which the next five were tuned
    constexpr double usual_tiles = 6;
    constexpr double usual_steps = 1200;
    constexpr double rate = 0.015;
    constexpr double decay = 0.2;
    constexpr double sparsity = 0.05;
    constexpr double growth_power = 0.45;  // of the batch and of the steps
    constexpr Index rounds = 8;
    const double size = real(table_.share.total) / usual_rows;
    const double growth = std::pow(size, growth_power);
    const Index tiles =
        std::max<Index>(nearest_index(usual_tiles * growth / context_.team.size()), 2);
    return {.steps = nearest_index(effort * context_.around.recipe.mixture_effort * usual_steps *
                                   growth),
            .batch = tiles,
            .rate = rate,
            .decay = decay / std::sqrt(size),
            .sparsity = sparsity / std::sqrt(size),
            .rounds = effort < 1 ? 1 : rounds};
  }

  /// The held-out rows come first, and gaps fill their last bundle.
  [[nodiscard]] MixtureRows rows() const {
    const Index padded = held_out_ * lanes<float>;
    const auto table_rows = [this, padded](std::span<const Index> wanted) {
      std::vector<Index> found;
      for (const Index i : wanted)
        found.push_back(i < padded ? std::min(split_.training + i, split_.rows - 1) : i - padded);
      return found;
    };
    const auto inputs = [this, table_rows](std::span<const Index> wanted) {
      return gathered<double, double>(rows_, table_rows(wanted));
    };
    const auto y = [this, table_rows, padded](std::span<const Index> wanted) {
      std::vector<Index> own = table_rows(wanted);
      MatrixXd block =
          gathered<double, double>(columns_of(rows_, summary_, front_.parameters()), own);
      for (Index& row : own) row = at(table_.order, row);
      if (front_.mixture_alone) block = table_.x.read(own);
      for (Index i = 0; i < block.rows(); ++i) {
        if (at(wanted, i) >= padded || split_.training + at(wanted, i) < split_.rows) continue;
        for (Index k = 0; k < block.cols(); ++k) block(i, k) = gap_mark;
      }
      return block;
    };
    return {{padded + split_.training, rows_.cols(), inputs},
            {padded + split_.training, front_.parameters(), y}};
  }

  /// Returns each column's sum of held-out log-densities, over the team.
  VectorXd train(MixtureLayer& layer, const TrainingPlan& schedule) const {
    const MixtureExamples examples(layer, rows(), std::numeric_limits<Index>::max(),
                                   context_.threads);
    VectorXd sums(std::ssize(layer.columns));
    const auto train_one = [&](Index k) {
      const ColumnTask task{&examples, k, index_range(held_out_, examples.bundles() - held_out_),
                            index_range(0, held_out_)};
      const VectorXd scores =
          train_column(at(layer.columns, k), task, schedule,
                       context_.own_rng(Stream::mixture_batches, k), context_.team);
      sums(k) = team_sum(context_.team, sum_of(cells(scores)));
    };
    for (Index k = 0; k < sums.size() && context_.team.size() > 1; ++k) train_one(k);  // in step
    if (context_.team.size() == 1) parallel_for(sums.size(), context_.threads, train_one);
    return sums;
  }

  /// For each column, over the normal law that suits its held-out rows best.
  VectorXd gains(MixtureLayer& layer, const TrainingPlan& schedule) const {
    constexpr double largest_square = 100;  // as far out as the layer's scores count
    VectorXd found = train(layer, schedule);
    const double judges = team_sum(context_.team, real(split_.rows - split_.training));
    for (Index k = 0; k < found.size(); ++k) {
      double squares = 0;
      for (Index i = split_.training; i < split_.rows; ++i) {
        squares +=
            std::min(square(rows_(i, summary_ + at(layer.columns, k).column)), largest_square);
      }
      found(k) = found(k) / judges + 0.5 * std::log(team_sum(context_.team, squares) / judges) +
                 0.5 + log_root_two_pi;
    }
    return found;
  }

  FitContext& context_;
  const Table& table_;
  const Split& split_;
  Front& front_;
  Index held_out_;  // bundles
  Index summary_;
  MatrixXd rows_;  // the raw summary, then u
  MatrixXd sample_;
};

/// Each column has a network that sees those before it, so the work grows as their number squared.
inline constexpr Index most_mixture_columns = 32;

inline bool may_mix(const FitContext& context, Index columns) {
  const Options& options = context.options;
  return options.layers.mixture && options.layers.network &&
         options.direction == Direction::to_gaussian && context.around.recipe.mixture_effort > 0 &&
         columns <= most_mixture_columns;
}

/// The kinds of all columns of x, if one is a count or has a value that many rows share. Other
/// lattices are a grid that a design was laid on, and the law between its points is wanted too.
inline std::vector<MixtureColumn> exact_kinds(const FitContext& context, const Table& table,
                                              const std::vector<Bounds>& bounds) {
  constexpr Index kind_rows = 20'000;
  if (!context.around.recipe.exact_kinds || !may_mix(context, table.x.columns)) return {};
  const MatrixXd x = table.sample(context.team, table.x, kind_rows);
  std::vector<MixtureColumn> columns;
  bool needed = false;
  for (Index k = 0; k < x.cols(); ++k) {
    const std::span<const double> values = column_of(x, k);
    MixtureColumn column = column_of_kind(values, k, false);
    std::erase_if(column.atoms, [&](double atom) {
      return real(std::count(values.begin(), values.end(), atom)) < notable_share * real(x.rows());
    });
    const bool count = column.spacing == 1 && column.origin == std::floor(column.origin);
    const bool told =
        !context.options.kinds.empty() && at(context.options.kinds, k) == ParameterKind::continuous;
    if (told || column.components == 0 || (column.spacing > 0 && !count))
      column = {.column = k, .components = 1};
    column.edges = at(bounds, k);
    if (column.spacing > 0)
      column.edges = {std::max(std::ceil(column.edges.lower), lowest(values) >= 0 ? 0 : -infinity),
                      std::floor(column.edges.upper)};
    needed = needed || column.spacing > 0 || !column.atoms.empty();
    columns.push_back(std::move(column));
  }
  return needed ? columns : std::vector<MixtureColumn>();
}

}  // namespace condflow::detail
