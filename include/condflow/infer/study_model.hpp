// The members of StudyModel.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "condflow/infer.hpp"
#include "condflow/infer/study_answer.hpp"
#include "condflow/likelihood/other_table.hpp"
#include "condflow/posterior/find_modes.hpp"
#include "condflow/posterior/study_parts.hpp"

namespace condflow {
namespace detail {

/// A study may leave its shape to the model, but may not contradict it.
inline void require_same_shape(const Study& given, const Study& own) {
  for (const std::string& name : groups_of(given))
    require(is_among(own.groups, name), "the model was not learnt with the group '", name, "'");

  require(!given.series || own.series, "the model is of trials, not of a series");
  for (const std::string& name : given.gaps) {
    require(std::count(own.gaps.begin(), own.gaps.end(), name) > 0, "the model takes a blank in '",
            name, "' for an outcome, or has no such data: use infer on this table");
  }
  for (const std::string& name : given.conditions) {
    require(std::count(own.conditions.begin(), own.conditions.end(), name) > 0,
            "the model was not learnt with the condition '", name, "'");
  }
}

}  // namespace detail

CONDFLOW_INLINE StudyInference StudyModel::sample(const Study& study, Eigen::Index count,
                                                  std::uint64_t seed,
                                                  const SamplerProgress& progress) const {
  using namespace detail;
  const Study own = shape();
  const Likelihood& likelihood = *parts().likelihood;
  require(count >= 0, "the number of draws cannot be negative");
  require_same_shape(study, own);
  const Design design = design_for(
      prior(),
      table_as_coded(likelihood.coding, own.columns, {study.table, study.columns, study.words}),
      {.conditions = own.conditions,
       .groups = own.groups,
       .series = own.series,
       .covariates = parts_->prior.covariates()});
  require_learnt_values(likelihood, design);
  const bool same_chart = !other_prior_ && design.covariates.size() == 0;
  const StudyPosterior posterior(
      same_chart ? StudyPrior(prior(), design) : StudyPrior(prior(), design, parts_->prior),
      parts_->likelihood, design);

  require_room_for_draws(posterior.prior(), count);

  const Team alone;
  Rng rng(seed);
  DrawPlan plan = DrawPlan::thorough(std::max(count, fewest_checked_draws));
  plan.watch = [&](double done) {
    require(!progress || progress(done), "the sampler was interrupted");
  };
  NutsDraws start;
  if (posterior.prior().hierarchy() !=
      nullptr) {  // as in `infer`, the chains go on from brief ones
    start = modes_near_runs(posterior, alone, rng, [&](double /*done*/) { plan.watch(0); });

    plan.start = &start;
  }
  Assessment assessment{.simulations = likelihood.runs};
  assessment.add(extrapolation_warning(likelihood, design));
  const StudyDraws draws = draw_posterior(posterior, plan, alone, rng);
  StudyInference result = study_answer(posterior, design, draws, count, std::move(assessment), rng);
  result.model = *this;
  return result;
}

CONDFLOW_INLINE StudyModel StudyModel::with_prior(const Prior& prior) const {
  [[maybe_unused]] const detail::StudyPrior checked(
      prior, detail::least_design(prior, parts().groups), parts().prior);
  StudyModel other = *this;
  other.other_prior_ = prior;
  return other;
}

CONDFLOW_INLINE const Prior& StudyModel::prior() const {
  return other_prior_ ? *other_prior_ : parts().prior;
}

CONDFLOW_INLINE const ModelInfo& StudyModel::info() const { return parts().info; }

CONDFLOW_INLINE Study StudyModel::shape() const {
  const detail::BlockCoding& coding = parts().likelihood->coding;
  Study study{.table = {},
              .columns = info().data_names,
              .words = info().data_labels,
              .conditions = coding.conditions.names,
              .series = coding.series};
  for (const detail::DataColumn& column : coding.data) {
    if (!column.blank_is_outcome) study.gaps.push_back(column.name);
  }
  study.groups = parts_->groups;
  if (!study.groups.empty()) study.group = study.groups.front();
  for (const auto& more : {study.groups, parts_->prior.covariates(), prior().covariates()}) {
    for (const std::string& name : more) {
      if (!detail::is_among(study.columns, name)) study.columns.push_back(name);
    }
  }
  study.words.resize(study.columns.size());

  study.table.resize(0, std::ssize(study.columns));
  return study;
}

CONDFLOW_INLINE void StudyModel::save(const std::filesystem::path& path) const {
  detail::write_atomically(path,
                           [&own = parts()](std::ostream& out) { detail::write_study(own, out); });
}

CONDFLOW_INLINE void StudyModel::save(std::ostream& out) const {
  detail::write_study(parts(), out);
  detail::require(out.good(), "cannot write the model to the stream");
}

CONDFLOW_INLINE StudyModel StudyModel::open(const detail::ModelFile& file) {
  const detail::FlowMethods& methods = detail::flow_methods<GaussianFeature>();
  return read(methods, file, detail::stand_in_for(file, methods));
}

CONDFLOW_INLINE StudyModel StudyModel::read(const detail::FlowMethods& methods,
                                            const detail::ModelFile& file,
                                            const std::optional<Prior>& prior) {
  return detail::StudyAccess::make(
      std::make_shared<const detail::StudyParts>(detail::study_in(file, methods, prior)));
}

CONDFLOW_INLINE StudyModel StudyModel::read(const detail::FlowMethods& methods,
                                            const std::filesystem::path& path,
                                            const std::optional<Prior>& prior) {
  return read(methods, detail::read_model_file(path), prior);
}

CONDFLOW_INLINE StudyModel StudyModel::read(const detail::FlowMethods& methods, std::istream& in,
                                            const std::optional<Prior>& prior) {
  return read(methods, detail::read_model_file(in, "the model stream"), prior);
}

CONDFLOW_INLINE const detail::StudyParts& StudyModel::parts() const {
  detail::require(parts_ != nullptr, "the model is empty: take one from infer, or load one");
  return *parts_;
}

}  // namespace condflow
