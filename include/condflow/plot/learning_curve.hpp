#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include "condflow/detail/matrices.hpp"
#include "condflow/error.hpp"
#include "condflow/plot/figure.hpp"
#include "condflow/report.hpp"

namespace condflow::detail {

inline bool has_score(const Progress& point) {
  return std::isfinite(point.training_score) || std::isfinite(point.held_out_score);
}

/// A row for each scored point of a stage: its iteration, training score and held-out score.
inline Eigen::MatrixXd stage_scores(const FitReport& report, Stage stage) {
  Eigen::MatrixXd scores(std::ssize(report.learning_curve), 3);
  Index rows = 0;
  for (const Progress& point : report.learning_curve) {
    if (point.stage != stage || !has_score(point)) continue;
    scores.row(rows++) << static_cast<double>(point.iteration), point.training_score,
        point.held_out_score;
  }
  return scores.topRows(rows);
}

inline void draw_scores(plot::Panel& panel, const Eigen::MatrixXd& scores, Index column,
                        const plot::Style& style) {
  const std::vector<Index> rows = finite_rows(columns_of(scores, column, 1));
  if (rows.empty()) return;
  panel.line(scores(rows, 0), scores(rows, column), style);
  if (rows.size() < 12)
    panel.points(scores(rows, 0), scores(rows, column), {.colour = style.colour});
}

}  // namespace condflow::detail

namespace condflow::plot {

/// The training and held-out scores, in a panel for each stage of the fit that has some.
/// Throws if none has.
[[nodiscard]] inline Figure learning_curve(const FitReport& report) {
  std::vector<Stage> stages;
  for (const Stage stage : {Stage::network, Stage::transport}) {
    if (detail::stage_scores(report, stage).rows() > 0) stages.push_back(stage);
  }
  if (stages.empty()) throw Error("the fit has no learning curve to plot");
  Figure figure({.columns = std::ssize(stages)});
  for (Eigen::Index i = 0; i < std::ssize(stages); ++i) {
    const bool network = detail::at(stages, i) == Stage::network;
    const Eigen::MatrixXd scores = detail::stage_scores(report, detail::at(stages, i));
    Panel& panel = figure.panel(0, i).title(network ? "Network" : "Transport steps");
    panel.labels(network ? "round" : "steps kept", "score (higher is better)");
    // A short run would get ticks between the whole numbers.
    if (scores.col(0).maxCoeff() < 5) panel.x_range(-0.25, 5.25);
    detail::draw_scores(panel, scores, 1, {.colour = orange, .label = "training", .dashed = true});
    detail::draw_scores(panel, scores, 2, {.colour = blue, .label = "held out"});
  }
  return figure;
}

}  // namespace condflow::plot
