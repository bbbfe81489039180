#pragma once

#include <algorithm>
#include <concepts>

#include "condflow/detail/messages.hpp"
#include "condflow/fit/best_prefix.hpp"
#include "condflow/fit/paper_step.hpp"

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
        truth_(rows.z.middleRows(first, Share(context.team, rows.z.rows() - first).part_of(1000))),
        draws_(product_points<T, Feature>(context, truth_, draws_per_row * truth_.rows(),
                                          problem.reference, earlier,
                                          context.own_rng(Stream::reference, 1))) {}

  void follow(const Step& step) {
    for_blocks(draws_.rows(), context_.threads, [&](Index first, Index count) {
      apply_step<Feature, T>(step, draws_.middleRows(first, count));
    });
  }

  /// Higher is better. NaN without held-out rows.
  [[nodiscard]] double score() const {
    const Index n = truth_.rows();
    double loss = 0;
    for (Index i = 0; i < draws_.rows(); ++i) {
      const auto draw = draws_.row(i).tail(parameters_);
      loss += static_cast<double>(
          (draw - truth_.row(i % n).tail(parameters_)).norm() -
          (draw - draws_.row((i + n) % draws_.rows()).tail(parameters_)).norm() / 2);
    }
    const double count = team_sum(context_.team, real(draws_.rows()));
    return count > 0 ? -team_sum(context_.team, loss) / count : not_a_number;
  }

 private:
  static constexpr Index draws_per_row = 16;

  const FitContext& context_;
  Index parameters_;
  Eigen::MatrixX<T> truth_;
  Eigen::MatrixX<T> draws_;
};

/// λ for each column of z = (s, u).
inline VectorXd cost_weights(const PaperOptions& paper, const Front& front, Index data_columns) {
  const Index d = front.parameters();
  VectorXd weights = VectorXd::Constant(front.summary_size() + d, paper.lambda);
  weights.tail(d).setOnes();
  if (paper.weights.size() == 0) return weights;
  require(paper.weights.size() == data_columns + d, "paper.weights has ", paper.weights.size(),
          " entries for the ", data_columns + d, " coordinates of (y, x)");
  require(paper.weights.tail(d).minCoeff() < infinity, "paper.weights freeze every parameter");
  for (Index k = 0; k < front.summary_size(); ++k) {
    weights(k) = paper.weights(at(front.location_scale.network_inputs.columns, k));
  }
  weights.tail(d) = paper.weights.tail(d);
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
  const Index training = rows.training - rows.training / 5;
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
  const Index patience = std::max<Index>(200, problem.max_steps / 5);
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

}  // namespace condflow::detail
