#pragma once

#include <string>

#include "banana/banana.hpp"
#include "condflow/plot.hpp"

// Figures 1 and 2 of Alfonso et al. (2023).

namespace banana {

namespace plot = condflow::plot;

/// Points of μ(y)μ(x), and the x that the flow moves each of them to.
struct Pushforward {
  VectorXd y;
  VectorXd before;
  VectorXd after;
};

inline plot::Figure samples_figure(const condflow::Simulations& table, const Pushforward& pushed) {
  plot::Figure figure({.columns = 3, .width = 260, .height = 260, .shared_axes = true});
  const auto panel = [&](Index column, const std::string& title) -> plot::Panel& {
    return figure.panel(0, column).title(title).labels("x", "y").x_range(-4, 4).y_range(-4.5, 6);
  };
  const VectorXd x = VectorXd::LinSpaced(80, -4, 4);
  const VectorXd y = VectorXd::LinSpaced(80, -4.5, 6);
  const MatrixXd heights = MatrixXd::NullaryExpr(
      x.size(), y.size(), [&](Index i, Index j) { return joint_density(x(i), y(j)); });
  panel(0, "The joint density")
      .contours(x, y, heights, {0.003, 0.01, 0.03, 0.06, 0.1, 0.14}, {.colour = plot::black})
      .horizontal_line(observed, {.colour = plot::grey, .label = "y* = 2", .dashed = true});

  const plot::Style joint{.colour = plot::red, .label = "simulations", .size = 3};
  panel(1, "Before the flow")
      .points(pushed.before, pushed.y, {.label = "product reference", .size = 2, .opacity = 0.3})
      .points(table.x, table.y, joint);
  panel(2, "After the flow")
      .points(pushed.after, pushed.y,
              {.colour = plot::green, .label = "pushforward", .size = 2, .opacity = 0.3})
      .points(table.x, table.y, joint);
  return figure;
}

/// Estimates of the density of X given the observation, on the grid.
struct Estimates {
  VectorXd from_pushforward;  ///< Nadaraya–Watson on the flow's joint points.
  VectorXd from_simulations;  ///< Nadaraya–Watson on the table.
  VectorXd from_markers;      ///< A kernel density of prior draws that the flow moved at y*.
  VectorXd paper_flow;        ///< By the change of variables.
  VectorXd default_fit;
  VectorXd two_way;
};

inline plot::Panel& draw_estimate(plot::Panel& panel, const VectorXd& density) {
  panel.labels("x", "density").x_range(-4.5, 4.5).y_range(0, 0.6);
  return panel.line(grid(), exact_density(), {.label = "exact"})
      .line(grid(), density, {.colour = plot::red, .label = "estimate"});
}

inline plot::Figure density_figure(const Estimates& estimates) {
  plot::Figure figure({.rows = 2, .columns = 4, .width = 240, .height = 170});
  figure.title("The density of x given y = 2, from 500 simulations");
  draw_estimate(figure.panel(0, 0), estimates.from_pushforward)
      .title("Nadaraya–Watson on the pushforward");
  draw_estimate(figure.panel(0, 1), estimates.from_simulations)
      .title("Nadaraya–Watson on the simulations");
  draw_estimate(figure.panel(0, 2), estimates.from_markers).title("Kernel density of the markers");
  draw_estimate(figure.panel(1, 1), estimates.paper_flow).title("The paper flow's own density");
  draw_estimate(figure.panel(1, 2), estimates.two_way).title("The two-way model's density");
  draw_estimate(figure.panel(1, 3), estimates.default_fit).title("The default fit's density");

  plot::Panel& errors = figure.panel(1, 0).title("Errors").labels("x", "absolute error");
  errors.x_range(-4.5, 4.5)
      .line(grid(), (estimates.from_pushforward - exact_density()).cwiseAbs(),
            {.colour = plot::grey, .label = "error of the pushforward", .dashed = true})
      .line(grid(), (estimates.from_markers - exact_density()).cwiseAbs(),
            {.colour = plot::green, .label = "error of the markers"});
  return figure;
}

}  // namespace banana
