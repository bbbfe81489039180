// The model of a study as a value, and its record in a model file (docs/model-format.md).
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "condflow/likelihood/likelihood_file.hpp"
#include "condflow/posterior/study_prior.hpp"
#include "condflow/prior/saved_prior.hpp"

namespace condflow::detail {

struct StudyParts {
  const FlowMethods* methods;
  Prior prior;  ///< Of the fit.
  /// Its data columns are the measured ones, then the conditions. Only plain trials have examples.
  ModelInfo info{};
  std::vector<std::string> groups{};
  std::shared_ptr<const Likelihood> likelihood{};
  HiddenLaw hidden{};

  /// Trials without groups, covariates and hidden columns, which a two-way model can serve too.
  [[nodiscard]] bool plain_trials() const {
    return groups.empty() && !likelihood->coding.series && prior.covariates().empty() &&
           hidden.empty();
  }

  /// Fills in all of the info but its examples.
  void describe() {
    const BlockCoding& coding = likelihood->coding;
    info = {.parameter_names = prior.names(),
            .data_names = {},
            .bounds = prior.support().bounds,
            .feature = std::string(methods->feature()),
            .layers = {.kernel = false, .network = false, .transport = likelihood->has_steps()},
            .rows = likelihood->runs,
            .focus = std::nullopt,
            .example_x = std::move(info.example_x),
            .example_y = std::move(info.example_y),
            .labels = std::vector<std::vector<std::string>>(prior.names().size()),
            .allow_missing = true};
    info.steps = std::ssize(likelihood->steps_of(0).steps);
    const Chart chart = chart_of(prior);
    for (Index k = 0; k < prior.size(); ++k) info.discrete_values.push_back(chart.few_values(k));
    for (const DataColumn& column : coding.data) {
      info.data_names.push_back(column.name);
      info.data_labels.push_back(column.words);
    }
    for (Index k = 0; k < coding.conditions.size(); ++k) {
      info.conditions.push_back(std::ssize(info.data_names));
      info.data_names.push_back(at(coding.conditions.names, k));
      info.data_labels.push_back(at(coding.conditions.words, k));
    }
  }
};

inline void write_study(const StudyParts& parts, std::ostream& out) {
  Writer body;
  body(ModelKind::study, parts.info, saved_form(parts.prior), parts.groups);
  write_likelihood(*parts.likelihood, body);
  body(parts.hidden);
  write_model_file(body, out);
}

/// `own_prior` is for a model whose prior could not be saved.
inline StudyParts study_in(const ModelFile& file, const FlowMethods& methods,
                           const std::optional<Prior>& own_prior) {
  require(file.kind == ModelKind::study, file.name, " is not the model of a study: open it as a ",
          file.kind == ModelKind::flow ? "ConditionalFlow" : "TwoWayModel");
  std::optional<ModelHead> head;
  std::optional<StudyParts> parts;
  file.parse([&](Reader& reader) {
    head.emplace(reader);
    parts = {&methods, head->prior(methods), head->info};
    reader(parts->groups);
    const StudyPrior prior(parts->prior, least_design(parts->prior, parts->groups));
    parts->likelihood = read_likelihood(reader, methods, prior.chart().size(), prior.input_count());
    reader(parts->hidden);
    check_hidden_law(parts->hidden, parts->likelihood->coding, prior.input_count());
    parts->describe();
    require(!parts->plain_trials() ||
                sound(parts->info, parts->prior.size(), std::ssize(parts->info.data_names)),
            "its columns do not fit together");
  });
  head->require_fit_with(file, methods, own_prior);
  if (own_prior) parts->prior = *own_prior;
  return *std::move(parts);
}

}  // namespace condflow::detail
