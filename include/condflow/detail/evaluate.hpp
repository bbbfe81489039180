#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <limits>
#include <span>

#include "condflow/detail/model.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/transport/step_map.hpp"

// A model's maps between x and its reference. The layers in front work in double, the networks and
// the steps in T.

namespace condflow::detail {

/// A map's images, and the log-determinant of its Jacobian at each point.
template <std::floating_point T>
struct Mapped {
  Eigen::MatrixX<T> points;
  Eigen::VectorX<T> log_determinant;
};

/// Draws need no log-determinant, and inverses that are only exact to about 10⁻⁶.
enum class Purpose : std::uint8_t { exact, draws };

/// z = (s, u) in T. The cut-off keeps squared distances finite.
template <std::floating_point T>
Eigen::MatrixX<T> join(ConstRef<double> summary, const MatrixXd& u) {
  constexpr double limit = sizeof(T) > 4 ? 1e100 : 1e15;
  Eigen::MatrixX<T> z(u.rows(), summary.cols() + u.cols());
  z.leftCols(summary.cols()) = summary.topRows(u.rows()).template cast<T>();
  z.rightCols(u.cols()) = u.cwiseMax(-limit).cwiseMin(limit).template cast<T>();
  return z;
}

template <std::floating_point T, FeatureType Feature>
void run_steps(std::span<const Step> steps, bool forward, Points<T> z, T* log_determinant) {
  if (forward) {
    for (const Step& step : steps) apply_step<Feature, T>(step, z, log_determinant);
    return;
  }
  const T exact = sizeof(T) > 4 ? T(1e-10) : T(1e-5);
  const T tolerance = log_determinant != nullptr ? exact : T(1e-3);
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
    const MatrixXd first = MatrixXd::Zero(std::min(points, block_rows), y.cols());
    if (!model.to_gaussian()) {
      marginal_ = model.front.marginal();
      unconditional_ =
          marginal_.location_scale.condition<T>(first, marginal_.location_scale.members);
    }
    if (y.rows() == 1) {
      const Context one = context(y);
      const auto repeated = [&](const MatrixXd& row) {
        return MatrixXd(row.replicate(first.rows(), 1));
      };
      shared_ = {{repeated(one.given.prediction), repeated(one.given.head), {}},
                 repeated(one.summary)};
    }
  }

  [[nodiscard]] Mapped<double> to_reference(const MatrixXd& x) const {
    return map_blocks(x, [&](const Context& c, MatrixXd points, VectorXd& log_determinant) {
      points = model_.front.forward(c.given, points, log_determinant);
      steps(c, model_.to_gaussian(), points, log_determinant);
      if (model_.to_gaussian()) return rescaled(std::move(points), -1, log_determinant);
      return marginal_.inverse(unconditional_, std::move(points), log_determinant);
    });
  }

  [[nodiscard]] Mapped<double> from_reference(const MatrixXd& z) const {
    return map_blocks(z, [&](const Context& c, MatrixXd points, VectorXd& log_determinant) {
      points = model_.to_gaussian() ? rescaled(std::move(points), 1, log_determinant)
                                    : marginal_.forward(unconditional_, points, log_determinant);
      steps(c, !model_.to_gaussian(), points, log_determinant);
      return model_.front.inverse(c.given, std::move(points), log_determinant);
    });
  }

 private:
  struct Context {
    Conditioning given;
    MatrixXd summary;
  };

  [[nodiscard]] Context context(const MatrixXd& y) const {
    const LocationScale& layer = model_.front.location_scale;
    Context c{layer.condition<T>(y, layer.members), {}};
    c.summary = model_.front.summary(c.given);
    return c;
  }

  /// Multiplies by the spread to the given power.
  [[nodiscard]] MatrixXd rescaled(MatrixXd points, double power, VectorXd& log_determinant) const {
    for (Index k = 0; k < points.cols(); ++k) {
      points.col(k) *= std::pow(model_.spread(k), power);
      log_determinant.array() += power * std::log(model_.spread(k));
    }
    return points;
  }

  void steps(const Context& c, bool forward, MatrixXd& points, VectorXd& log_determinant) const {
    if (model_.steps.empty()) return;
    Eigen::MatrixX<T> z = join<T>(c.summary, points);
    Eigen::VectorX<T> sums = Eigen::VectorX<T>::Zero(z.rows());
    run_steps<T, Feature>(model_.steps, forward, z,
                          purpose_ == Purpose::exact ? sums.data() : nullptr);
    points = z.rightCols(points.cols()).template cast<double>();
    log_determinant += sums.template cast<double>();
  }

  template <class Map>
  [[nodiscard]] Mapped<double> map_blocks(const MatrixXd& points, const Map& map) const {
    Mapped<double> mapped{MatrixXd(points.rows(), points.cols()), VectorXd(points.rows())};
    for_blocks(points.rows(), threads_, [&](Index first, Index count) {
      const Context own = y_.rows() == 1 ? Context{} : context(y_.middleRows(first, count));
      VectorXd log_determinant = VectorXd::Zero(count);
      mapped.points.middleRows(first, count) =
          map(y_.rows() == 1 ? shared_ : own, points.middleRows(first, count), log_determinant);
      mapped.log_determinant.segment(first, count) = log_determinant;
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
