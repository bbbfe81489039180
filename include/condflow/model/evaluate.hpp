#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include "condflow/detail/parallel.hpp"
#include "condflow/model/locate.hpp"
#include "condflow/model/model.hpp"
#include "condflow/transport/step_map.hpp"

// A model's maps between x and its reference. The layers in front work in double, the networks and
// the steps in T.

namespace condflow::detail {

/// A map's images, and the log-determinant of its Jacobian at each point.
struct Mapped {
  MatrixXd points;
  VectorXd log_determinant;
};

/// Draws need no log-determinant, and inverses that are only exact to about 10⁻⁵.
enum class Purpose : std::uint8_t { exact, draws };

/// z = (s, u) in T. The cut-off keeps squared distances finite.
template <std::floating_point T>
Eigen::MatrixX<T> join(const MatrixXd& summary, MatrixXd u) {
  constexpr double limit = sizeof(T) > 4 ? 1e100 : 1e15;
  for (double& value : cells(u)) value = std::clamp(value, -limit, limit);
  return matrix_of<T>(side_by_side(rows_of(summary, 0, u.rows()), u));
}

template <std::floating_point T, FeatureType Feature>
void run_steps(std::span<const Step> steps, bool forward, Slice<T> z, T* log_determinant) {
  if (forward) {
    for (const Step& step : steps) apply_step<Feature, T>(step, z, log_determinant);
    return;
  }
  constexpr T exact = sizeof(T) > sizeof(float) ? T(1e-10) : T(1e-5);  // a little above rounding
  constexpr T for_draws = T(1e-3);  // of a standard deviation, which no sample would show
  const T tolerance = log_determinant != nullptr ? exact : for_draws;
  for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
    invert_step<Feature, T>(*step, z, tolerance, log_determinant);
  }
}

/// Maps blocks of points for one model.
template <std::floating_point T, FeatureType Feature>
class Evaluator {
 public:
  /// `y` has a row for each point, or one for all of them. A user's summary is already applied.
  Evaluator(const Model& model, const MatrixXd& y, Index points, Purpose purpose,
            int threads = thread_count())
      : model_(model), y_(y), purpose_(purpose), threads_(threads) {
    const SerialEigen serial;
    const MatrixXd first = zeros(std::min(points, block_rows), y.cols());
    if (!model.to_gaussian()) {
      marginal_ = model.front.marginal();
      unconditional_ =
          marginal_.location_scale.condition<T>(first, marginal_.location_scale.members);
    }
    if (y.rows() == 1) {
      const Context one = context(y);
      const auto repeated = [&](const MatrixXd& row) {
        return product(constants(first.rows(), 1), row);
      };
      shared_ = {{repeated(one.given.prediction), repeated(one.given.head),
                  model.front.mixture.empty() ? MatrixXd() : repeated(one.given.data)},
                 repeated(one.summary),
                 one.maps};
    }
  }

  [[nodiscard]] Mapped to_reference(const MatrixXd& x) const {
    return map_blocks(x, [&](const Context& c, MatrixXd& points, VectorXd& log_determinant) {
      points = residuals(c, points, log_determinant);
      steps(c, model_.to_gaussian(), points, log_determinant);
      points = model_.to_gaussian() ? rescaled(std::move(points), -1, log_determinant)
                                    : marginal_.template inverse<T>(
                                          unconditional_, std::move(points), log_determinant);
    });
  }

  [[nodiscard]] Mapped from_reference(const MatrixXd& z) const {
    return map_blocks(z, [&](const Context& c, MatrixXd& points, VectorXd& log_determinant) {
      points = model_.to_gaussian()
                   ? rescaled(std::move(points), 1, log_determinant)
                   : marginal_.template forward<T>(unconditional_, points, log_determinant);
      steps(c, !model_.to_gaussian(), points, log_determinant);
      if (c.maps) {
        c.maps->inverse(points);
        c.maps->add_log_determinants(-1, log_determinant);
      }
      points =
          purpose_ == Purpose::draws
              ? model_.front.template inverse<float>(c.given, std::move(points), log_determinant)
              : model_.front.template inverse<T>(c.given, std::move(points), log_determinant);
    });
  }

  /// Σ_t log p(x_t | y_i) over the rows of x, for each row of y, whose networks run only once.
  [[nodiscard]] VectorXd log_likelihood(const MatrixXd& x) const {
    const auto add_rows = [&](const Context& c, MatrixXd& points, VectorXd& sums) {
      for (Index t = 0; t < x.rows(); ++t) {
        const MatrixXd repeated = product(constants(points.rows(), 1), rows_of(x, t, 1));
        MatrixXd z = residuals(c, repeated, sums);
        steps(c, true, z, sums);
        z = rescaled(std::move(z), -1, sums);
        for (Index k = 0; k < z.cols(); ++k) {
          for (Index i = 0; i < z.rows(); ++i) sums(i) -= 0.5 * square(z(i, k)) + log_root_two_pi;
        }
      }
    };
    return map_blocks(MatrixXd(y_.rows(), 0), add_rows).log_determinant;
  }

 private:
  struct Context {
    Conditioning given;
    MatrixXd summary;
    std::optional<RowMaps> maps;  ///< Of the Hermite steps.
  };

  [[nodiscard]] Context context(const MatrixXd& y) const {
    const LocationScale& layer = model_.front.location_scale;
    Context c{layer.condition<T>(y, layer.members), {}, {}};
    Located located = locate<Feature, T>(model_.front, model_.hermite_steps, c.given);
    c.summary = model_.front.summary(located.summary);
    if (!model_.hermite_steps.empty()) c.maps = std::move(located.maps);
    return c;
  }

  /// x → u
  [[nodiscard]] MatrixXd residuals(const Context& c, const MatrixXd& x,
                                   VectorXd& log_determinant) const {
    MatrixXd u = model_.front.template forward<T>(c.given, x, log_determinant);
    if (c.maps) {
      c.maps->forward(u);
      c.maps->add_log_determinants(1, log_determinant);
    }
    return u;
  }

  /// Multiplies by the spread to the given power.
  [[nodiscard]] MatrixXd rescaled(MatrixXd points, double power, VectorXd& log_determinant) const {
    for (Index k = 0; k < points.cols(); ++k) {
      scale(column_of(points, k), std::pow(model_.spread(k), power));
      const double log_factor = power * std::log(model_.spread(k));
      for (double& sum : cells(log_determinant)) sum += log_factor;
    }
    return points;
  }

  void steps(const Context& c, bool forward, MatrixXd& points, VectorXd& log_determinant) const {
    if (model_.steps.empty()) return;
    if (purpose_ == Purpose::draws && !forward) return invert_draws(c, points);
    Eigen::MatrixX<T> z = join<T>(c.summary, points);
    Eigen::MatrixX<T> sums = zeros<T>(z.rows(), 1);
    run_steps<T, Feature>(model_.steps, forward, z,
                          purpose_ == Purpose::exact ? sums.data() : nullptr);
    copy_cells(columns_of(z, c.summary.cols(), points.cols()), points);
    for (Index i = 0; i < sums.rows(); ++i) log_determinant(i) += static_cast<double>(sums(i));
  }

  /// Float is exact enough for that, and twice as fast. Adding the moves keeps the draws distinct.
  void invert_draws(const Context& c, MatrixXd& points) const {
    const MatrixXf start = join<float>(c.summary, points);
    MatrixXf z = start;
    run_steps<float, Feature>(model_.steps, false, z, nullptr);
    for (Index k = 0; k < points.cols(); ++k) {
      const Index column = c.summary.cols() + k;
      for (Index i = 0; i < points.rows(); ++i) {
        points(i, k) += static_cast<double>(z(i, column)) - static_cast<double>(start(i, column));
      }
    }
  }

  /// `map` works in place, and adds to the log-determinants.
  [[nodiscard]] Mapped map_blocks(const MatrixXd& points,
                                  Callback<const Context&, MatrixXd&, VectorXd&> map) const {
    Mapped mapped{MatrixXd(points.rows(), points.cols()), VectorXd(points.rows())};
    for_blocks(points.rows(), threads_, [&](Index first, Index count) {
      const Context own =
          y_.rows() == 1 ? Context{} : context(matrix_of(rows_of(y_, first, count)));
      MatrixXd block = matrix_of(rows_of(points, first, count));
      VectorXd log_determinant = constants(count, 0);
      map(y_.rows() == 1 ? shared_ : own, block, log_determinant);
      copy_cells(block, rows_of(mapped.points, first, count));
      copy_cells(log_determinant, rows_of(mapped.log_determinant, first, count));
    });
    return mapped;
  }

  const Model& model_;
  const MatrixXd& y_;
  Purpose purpose_;
  int threads_;
  Context shared_;
  Front marginal_;
  Conditioning unconditional_;
};

}  // namespace condflow::detail
