#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>

#include "condflow/conditional_flow.hpp"
#include "condflow/prior.hpp"
#include "condflow/two_way/draws.hpp"

namespace condflow {
namespace detail {
struct TwoWayParts;
struct TwoWayAccess;
}  // namespace detail

/// How a two-way model mixes its two directions.
struct BlendInfo {
  double weight = 0;         ///< w: 0 is the direct flow alone, and 1 the likelihood alone.
  double trials_weight = 0;  ///< The w for several trials.
  double gain = 0;           ///< Over the direct flow, in held-out log-density.
  /// How many columns the likelihood is of. Those that say nothing are left out.
  Eigen::Index columns = 0;
  /// Whether they are the direct flow's estimates of the parameters, in place of wide data.
  bool of_estimates = false;
};

/// A posterior from both directions of one table. A simulator's noise is often far simpler than its
/// posterior, so beside the direct flow q(x | y) this fits a flow L(y | x), and blends the two:
///
///     p(x | y_1, ..., y_n) ∝ prior(x) Π_i L(y_i | x)^w (q(x | y_i) / π̃(x))^(1 − w)
///
/// π̃ is the law of x among the rows. Held-out rows choose w, and sequential Monte Carlo draws.
///
///     const auto prior = condflow::Prior::parse("rate ~ uniform(0, 5)");
///     const auto model = condflow::TwoWayModel<double>::fit(prior, x, y);
///     const auto draws = model.draw(trials, 10'000, /*seed=*/1);
///     for (const std::string& warning : draws.warnings) std::cerr << warning << '\n';
///
/// The const members are safe to call from many threads. Misuse throws `Error`.
template <std::floating_point Scalar = double, class Feature = GaussianFeature>
class TwoWayModel {
 public:
  using Matrix = typename ConditionalFlow<Scalar, Feature>::Matrix;
  using Vector = typename ConditionalFlow<Scalar, Feature>::Vector;
  using Rows = typename ConditionalFlow<Scalar, Feature>::Rows;

  /// Learns from one row a simulation. A row with NaN or infinity in y is a failed run, which
  /// counts as evidence. The report warns if the rows contradict the prior.
  [[nodiscard]] static TwoWayModel fit(const Prior& prior, const Rows& x, const Rows& y,
                                       const Options& options = {});

  /// The same, with the law of the rows' x as the prior.
  [[nodiscard]] static TwoWayModel fit(const Rows& x, const Rows& y, const Options& options = {});

  /// A prior that is known from its draws, one a row. It takes the names, bounds and seed from the
  /// options, and finds other hard edges, discrete values and relations by itself.
  [[nodiscard]] static Prior learn_prior(const Rows& draws, const Options& options = {});

  /// The same flows under another prior of the same parameters. `save` keeps the fit's prior.
  [[nodiscard]] TwoWayModel with_prior(const Prior& prior) const;

  /// `count` draws given the rows of `trials`, which are independent repeats. One is enough.
  [[nodiscard]] Draws<Scalar> draw(const Rows& trials, Eigen::Index count, std::uint64_t seed,
                                   const SamplerProgress& progress = {}) const;

  /// The points of `draw` for one observation, without its warnings.
  [[nodiscard]] Matrix sample(const Vector& observed, Eigen::Index count, std::uint64_t seed) const;

  /// log p(x | y) for each row of x, with one observation or one for each row. Each distinct one
  /// costs a run of the sampler, for a constant that is good to about 0.02, or 0.1 if there are
  /// many.
  [[nodiscard]] Vector log_density(const Rows& x, const Rows& y) const;

  /// log p(x | trials) for each row of x.
  [[nodiscard]] Vector log_density_given_trials(const Rows& x, const Rows& trials) const;

  /// The same up to a constant, which saves the sampler.
  [[nodiscard]] Vector unnormalised_log_density(const Rows& x, const Rows& trials) const;

  /// The x where p(x | trials) is highest.
  [[nodiscard]] Vector mode(const Rows& trials, std::uint64_t seed = 0) const;

  [[nodiscard]] const Prior& prior() const;
  [[nodiscard]] BlendInfo blend() const;
  /// The layers are the direct flow's, and the steps those of both flows.
  [[nodiscard]] const ModelInfo& info() const;
  [[nodiscard]] const FitReport& report() const;

  /// Replaces the file in one move, so that a crash leaves the old one whole.
  void save(const std::filesystem::path& path) const;
  void save(std::ostream& out) const;

  /// A model that was fitted with a summary, or with a prior made of functions, needs them again.
  [[nodiscard]] static TwoWayModel load(const std::filesystem::path& path, Summary summary = {},
                                        const std::optional<Prior>& prior = {});
  [[nodiscard]] static TwoWayModel load(std::istream& in, Summary summary = {},
                                        const std::optional<Prior>& prior = {});

 private:
  friend struct detail::TeamAccess;
  friend struct detail::TwoWayAccess;

  TwoWayModel(std::shared_ptr<const detail::TwoWayParts> parts, Summary summary);

  /// For `diagnose`, which needs a few draws for each of many observations: the sampler stops
  /// early.
  friend Matrix rough_draws(const TwoWayModel& model, const Vector& observed, Eigen::Index count,
                            std::uint64_t seed) {
    return model.sample_roughly(observed, count, seed);
  }

  [[nodiscard]] Matrix sample_roughly(const Vector& observed, Eigen::Index count,
                                      std::uint64_t seed) const;
  [[nodiscard]] Eigen::MatrixXd checked_rows(const Eigen::MatrixXd& y, Eigen::Index points) const;
  static TwoWayModel open(const detail::ModelFile& file);
  static TwoWayModel fit_on(const detail::Team& team, const Rows& x, const Rows& y,
                            const Options& options, const std::optional<Prior>& prior = {});
  [[nodiscard]] Eigen::MatrixXd checked_trials(const Rows& trials) const;

  std::shared_ptr<const detail::TwoWayParts> parts_;  // copies share it
  Summary summary_;
  std::optional<Prior> other_prior_;
};

namespace detail {

/// Lets `infer` wrap its last fit.
struct TwoWayAccess {
  template <class Model>
  static Model make(std::shared_ptr<const TwoWayParts> parts, const Summary& summary) {
    return {std::move(parts), summary};
  }

  static const TwoWayParts& parts(const auto& model) { return *model.parts_; }
  static const std::optional<Prior>& other_prior(const auto& model) { return model.other_prior_; }
};

}  // namespace detail

#ifdef CONDFLOW_EXTERN_TEMPLATES
extern template class TwoWayModel<float>;
extern template class TwoWayModel<double>;
#endif

}  // namespace condflow

#if !defined(CONDFLOW_EXTERN_TEMPLATES) || defined(CONDFLOW_ANY_FEATURE)
#include "condflow/fit/flow_methods_for.hpp"
#include "condflow/two_way/implementation.hpp"
#endif
