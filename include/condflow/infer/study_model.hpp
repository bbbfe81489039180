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
  for (const std::string& name : given.hidden)
    require(is_among(own.hidden, name), "the model was not learnt with the hidden column '", name,
            "': use infer on this table");
  require(given.ahead == 0 || given.ahead == own.ahead, "the model was learnt for ", own.ahead,
          " steps ahead: use infer on this table");
  for (const std::string& name : given.gaps) {
    require(is_among(own.gaps, name) || is_among(own.hidden, name), "the model takes a blank in '",
            name, "' for an outcome, or has no such data: use infer on this table");
  }
  for (const std::string& name : given.conditions) {
    require(std::count(own.conditions.begin(), own.conditions.end(), name) > 0,
            "the model was not learnt with the condition '", name, "'");
  }
}

inline std::vector<std::string> measured_names(const BlockCoding& coding) {
  std::vector<std::string> names;
  for (const DataColumn& column : coding.data) names.push_back(column.name);
  return names;
}

/// Another table in a model's terms, with all the columns that the simulator writes.
inline Design design_like(const StudyModel& model, const Study& study) {
  const StudyParts& parts = StudyAccess::parts(model);
  const Study own = model.shape();
  require_same_shape(study, own);
  const NamedColumns given = checked_table({study.table, study.columns, study.words});
  const auto has_use = [&](Index k) {
    const std::string& name = at(given.names, k);
    return is_among(own.columns, name) || !is_among(own.hidden, name) ||
           !given.values.col(k).array().isNaN().all();
  };
  Design whole = design_for(model.prior(),
                            table_as_coded(parts.likelihood->coding, own.columns,
                                           given.subset(indices_where(given.size(), has_use))),
                            {.conditions = own.conditions,
                             .groups = own.groups,
                             .series = own.series,
                             .covariates = parts.prior.covariates(),
                             .hidden = own.hidden,
                             .ahead = own.ahead});
  if (!parts.hidden.empty()) whole.data = whole.data.named(measured_names(parts.hidden.coding));
  return whole;
}

inline StudyPrior prior_over(const StudyModel& model, const Design& design) {
  const Prior& learnt = StudyAccess::parts(model).prior;
  const bool same_chart = &model.prior() == &learnt && design.covariates.size() == 0;
  return same_chart ? StudyPrior(learnt, design) : StudyPrior(model.prior(), design, learnt);
}

}  // namespace detail

CONDFLOW_INLINE StudyInference StudyModel::sample(const Study& study, Eigen::Index count,
                                                  std::uint64_t seed,
                                                  const SamplerProgress& progress) const {
  using namespace detail;
  const Likelihood& likelihood = *parts().likelihood;
  require(count >= 0, "the number of draws cannot be negative");
  const Design whole = design_like(*this, study);
  const Design design = seen_part(whole, measured_names(likelihood.coding));
  require_learnt_values(likelihood, design);
  const StudyPosterior posterior(prior_over(*this, design), parts_->likelihood, design);
  require_room_for_draws(posterior.prior(), whole, count);
  const Team alone;
  Rng rng(seed);
  DrawPlan plan = DrawPlan::thorough(std::max(count, fewest_checked_draws));
  plan.watch = [&](double done) {
    require(!progress || progress(done), "the sampler was interrupted");
  };
  NutsDraws start;
  if (posterior.prior().hierarchy() !=
      nullptr) {  // as in `infer`, the chains go on from brief ones
    start = modes_near_runs(posterior, rng);

    plan.start = &start;
  }
  Assessment assessment{.simulations = likelihood.runs};
  assessment.add(extrapolation_warning(likelihood, design));
  assessment.add(gaps_warning(likelihood.coding, design));

  const StudyDraws draws = draw_posterior(posterior, plan, alone, rng);
  StudyInference result = study_answer(posterior, design, parts_->hidden, whole, draws, count,
                                       std::move(assessment), rng);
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
  study.hidden = parts_->hidden.hidden;
  study.ahead = parts_->hidden.ahead;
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
