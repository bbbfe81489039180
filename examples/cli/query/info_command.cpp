#include "condflow/condflow.hpp"
#include "condflow/io/csv_text.hpp"
#include "condflow/report/text.hpp"
#include "console.hpp"
#include "opened_model.hpp"
#include "query/blend_text.hpp"
#include "query/query_commands.hpp"
#include "table/names.hpp"

namespace condflow::cli {
namespace {

std::string describe_columns(const ModelInfo& model) {
  std::vector<Names> parameters{{"name", "lower bound", "upper bound"}};
  for (std::size_t i = 0; i < model.parameter_names.size(); ++i) {
    parameters.push_back({model.parameter_names[i], detail::exact_text(model.bounds[i].lower),
                          detail::exact_text(model.bounds[i].upper)});
  }
  std::string text = "Parameters (" + std::to_string(model.parameter_names.size()) + "):\n" +
                     detail::reports::aligned_text(parameters);
  for (std::size_t i = 0; i < model.parameter_names.size(); ++i) {
    if (model.discrete_values[i].empty()) continue;
    Names values;
    for (const double value : model.discrete_values[i]) values.push_back(detail::exact_text(value));
    text += "  " + tidy(model.parameter_names[i]) + " takes " +
            listed(model.labels[i].empty() ? values : model.labels[i]) + "\n";
  }
  text += "Data (" + std::to_string(model.data_names.size()) +
          (model.allow_missing ? ", which may have gaps" : "") + "):\n";
  for (std::size_t i = 0; i < model.data_names.size(); ++i) {
    text += "  " + tidy(model.data_names[i]);
    if (std::count(model.conditions.begin(), model.conditions.end(), Eigen::Index(i)) > 0) {
      text += ", a condition";
    }
    if (i < model.data_labels.size() && !model.data_labels[i].empty()) {
      text += ", one of " + listed(model.data_labels[i]);
    }
    if (i < model.noise.size()) {
      const Noise noise = model.noise[i];
      if (noise.sd > 0) text += ", noise " + rounded(noise.sd);
      if (noise.relative > 0) text += ", noise " + rounded(100 * noise.relative) + "%";
    }
    if (model.focus)
      text += ", focused on " + detail::exact_text((*model.focus)(static_cast<Eigen::Index>(i)));
    text += '\n';
  }
  return text;
}

std::string describe_layers(const ModelInfo& model) {
  std::string text = "Layers: ";
  if (model.layers.warp) text += "warp, ";
  if (model.layers.linear) text += "linear, ";
  if (model.layers.network) text += "network, ";
  if (model.layers.kernel) text += "kernel, ";
  if (model.layers.mixture) text += "mixture, ";
  return text + counted(model.steps, "transport step") + " with " + model.feature +
         " features\nDirection: " +
         (model.direction == Direction::to_data
              ? "from the reference to the simulations, as in the paper\n"
              : "from the simulations to a Gaussian\n");
}

std::string describe_prior(const Prior& prior) {
  std::string text = prior.text().empty() ? "Prior: learnt from draws\n" : "Prior:\n";
  std::istringstream lines(prior.text());
  for (std::string line; std::getline(lines, line);) text += "  " + tidy(line) + "\n";
  return text;
}

std::string describe_study(const StudyModel& model) {
  const Study shape = model.shape();
  return (shape.series
              ? shape.groups.empty() ? "Kind: a series" : "Kind: series, by " + listed(shape.groups)
          : shape.groups.empty()
              ? shape.hidden.empty() ? "Kind: trials with covariates" : "Kind: trials"
              : "Kind: trials in groups, by " + listed(shape.groups)) +
         (shape.hidden.empty() ? "" : "\nHidden: " + listed(shape.hidden)) +
         (shape.ahead == 0 ? "" : "\nSteps ahead: " + std::to_string(shape.ahead)) +
         "\nSimulations that the last fit learnt from: " + std::to_string(model.info().rows) + "\n";
}

std::string describe_fit(const ModelInfo& model, const FitReport& report) {
  std::string text = "Rows: " + std::to_string(model.rows) +
                     "\nLast fit: " + counted(report.rows, "row") + ", of which " +
                     std::to_string(report.held_out_rows) + " held out; " +
                     counted(report.dropped_rows, "failed row") + " dropped\nEnded because " +
                     std::string(to_string(report.stop_reason)) + "\n";
  if (!std::isnan(report.held_out_score)) {
    text += model.direction == Direction::to_data ? "Held-out score: " : "Held-out log-density: ";
    text += rounded(report.held_out_score, 6) + "\n";
  }
  for (const std::string& warning : report.warnings) text += "Warning: " + tidy(warning) + "\n";
  return text;
}

}  // namespace

int run_info(const std::string& model) {
  const OpenedModel saved(model);
  write_output("-", [&](std::ostream& out) {
    out << describe_columns(saved.info()) << (saved.flow ? "" : describe_prior(saved.prior()));
    if (saved.two_way) out << "Kind: two-way\n" << blend_sentence(saved.two_way->blend()) << '\n';
    out << (saved.takes_rows()
                ? describe_layers(saved.info()) + describe_fit(saved.info(), saved.report())
                : describe_study(*saved.study));
  });
  return exit_done;
}

}  // namespace condflow::cli
