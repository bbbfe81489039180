#pragma once

#include <Eigen/Core>
#include <concepts>
#include <string_view>

namespace condflow {

/// A radial profile f and its first two derivatives, all with respect to t = r² / α².
template <class Array>
struct Profile {
  Array value;
  Array first;
  Array second;
};

namespace detail {

/// The name is saved with a flow, and checked when it is loaded.
template <class F>
concept Named = requires {
  { F::name } -> std::convertible_to<std::string_view>;
};

/// Whether F's profile takes the library's own tiles, which are faster than Eigen's arrays.
template <class F>
inline constexpr bool takes_tiles = false;

}  // namespace detail

/// F(z) = f(|z − c|² / α²). `profile` takes a fixed-size Eigen array of t, in float or double.
///
///     struct Cauchy {
///       static constexpr std::string_view name = "cauchy";
///       template <class Array>
///       static condflow::Profile<Array> profile(const Array& t) {
///         const Array f = (1 + t).inverse();
///         return {f, -f * f, 2 * f * f * f};
///       }
///     };
template <class F>
concept RadialFeature = detail::Named<F> &&
    requires(const Eigen::Array4f& floats, const Eigen::Array4d& doubles) {
  { F::profile(floats) } -> std::same_as<Profile<Eigen::Array4f>>;
  { F::profile(doubles) } -> std::same_as<Profile<Eigen::Array4d>>;
};

/// Any smooth F(z; c, α) with bounded second derivatives, where the fit picks the centre c and the
/// bandwidth α. A `hessian` with the same arguments is optional: central differences stand in.
template <class F>
concept GeneralFeature = detail::Named<F> &&
    requires(const Eigen::VectorXd& z, const Eigen::VectorXd& centre, double bandwidth) {
  { F::value(z, centre, bandwidth) } -> std::convertible_to<double>;
  { F::gradient(z, centre, bandwidth) } -> std::convertible_to<Eigen::VectorXd>;
};

template <class F>
concept FeatureType = RadialFeature<F> || GeneralFeature<F>;

}  // namespace condflow
