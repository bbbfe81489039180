#pragma once

#include <memory>
#include <utility>

#include "condflow/io/model_file.hpp"
#include "condflow/prior/learnt.hpp"

// The prior in a model file. A file cannot hold a prior that is the user's own function, but it
// holds draws of it. Where nobody can pass that function, as in the command, their learnt law takes
// its place.

namespace condflow::detail {

/// A learnt law is then within a few hundredths of a nat, and takes about a second.
inline constexpr Index saved_prior_draws = 4000;

/// Unlike a `LearntLaw`, it leaves the model's coordinates to the support.
class StandInLaw : public PriorLaw {
 public:
  explicit StandInLaw(Prior learnt) : learnt_(std::move(learnt)) {}

  [[nodiscard]] VectorXd draw(Rng& rng) const override { return learnt_(rng); }

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const override {
    return learnt_.sample(count, seed);
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    return learnt_.log_density(x);
  }

 private:
  Prior learnt_;
};

inline Prior stand_in_prior(const FlowMethods& methods, const std::vector<std::string>& names,
                            const Support& support, const MatrixXd& draws) {
  Options options{.bounds = support.bounds};
  for (Index k = 0; k < draws.cols(); ++k) {
    const bool whole = at(support.kinds, k) == Support::Kind::whole;
    options.kinds.push_back(whole ? ParameterKind::guess : ParameterKind::continuous);
  }
  return PriorAccess::make(
      names, support,
      std::make_shared<StandInLaw>(learn_law(methods, Team(), draws, names, options)));
}

/// A prior has its text, or its flow. A user's own has neither, and must be given to `load`.
/// Its draws are for `stand_in_prior`.
struct SavedPrior {
  Support support;
  std::string text;
  std::optional<Model> flow;
  MatrixXd draws{};
};

void fields(Archive auto& io, Is<SavedPrior> auto& p) {
  io(p.support.bounds, p.support.kinds, p.support.shares, p.text, p.flow);
  if (io.version >= 3) io(p.draws);
}

inline SavedPrior saved_form(const Prior& prior) {
  SavedPrior saved{prior.support(), prior.text(), std::nullopt};
  if (const Model* flow = flow_of(prior)) saved.flow = *flow;
  if (!saved.flow && saved.text.empty()) saved.draws = prior.sample(saved_prior_draws, 0);
  return saved;
}

/// A flow of the right size, whose maps stay within their arrays.
inline void check_part(const Model& flow, Index parameters, Index data) {
  check_model(flow);
  require(flow.to_gaussian() && flow.user_summary_size == 0 &&
              std::ssize(flow.info.parameter_names) == parameters &&
              std::ssize(flow.info.data_names) == data,
          "its flows do not fit together");
}

inline void check_saved_support(const Support& support, Index d) {
  std::vector<Index> shares;
  for (const std::vector<Index>& group : support.shares) {
    require(group.size() > 1, "its prior is not valid");
    shares.insert(shares.end(), group.begin(), group.end());
  }
  require(std::ssize(support.bounds) == d && std::ssize(support.kinds) == d &&
              distinct_columns(shares, d) &&
              std::all_of(support.bounds.begin(), support.bounds.end(),
                          [](Bounds b) { return b.lower < b.upper; }) &&
              std::all_of(support.kinds.begin(), support.kinds.end(),
                          [](Support::Kind kind) { return kind <= Support::Kind::whole; }),
          "its prior is not valid");
}

/// How the record of a two-way model or of a study begins.
struct ModelHead {
  ModelInfo info;
  SavedPrior saved;

  explicit ModelHead(Reader& reader) {
    reader(info, saved);
    const Index d = std::ssize(info.parameter_names);
    check_saved_support(saved.support, d);
    if (saved.flow) check_part(*saved.flow, d, 1);
    require(saved.draws.size() == 0 || has_shape(saved.draws, saved.draws.rows(), d),
            "its prior is not valid");
  }

  [[nodiscard]] bool holds_prior() const { return saved.flow || !saved.text.empty(); }

  /// Without a text or a flow, it only gives the chart until the user's own takes its place.
  [[nodiscard]] Prior prior(const FlowMethods& methods) const {
    const std::vector<std::string>& names = info.parameter_names;
    Prior found = saved.flow      ? learnt_prior(methods, *saved.flow)
                  : holds_prior() ? Prior::parse(saved.text, names)
                                  : Prior(
                                        names, [](Rng&) { return VectorXd(); },
                                        [](const VectorXd&) { return 0.0; }, saved.support);
    require(found.names() == names, "its prior is of other parameters");
    return found;
  }

  /// Checks what `load` was given. `own` is for a model whose prior could not be saved.
  void require_fit_with(const ModelFile& file, const FlowMethods& methods,
                        const std::optional<Prior>& own) const {
    require_same_feature(info, methods.feature());
    require(holds_prior() || own, file.name,
            " was fitted with a prior that has no text form: pass the same prior to load");
    require(!holds_prior() || !own, file.name,
            " holds its own prior, so load takes none: to use another, call with_prior");
    require(!own || (own->names() == info.parameter_names &&
                     own->support().kinds == saved.support.kinds &&
                     own->support().shares == saved.support.shares),
            "the prior is not the one that ", file.name, " was fitted with");
  }
};

/// None if the file holds its prior, or is too old to hold draws of it.
inline std::optional<Prior> stand_in_for(const ModelFile& file, const FlowMethods& methods) {
  if (file.kind == ModelKind::flow) return std::nullopt;
  std::optional<ModelHead> head;
  file.parse_start([&](Reader& reader) { head.emplace(reader); });
  if (head->saved.draws.size() == 0) return std::nullopt;
  return stand_in_prior(methods, head->info.parameter_names, head->saved.support,
                        head->saved.draws);
}

}  // namespace condflow::detail
