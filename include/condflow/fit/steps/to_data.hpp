#pragma once

#include <algorithm>
#include <concepts>

#include "condflow/detail/messages.hpp"
#include "condflow/fit/steps/best_prefix.hpp"
#include "condflow/fit/steps/paper_step.hpp"

// The loop of the paper's direction, and its stops.

namespace condflow::detail {

/// Judges a flow without a density. Each held-out row gets some draws X at its own y, and loses the
/// energy score E|X − x| − ½ E|X − X′|, which the true posterior minimises.
template <std::floating_point T, FeatureType Feature>
class EnergyScore {
 public:
  /// The rows from `first` on are held out.
  EnergyScore(const FitContext& context, const PaperProblem& problem, const Residuals<T>& rows,
              Index first, std::span<const Step> earlier)
      : context_(context),
        parameters_(rows.parameters),
        truth_(matrix_of<T>(rows_of(
            rows.z, first, Share(context.team, rows.z.rows() - first).part_of(scored_rows)))),
        draws_(product_points<T, Feature>(context, truth_, draws_per_row * truth_.rows(),
                                          problem.reference, earlier,
                                          context.own_rng(Stream::reference, 1))) {}

  void follow(const Step& step) {
    for_blocks(draws_.rows(), context_.threads, [&](Index first, Index count) {
      apply_step<Feature, T>(step, rows_of(draws_, first, count));
    });
  }

  /// Higher is better. NaN without held-out rows.
  [[nodiscard]] double score() const {
    const Index n = truth_.rows();
    double loss = 0;
    for (Index i = 0; i < draws_.rows(); ++i) {
      loss += distance(i, truth_, i % n) - distance(i, draws_, (i + n) % draws_.rows()) / 2;
    }
    const double count = team_sum(context_.team, real(draws_.rows()));
    return count > 0 ? -team_sum(context_.team, loss) / count : not_a_number;
  }

 private:
  /// Each is moved through every step, with its draws.
  static constexpr Index scored_rows = 1000;
  static constexpr Index draws_per_row = 16;

  /// Between the parameters of a draw and those of a row of `others`.
  [[nodiscard]] double distance(Index draw, const Eigen::MatrixX<T>& others, Index row) const {
    double sum = 0;
    for (Index k = draws_.cols() - parameters_; k < draws_.cols(); ++k) {
      sum += square(static_cast<double>(draws_(draw, k) - others(row, k)));
    }
    return std::sqrt(sum);
  }

  const FitContext& context_;
  Index parameters_;
  Eigen::MatrixX<T> truth_;
  Eigen::MatrixX<T> draws_;
};

/// λ for each column of z = (s, u).
inline VectorXd cost_weights(const PaperOptions& paper, const Front& front, Index data_columns) {
  const Index d = front.parameters();
  VectorXd weights = constants(front.summary_size() + d, paper.lambda);
  const Slice<double> of_x = rows_of(weights, front.summary_size(), d);
  copy_cells(constants(d, 1), of_x);
  if (paper.weights.size() == 0) return weights;
  require(paper.weights.size() == data_columns + d, "paper.weights has ", paper.weights.size(),
          " entries for the ", data_columns + d, " coordinates of (y, x)");
  copy_cells(rows_of(paper.weights, data_columns, d), of_x);
  require(lowest(column_of(of_x, 0)) < infinity, "paper.weights freeze every parameter");
  for (Index k = 0; k < front.summary_size(); ++k) {
    weights(k) = paper.weights(at(front.location_scale.network_inputs.columns, k));
  }
  return weights;
}

/// The n_p whose flow, fitted to four fifths of the training rows, does best on the other rows.
template <std::floating_point T, FeatureType Feature>
double choose_bandwidth_mass(FitContext& context, const PaperProblem& problem,
                             const Residuals<T>& rows, std::span<const Step> earlier) {
  const std::vector<double>& masses = context.options.paper.bandwidth_mass;
  double best = masses.front();
  if (masses.size() == 1) return best;
  double best_score = -infinity;
  constexpr Index folds = 5;  // one of them judges, so that the held-out rows stay unseen
  const Index training = rows.training - rows.training / folds;
  for (const double mass : masses) {
    PaperStepper<T, Feature> stepper(context, problem, rows, training, mass, earlier);
    EnergyScore<T, Feature> judge(context, problem, rows, training, earlier);
    for (Index t = 0; t < problem.max_steps && context.proceed({.stage = Stage::transport}); ++t) {
      judge.follow(stepper.next(t));
    }
    if (const double score = judge.score(); score > best_score) {
      best = mass;
      best_score = score;
    }
  }
  return best;
}

template <std::floating_point T, FeatureType Feature>
void grow_to_data(FitContext& context, const PaperProblem& problem, const Residuals<T>& rows,
                  Model& model) {
  constexpr Index steps_between_scores = 10;
  constexpr Index least_patience = 200;  // the score is noisy, and each step gains little
  constexpr Index budget_parts = 5;
  const Index patience = std::max(least_patience, problem.max_steps / budget_parts);
  const double mass = choose_bandwidth_mass<T, Feature>(context, problem, rows, model.steps);
  PaperStepper<T, Feature> stepper(context, problem, rows, rows.training, mass, model.steps);
  EnergyScore<T, Feature> judge(context, problem, rows, rows.training, model.steps);
  BestPrefix best(context, model);

  Progress progress{.stage = Stage::transport};
  for (Index t = 0;; ++t) {
    progress.iteration = std::ssize(model.steps);
    progress.fraction = real(t) / real(std::max<Index>(problem.max_steps, 1));
    const bool converged = stepper.longest_move() <= context.options.paper.tolerance;
    const bool ended = !context.proceed(progress) || converged || t == problem.max_steps;
    if (ended || t % steps_between_scores == 0) {
      progress.held_out_score = judge.score();
      best.record(progress);
    }
    if (context.stopped()) return best.finish(StopReason::callback);
    if (converged) return best.finish(StopReason::converged);
    if (ended) return best.finish(StopReason::max_steps);
    if (best.steps_since_best() >= patience) return best.finish(StopReason::held_out);
    judge.follow(model.steps.emplace_back(stepper.next(t)));
  }
}

/// Adds steps to a model that has its front, and walks the markers through all of them.
template <std::floating_point T, FeatureType Feature>
void add_steps_to_data(FitContext& context, const Table& table, const Split& split, Model& model) {
  constexpr Index reference_rows = 20'000;  // the model's file holds them
  const Options& options = context.options;
  if (model.reference.size() == 0) {
    model.reference = options.paper.reference.size() > 0
                          ? options.paper.reference
                          : table.sample(context.team, table.x, reference_rows);
  }
  const Front marginal = model.front.marginal();
  const LocationScale& layer = marginal.location_scale;
  VectorXd unused = constants(model.reference.rows(), 0);
  PaperProblem problem{.weights = cost_weights(options.paper, model.front, table.y.columns),
                       .reference = marginal.template forward<T>(
                           layer.condition<float>(MatrixXd(unused.size(), 0), layer.members),
                           model.reference, unused),
                       .focus = std::nullopt,
                       .max_steps = context.step_budget()};
  if (options.focus) problem.focus = focus_summary<Feature>(options, model);
  grow_to_data<T, Feature>(context, problem, residuals_of<T, Feature>(context, table, split, model),
                           model);
  if (!options.layers.transport) model.report.stop_reason = StopReason::no_transport;

  // With y held at y*, a marker's path does not depend on when it is walked.
  model.markers = MatrixXd();
  if (options.paper.markers.size() == 0) return;
  const MatrixXd observed = focus_row(options, model);
  model.markers = Evaluator<T, Feature>(model, observed, options.paper.markers.rows(),
                                        Purpose::draws, context.threads)
                      .from_reference(options.paper.markers)
                      .points;
}

}  // namespace condflow::detail
