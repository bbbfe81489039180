#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <memory>

#include "condflow/error.hpp"
#include "condflow/features/concepts.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/model_info.hpp"
#include "condflow/options.hpp"
#include "condflow/report.hpp"

namespace condflow {
namespace detail {
struct Model;
struct ModelFile;
class Team;
struct TeamAccess;
}  // namespace detail

/// The law of parameters x given data y, learnt from simulations of both.
///
/// For each y it is an invertible map T(y, ·) from x to a reference law: some layers that take out
/// scale and bounds, then a composition of optimal-transport steps on the given `Feature`. So
///
///     p(x | y) = reference(T(y, x)) |det ∂T/∂x|
///
///     auto flow = condflow::ConditionalFlow<double>::fit(x, y);  // one row a simulation
///     Eigen::MatrixXd draws = flow.sample(observed, 10'000, /*seed=*/1);
///     Eigen::VectorXd log_p = flow.log_density(draws, observed);
///
/// Where a member takes points and `y`, that is one observation, or one row for each point. The
/// const members are safe to call from many threads. Misuse throws `Error`.
template <std::floating_point Scalar = double, class Feature = GaussianFeature>
class ConditionalFlow {
  static_assert(std::same_as<Scalar, float> || std::same_as<Scalar, double>,
                "the Scalar of a ConditionalFlow is float or double");
  static_assert(FeatureType<Feature>,
                "this type is not a condflow feature: it needs a static `name`, and either a "
                "static `profile(t)` that returns a condflow::Profile (RadialFeature), or static "
                "`value(z, centre, bandwidth)` and `gradient(z, centre, bandwidth)` "
                "(GeneralFeature); see condflow/features/concepts.hpp");

 public:
  using Matrix = Eigen::MatrixX<Scalar>;
  using Vector = Eigen::VectorX<Scalar>;
  /// Any matrix or block of `Scalar`. A column-major one is not copied.
  using Rows = Eigen::Ref<const Matrix>;
  using LogDensity = std::function<double(const Eigen::VectorXd&)>;

  /// A map's images, and log |det| of its Jacobian at each point.
  struct Mapped {
    Matrix points;
    Vector log_determinant;
  };

  /// Learns from one row a simulation. Rows with NaN or infinity are dropped, and counted.
  [[nodiscard]] static ConditionalFlow fit(const Rows& x, const Rows& y,
                                           const Options& options = {});

  /// Adds steps that are learnt from new rows of the same prior and simulator. The flow keeps its
  /// names, bounds, summary, direction and layers. If this throws, the flow is unchanged.
  void update(const Rows& x, const Rows& y, const Options& options = {});

  /// `count` draws from p(x | observed), one a row.
  [[nodiscard]] Matrix sample(const Vector& observed, Eigen::Index count, std::uint64_t seed) const;

  /// log p(x | y) for each row of x: −∞ outside the bounds. Needs `Direction::to_gaussian`.
  [[nodiscard]] Vector log_density(const Rows& x, const Rows& y) const;

  /// The same for `Direction::to_data`, given the log-density of the reference law of x.
  [[nodiscard]] Vector log_density(const Rows& x, const Rows& y, const LogDensity& reference) const;

  /// ∂ log p(x | y) / ∂x, a row for each of x. It is 0 for a value that has a probability and no
  /// density, or that follows from the others. Needs `Direction::to_gaussian`.
  [[nodiscard]] Matrix log_density_gradient(const Rows& x, const Rows& y) const;

  /// The x where p(x | observed) is highest. Needs `Direction::to_gaussian`.
  [[nodiscard]] Vector mode(const Vector& observed, std::uint64_t seed = 0) const;

  /// T(y, x): N(0, I) draws for `Direction::to_gaussian`, reference draws of x for `to_data`.
  [[nodiscard]] Mapped to_reference(const Rows& x, const Rows& y) const;

  /// The inverse of `to_reference`.
  [[nodiscard]] Mapped from_reference(const Rows& z, const Rows& y) const;

  /// Where `PaperOptions::markers` ended: draws from p(x | focus).
  [[nodiscard]] Matrix markers() const;

  [[nodiscard]] const ModelInfo& info() const;
  [[nodiscard]] const FitReport& report() const;

  /// Replaces the file in one move, so that a crash leaves the old one whole.
  void save(const std::filesystem::path& path) const;
  void save(std::ostream& out) const;

  /// Opens a flow of either scalar type. One that was fitted with a summary needs it again.
  [[nodiscard]] static ConditionalFlow load(const std::filesystem::path& path,
                                            Summary summary = {});
  [[nodiscard]] static ConditionalFlow load(std::istream& in, Summary summary = {});

 private:
  friend struct detail::TeamAccess;

  ConditionalFlow(detail::Model model, Summary summary);

  static ConditionalFlow open(const detail::ModelFile& file);
  static ConditionalFlow fit_on(const detail::Team& team, const Rows& x, const Rows& y,
                                const Options& options);
  void update_on(const detail::Team& team, const Rows& x, const Rows& y, const Options& options);

  std::shared_ptr<const detail::Model> model_;  // copies share it
  Summary summary_;
};

namespace detail {

/// Lets condflow/mpi.hpp run a fit on several processes, and the command open either kind of model.
struct TeamAccess {
  template <class Flow>
  static Flow open(const ModelFile& file) {
    return Flow::open(file);
  }

  /// A two-way model may also take its prior.
  template <class Flow, class... Prior>
  static Flow fit(const Team& team, const typename Flow::Rows& x, const typename Flow::Rows& y,
                  const Options& options, const Prior&... prior) {
    return Flow::fit_on(team, x, y, options, prior...);
  }

  template <class Flow>
  static void update(const Team& team, Flow& flow, const typename Flow::Rows& x,
                     const typename Flow::Rows& y, const Options& options) {
    flow.update_on(team, x, y, options);
  }
};

}  // namespace detail

#ifdef CONDFLOW_EXTERN_TEMPLATES
extern template class ConditionalFlow<float>;
extern template class ConditionalFlow<double>;
#endif

}  // namespace condflow

#if !defined(CONDFLOW_EXTERN_TEMPLATES) || defined(CONDFLOW_ANY_FEATURE)
#include "condflow/implementation.hpp"
#endif
