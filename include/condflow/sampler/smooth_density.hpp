#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/types.hpp"
#include "condflow/rng.hpp"

namespace condflow::detail {

/// A position, with the log-density and its gradient there.
struct ChainPoint {
  VectorXd position;
  VectorXd gradient{};
  double height = -infinity;
};

/// What a chain draws from: a log-density on all of space, with its gradient. Each chain has its
/// own, so it may keep scratch space. Only `start` and `log_density` are needed.
class SmoothDensity {
 public:
  virtual ~SmoothDensity() = default;

  /// Points of finite density. The chain starts at the last, and others suggest its scales.
  [[nodiscard]] virtual std::vector<ChainPoint> start(Rng& rng) = 0;

  /// So many coordinates at the front may be strongly correlated, and get a dense metric.
  [[nodiscard]] virtual Index correlated() const { return 0; }

  /// Whether the others may be correlated too, along a few directions.
  [[nodiscard]] virtual bool has_ridges() const { return false; }
  /// So many coordinates at the back are discrete, and only `jump` moves them.
  [[nodiscard]] virtual Index discrete() const { return 0; }
  /// A move that keeps the law.
  virtual void jump(ChainPoint& /*point*/, Rng& /*rng*/) {}

  /// Another, which may change the mode. The warm-up goes without, so that it measures only one.
  virtual void leap(ChainPoint& /*point*/, Rng& /*rng*/) {}

  /// May choose better coordinates from some draws of the warm-up, and then rewrites those.
  virtual void refit(std::vector<ChainPoint>& /*window*/, Rng& /*rng*/) {}

  /// What is kept of a draw.
  [[nodiscard]] virtual VectorXd reported(const VectorXd& position) { return position; }

  /// Fills in the height and the gradient. Where either is not finite, the height is −∞.
  void evaluate(ChainPoint& point) {
    point.gradient.setZero(point.position.size());
    point.height = log_density(point.position, point.gradient);
    if (!std::isfinite(point.height + point.gradient.sum())) point.height = -infinity;
    ++gradients_;
  }

  [[nodiscard]] ChainPoint point_at(VectorXd position) {
    ChainPoint point{std::move(position)};
    evaluate(point);
    return point;
  }

  /// The work so far.
  [[nodiscard]] virtual Index gradients() const { return gradients_; }

 protected:
  /// Up to a constant. The gradient comes as zeros.
  virtual double log_density(const VectorXd& position, VectorXd& gradient) = 0;

 private:
  Index gradients_ = 0;
};

}  // namespace condflow::detail
