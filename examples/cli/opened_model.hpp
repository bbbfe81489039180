#pragma once

#include <optional>
#include <string>

#include "condflow/condflow.hpp"
#include "condflow/saved_model.hpp"
#include "condflow/two_way.hpp"
#include "prior_file.hpp"
#include "system/path.hpp"

namespace condflow::cli {

/// A model file of any kind. One member is set, except that a study of trials without groups is a
/// two-way model too.
struct OpenedModel {
  std::optional<ConditionalFlow<double>> flow;
  std::optional<TwoWayModel<double>> two_way;
  std::optional<StudyModel> study;

  explicit OpenedModel(std::string path) : path_(std::move(path)) {
    const SavedModel file(path_of(path_));
    if (file.is_flow()) {
      flow = file.open<ConditionalFlow<double>>();
      return;
    }
    if (file.is_study()) study = file.open<StudyModel>();
    if (!study || (study->shape().group.empty() && !study->shape().series &&
                   study->prior().covariates().empty() && study->shape().hidden.empty()))
      two_way = file.open<TwoWayModel<double>>();
    if (!is_stand_in(prior())) return;
    warn(path_ + " was fitted with a prior that has no text, so a law that is learnt from its " +
         "draws stands in for it.");
  }

  /// Whether it gives a posterior for each row. That of groups or a series takes only whole tables.
  [[nodiscard]] bool takes_rows() const { return flow || two_way; }

  void require_rows(const std::string& what) const {
    if (takes_rows()) return;
    throw Error(what + " does not go with " + path_ + ", which is the model of " +
                (study->shape().series          ? "a series"
                 : study->shape().group.empty() ? "trials with covariates or hidden columns"
                                                : "groups") +
                ": it only gives draws");
  }

  /// Not of a flow.
  [[nodiscard]] const Prior& prior() const { return two_way ? two_way->prior() : study->prior(); }
  [[nodiscard]] const ModelInfo& info() const {
    return flow ? flow->info() : two_way ? two_way->info() : study->info();
  }
  /// Only if it takes rows.
  [[nodiscard]] const FitReport& report() const {
    return flow ? flow->report() : two_way->report();
  }

  /// Takes up --trials and --prior, which a single flow cannot serve. A table gives the covariates.
  void ask(bool trials, const std::string& prior_path, const Study* table = nullptr) {
    if (flow && (trials || !prior_path.empty())) {
      throw Error(std::string(trials ? "--trials" : "--prior") + " needs a two-way model, but " +
                  path_ + " is a single flow; fit it again with --two-way or --prior");
    }
    if (trials && study && study->shape().series) {
      throw Error(path_ + " is the model of a series: leave out --trials");
    }
    if (prior_path.empty()) return;
    const PriorFile file(prior_path);
    // With groups, another prior may have other parameters above theirs.
    Options options{.parameter_names = two_way            ? info().parameter_names
                                       : table != nullptr ? Names()
                                                          : file.parameters()};
    for (std::size_t k = 0; two_way && k < info().discrete_values.size(); ++k) {
      options.kinds.push_back(info().discrete_values[k].empty() ? ParameterKind::continuous
                                                                : ParameterKind::discrete);
    }
    const Prior other = table != nullptr ? file.prior_for(*table) : file.prior(options);
    try {
      if (two_way) two_way = two_way->with_prior(other);
      if (study) study = study->with_prior(other);
    } catch (const Error& error) {
      throw Error(prior_path + ": " + error.what());
    }
  }

 private:
  std::string path_;
};

}  // namespace condflow::cli
