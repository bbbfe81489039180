#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstdint>
#include <functional>
#include <string>
#include <type_traits>
#include <vector>

#include "condflow/model_info.hpp"

namespace condflow {

namespace detail {

template <class P>
struct PosteriorScalar {
  using type = double;
};

template <class P>
requires requires { typename P::Vector::Scalar; }
struct PosteriorScalar<P> {
  using type = typename P::Vector::Scalar;
};

template <class P>
using PosteriorVector = Eigen::VectorX<typename PosteriorScalar<P>::type>;
template <class P>
using PosteriorMatrix = Eigen::MatrixX<typename PosteriorScalar<P>::type>;

}  // namespace detail

/// What the diagnostics can check: `sample(observed, count, seed)` gives one draw a row, and is
/// safe to call from many threads. It works in double, or in the scalar of its member type
/// `Vector`. If it also has `log_density(draws, observed)`, its joint regions are checked too.
template <class P>
concept Posterior = requires(const P& posterior, const detail::PosteriorVector<P>& observed,
                             Eigen::Index count, std::uint64_t seed) {
  { posterior.sample(observed, count, seed) } -> std::convertible_to<detail::PosteriorMatrix<P>>;
};

namespace detail {

/// Any posterior, in double, so that the checks are compiled once.
struct AnyPosterior {
  std::function<Eigen::MatrixXd(const Eigen::VectorXd&, Eigen::Index, std::uint64_t)> sample{};
  /// Empty if it has no density.
  std::function<Eigen::VectorXd(const Eigen::MatrixXd&, const Eigen::VectorXd&)> log_density{};
  std::vector<std::string> parameter_names{};
  const ModelInfo* info = nullptr;  ///< Null if it has none.
};

/// The result refers to `posterior`.
template <Posterior P>
AnyPosterior any_posterior(const P& posterior) {
  using Vector = PosteriorVector<P>;
  using Matrix = PosteriorMatrix<P>;
  using Scalar = typename Vector::Scalar;
  AnyPosterior any;
  any.sample = [&](const Eigen::VectorXd& observed, Eigen::Index count, std::uint64_t seed) {
    const Vector& y = observed.cast<Scalar>();
    Matrix draws;
    if constexpr (requires { rough_draws(posterior, y, count, seed); }) {
      draws = rough_draws(posterior, y, count, seed);
    } else {
      draws = posterior.sample(y, count, seed);
    }
    return Eigen::MatrixXd(draws.template cast<double>());
  };
  if constexpr (requires(Matrix x, Vector y) { posterior.log_density(x, y); }) {
    any.log_density = [&](const Eigen::MatrixXd& x, const Eigen::VectorXd& observed) {
      const Matrix& points = x.cast<Scalar>();
      const Vector& y = observed.cast<Scalar>();
      Vector values;  // only their order counts
      if constexpr (requires { posterior.unnormalised_log_density(points, y); }) {
        values = posterior.unnormalised_log_density(points, y);
      } else {
        values = posterior.log_density(points, y);
      }
      return Eigen::VectorXd(values.template cast<double>());
    };
  }
  if constexpr (requires { static_cast<const ModelInfo&>(posterior.info()); }) {
    if constexpr (std::is_reference_v<decltype(posterior.info())>) any.info = &posterior.info();
    any.parameter_names = posterior.info().parameter_names;
    if (posterior.info().direction == Direction::to_data) any.log_density = nullptr;
  }
  return any;
}

}  // namespace detail
}  // namespace condflow
