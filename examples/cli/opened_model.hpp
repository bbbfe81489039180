#pragma once

#include <optional>
#include <string>

#include "condflow/condflow.hpp"
#include "condflow/saved_model.hpp"
#include "condflow/two_way.hpp"
#include "prior_file.hpp"
#include "system/path.hpp"

namespace condflow::cli {

/// A model file of either kind. Exactly one of the two members is set.
struct OpenedModel {
  std::optional<ConditionalFlow<double>> flow;
  std::optional<TwoWayModel<double>> two_way;

  explicit OpenedModel(std::string path) : path_(std::move(path)) {
    const SavedModel file(path_of(path_));
    if (file.is_flow()) {
      flow = file.open<ConditionalFlow<double>>();
    } else {
      two_way = file.open<TwoWayModel<double>>();
      if (!is_stand_in(two_way->prior())) return;
      warn(path_ + " was fitted with a prior that has no text, so a law that is learnt from its " +
           "draws stands in for it.");
    }
  }

  [[nodiscard]] const ModelInfo& info() const { return flow ? flow->info() : two_way->info(); }
  [[nodiscard]] const FitReport& report() const {
    return flow ? flow->report() : two_way->report();
  }

  /// Takes up --trials and --prior, which only a two-way model can serve.
  void ask(bool trials, const std::string& prior_path) {
    if (flow && (trials || !prior_path.empty())) {
      throw Error(std::string(trials ? "--trials" : "--prior") + " needs a two-way model, but " +
                  path_ + " is a single flow; fit it again with --two-way or --prior");
    }
    if (prior_path.empty()) return;
    Options options{.parameter_names = info().parameter_names};
    for (const std::vector<double>& values : info().discrete_values) {
      options.kinds.push_back(values.empty() ? ParameterKind::continuous : ParameterKind::discrete);
    }
    const Prior prior = PriorFile(prior_path).prior(options);
    try {
      two_way = two_way->with_prior(prior);
    } catch (const Error& error) {
      throw Error(prior_path + ": " + error.what());
    }
  }

 private:
  std::string path_;
};

}  // namespace condflow::cli
