#pragma once

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "condflow/plot.hpp"
#include "lotka_volterra/model.hpp"

// Figures 3 to 5 of Alfonso et al. (2023).

namespace lotka_volterra {

namespace plot = condflow::plot;

/// Draws of the log parameters, and the method that made them.
struct Posterior {
  std::string name;
  MatrixXd draws;
};

inline std::vector<std::string> parameter_names() { return {"alpha", "beta", "gamma", "delta"}; }

inline void draw_populations(plot::Panel& panel, const VectorXd& x, double opacity) {
  const VectorXd times = VectorXd::LinSpaced(200, 0.01, 20);
  const MatrixXd p = log_populations(x, times).array().exp();
  panel.labels("time", "population").x_range(0, 20);
  panel.line(times, p.col(0), {.colour = plot::blue, .label = "prey", .opacity = opacity});
  panel.line(times, p.col(1), {.colour = plot::orange, .label = "predators", .opacity = opacity});
}

/// Marks one row of data, each species in its colour.
inline void draw_data(plot::Panel& panel, const VectorXd& y, plot::Style style) {
  const VectorXd times = observation_times();
  style.size = 7;
  panel.points(times, y.head(times.size()).array().exp(), style);
  style.colour = plot::orange;
  panel.points(times, y.tail(times.size()).array().exp(), style);
}

inline plot::Figure observation_figure(const VectorXd& observed) {
  plot::Figure figure({.width = 520, .height = 280});
  plot::Panel& panel = figure.title("The populations at the true parameters").panel();
  draw_populations(panel, true_parameters(), 1);
  draw_data(panel, noiseless_data(true_parameters()),
            {.label = "without noise", .marker = plot::Marker::triangle});
  draw_data(panel, observed, {.label = "observed"});
  return figure;
}

inline plot::Figure posterior_figure(const Posterior& flow, const Posterior& mcmc) {
  return plot::corner(flow.draws.array().exp(), {.names = parameter_names(),
                                                 .label = flow.name,
                                                 .truth = true_parameters().array().exp().matrix(),
                                                 .second = mcmc.draws.array().exp(),
                                                 .second_label = mcmc.name});
}

/// The `count` draws whose (α, β, γ, δ) lie nearest to the posterior mean.
inline MatrixXd central_draws(const MatrixXd& draws, Index count) {
  const MatrixXd rates = draws.array().exp();
  const VectorXd distance = (rates.rowwise() - rates.colwise().mean()).rowwise().norm();
  std::vector<Index> order(static_cast<std::size_t>(draws.rows()));
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index i) { return distance(i); });
  order.resize(static_cast<std::size_t>(count));
  return draws(order, Eigen::indexing::all);
}

inline plot::Figure trajectory_figure(const std::vector<Posterior>& posteriors,
                                      const VectorXd& observed) {
  plot::Figure figure({.columns = std::ssize(posteriors), .shared_axes = true});
  figure.title("The populations at the 30 draws nearest to each posterior mean");
  Index column = 0;
  for (const Posterior& posterior : posteriors) {
    plot::Panel& panel = figure.panel(0, column++).title(posterior.name);
    const MatrixXd central = central_draws(posterior.draws, 30);
    for (Index i = 0; i < central.rows(); ++i) draw_populations(panel, central.row(i), 0.3);
    draw_data(panel, observed, {.label = "observed"});
    panel.y_range(0, 2 * std::exp(observed.maxCoeff()));
  }
  return figure;
}

}  // namespace lotka_volterra
