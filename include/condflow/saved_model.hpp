#pragma once

#include <concepts>
#include <filesystem>
#include <iosfwd>
#include <string>

#include "condflow/infer.hpp"
#include "condflow/io/model_file.hpp"
#include "condflow/prior/saved_prior.hpp"

namespace condflow {

/// A model file whose kind is not known beforehand. It is read once, so it may be a pipe.
///
///     const condflow::SavedModel saved("model.cflow");
///     if (saved.is_flow()) draws = saved.open<condflow::ConditionalFlow<>>().sample(y, 1000, 0);
class SavedModel {
 public:
  explicit SavedModel(const std::filesystem::path& path) : file_(detail::read_model_file(path)) {}
  /// `name` is for messages.
  SavedModel(std::istream& in, const std::string& name)
      : file_(detail::read_model_file(in, name)) {}

  [[nodiscard]] bool is_flow() const { return file_.kind == detail::ModelKind::flow; }
  /// A `StudyModel`. If that is of trials without groups, it opens as a `TwoWayModel` too.
  [[nodiscard]] bool is_study() const { return file_.kind == detail::ModelKind::study; }

  /// Of a flow: the name of its feature.
  [[nodiscard]] std::string feature() const { return detail::flow_in(file_).info.feature; }

  /// A model of any of the three kinds that has no summary. Unlike `load`, this does not need a
  /// prior that was made of functions: the law of some draws in the file stands in for it.
  template <std::copyable Model>
  [[nodiscard]] Model open() const {
    return detail::TeamAccess::open<Model>(file_);
  }

 private:
  detail::ModelFile file_;
};

/// Whether `SavedModel::open` learnt this prior in place of the fit's own.
[[nodiscard]] inline bool is_stand_in(const Prior& prior) {
  return dynamic_cast<const detail::StandInLaw*>(&detail::PriorAccess::law(prior)) != nullptr;
}

/// Saves the result of `TwoWayModel::learn_prior`. A parsed prior is saved as its `text()`.
inline void save_learnt_prior(const Prior& prior, std::ostream& out) {
  const detail::Model* const flow = detail::flow_of(prior);
  detail::require(flow != nullptr, "this prior was not learnt from draws");
  detail::write_model(*flow, out);
}

[[nodiscard]] inline Prior load_learnt_prior(std::istream& in) {
  return detail::learnt_prior(detail::flow_methods<GaussianFeature>(),
                              detail::read_model(in, "the prior"));
}

}  // namespace condflow
