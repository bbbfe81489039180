#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/posterior/groups/choose_softplus.hpp"
#include "condflow/posterior/groups/edge_warp.hpp"
#include "condflow/posterior/groups/measure_pulls.hpp"
#include "condflow/posterior/groups/modes.hpp"
#include "condflow/posterior/groups/whole_moves.hpp"
#include "condflow/sampler/smooth_density.hpp"

namespace condflow::detail {

/// A hierarchy's posterior as one chain sees it: in standard coordinates, which it refits.
class GroupDensity : public SmoothDensity {
 public:
  /// From the prior, of which a chain starts at the best. They cost as much as a few draws.
  static constexpr int usual_candidates = 50;

  /// The chain starts from `earlier` draws if the likelihood allows some, and else at the inputs
  /// `start_near`, or else from the prior. Either may be empty.
  GroupDensity(GroupModel model, MatrixXd earlier, MatrixXd start_near,
               std::vector<Leap> leaps = {}, int candidates = usual_candidates)
      : model_(std::move(model)),
        earlier_(std::move(earlier)),
        near_(std::move(start_near)),
        leaps_(std::move(leaps)),
        candidates_(candidates) {
    for (const GroupFormulas::Coordinate& each : model_.formulas().coordinates) {
      if (each.whole) discrete_ += model_.levels(each.scope);
      if (each.whole || each.scope > 0) continue;
      const Bounds bounds = at(model_.hierarchy().one_cell().support().bounds, each.parameter);
      if (std::isfinite(bounds.lower) != std::isfinite(bounds.upper)) warps_.emplace_back(shared_);
      ++shared_;
    }
  }

  [[nodiscard]] Index correlated() const override { return shared_; }
  [[nodiscard]] bool has_ridges() const override { return model_.stages() > 2; }
  [[nodiscard]] Index discrete() const override { return discrete_; }
  [[nodiscard]] Index gradients() const override { return model_.likelihood_calls(); }

  [[nodiscard]] std::vector<ChainPoint> start(Rng& rng) override {
    std::vector<VectorXd> points;
    for (Index i = 0; i < earlier_.rows(); ++i) {
      VectorXd point = model_.centred_of_draw(earlier_.row(i));
      if (std::isfinite(log_likelihood(point))) points.push_back(std::move(point));
    }
    if (points.empty()) points.push_back(settled(first_point(rng), rng));

    return in_new_coordinates(points, rng);
  }

  void refit(std::vector<ChainPoint>& window, Rng& rng) override {
    std::vector<VectorXd> points;
    for (const ChainPoint& point : window) points.push_back(centred_of(point.position));
    window = in_new_coordinates(points, rng);
  }

  void jump(ChainPoint& point, Rng& rng) override {
    if (discrete_ == 0) return;
    const VectorXd before = centred_of(point.position);
    VectorXd after = before;
    move_wholes(model_, after, rng);
    if (after == before) return;
    VectorXd position = model_.standard_of(after);
    position.head(shared_) = point.position.head(shared_);
    ChainPoint moved = point_at(std::move(position));
    if (moved.height > -infinity) point = std::move(moved);
  }

  /// A Metropolis step by the difference between two modes, in either direction.
  void leap(ChainPoint& point, Rng& rng) override {
    if (leaps_.empty()) return;
    const Leap& chosen = at(leaps_, random_index(std::ssize(leaps_), rng));
    VectorXd stride = model_.centred_of_draw(chosen.second);
    stride -= model_.centred_of_draw(chosen.first);
    stride.tail(discrete_) = stride.tail(discrete_).array().round();
    const VectorXd before = centred_of(point.position);
    const VectorXd after = before + (rng.uniform() < 0.5 ? 1 : -1) * stride;
    if (!after.allFinite() || !(std::log(rng.uniform()) < height_at(after) - height_at(before)))
      return;
    ChainPoint plain{model_.standard_of(after), constants(after.size(), 0)};
    for (const EdgeWarp& warp : warps_) warp.apply(plain);
    ChainPoint moved = point_at(std::move(plain.position));
    if (moved.height > -infinity) point = std::move(moved);
  }

  /// Of a row of draws, in the present coordinates.
  [[nodiscard]] VectorXd position_of(const VectorXd& draw) {
    VectorXd position = model_.standard_of(model_.centred_of_draw(draw));
    for (const EdgeWarp& warp : warps_)
      position(warp.coordinate()) = warp.warped(position(warp.coordinate()));
    return position;
  }

  [[nodiscard]] VectorXd reported(const VectorXd& position) override {
    return model_.draw_at(centred_of(position));
  }

 private:
  double log_density(const VectorXd& position, VectorXd& gradient) override {
    double height = model_.log_posterior(unwarped(position), gradient);
    for (const EdgeWarp& warp : warps_) {
      height += warp.pull_back(position(warp.coordinate()), gradient(warp.coordinate()));
    }
    return height;
  }

  [[nodiscard]] VectorXd unwarped(VectorXd position) const {
    for (const EdgeWarp& warp : warps_) {
      position(warp.coordinate()) = warp.plain(position(warp.coordinate()));
    }
    return position;
  }

  VectorXd centred_of(const VectorXd& position) { return model_.centred_of(unwarped(position)); }

  /// Fits the softplus maps, pulls and warps to some centred points, and converts those points.
  std::vector<ChainPoint> in_new_coordinates(const std::vector<VectorXd>& centred, Rng& rng) {
    for (Index scope = 1; scope < model_.stages(); ++scope)
      SoftplusChoice(model_, scope, centred).apply();
    measure_pulls(model_, {centred.back()}, rng);  // for the length of the next secants
    measure_pulls(model_, centred, rng);
    for (EdgeWarp& warp : warps_) warp = EdgeWarp(warp.coordinate());
    std::vector<ChainPoint> points;
    for (const VectorXd& point : centred) points.push_back(point_at(model_.standard_of(point)));
    // Rounding can take a point at the very edge of the likelihood's support past it.
    std::erase_if(points, [](const ChainPoint& point) { return point.height == -infinity; });
    require(!points.empty(), "the likelihood's gradient is not finite where the sampler stands");
    for (EdgeWarp& warp : warps_) {
      warp = EdgeWarp::fitted(warp.coordinate(), points);
      for (ChainPoint& point : points) warp.apply(point);
    }
    return points;
  }

  /// −∞ also where the prior is.
  double log_likelihood(const VectorXd& centred) {
    return std::isfinite(model_.log_prior(centred)) ? model_.log_likelihoods().sum() : -infinity;
  }

  double height_at(const VectorXd& centred) {
    const double likelihood = log_likelihood(centred);
    return likelihood + model_.log_prior(centred);
  }

  /// A draw from the prior in which all groups are alike, with any `inputs` in their places.
  VectorXd candidate(const MatrixXd& inputs, Rng& rng) {
    const Hierarchy& hierarchy = model_.hierarchy();
    const VectorXd one = hierarchy.one_cell()(rng);
    VectorXd x(std::ssize(hierarchy.names()));
    for (Index k = 0; k < x.size(); ++k) x(k) = one(at(hierarchy.parameter_of(), k));
    for (Index k = 0; k < inputs.cols(); ++k) {
      const Index j = at(hierarchy.input_parameters(), k);
      for (Index g = 0; g < inputs.rows() && hierarchy.column(j, 0) >= 0; ++g)
        x(hierarchy.column(j, g)) = inputs(g, k);
    }
    return model_.centred_of_draw(x);
  }

  /// Draws from a prior such as gamma(0.001, 0.001) lie hundreds of orders of magnitude out. This
  /// brings such coordinates, among the first `count`, back to where Stan starts.
  static void tame(VectorXd& point, Index count, Rng& rng) {
    constexpr double wild = 10;
    constexpr double usual = 2;
    for (double& value : point.head(count)) {
      if (!(std::abs(value) < wild)) value = rng.uniform(-usual, usual);
    }
  }

  /// The best of some candidates, or nothing. Where the inputs are given, the prior decides.
  VectorXd best_candidate(const MatrixXd& inputs, Rng& rng) {
    constexpr int most_tries = 5000;  // for a likelihood that is 0 nearly everywhere
    VectorXd best;
    double highest = -infinity;
    for (int tries = 0; tries < (best.size() > 0 || inputs.size() > 0 ? candidates_ : most_tries);
         ++tries) {
      throw_if_stopped();
      VectorXd point = candidate(inputs, rng);
      if (tries % 2 == 1) tame(point, inputs.size() > 0 ? shared_ : point.size() - discrete_, rng);
      const double height =
          log_likelihood(point) + (inputs.size() > 0 ? model_.log_prior(point) : 0);
      if (!std::isfinite(height) || height <= highest) continue;
      highest = height;
      best = std::move(point);
    }
    return best;
  }

  VectorXd first_point(Rng& rng) {
    VectorXd point = near_.size() > 0 ? best_candidate(near_, rng) : VectorXd();
    if (point.size() == 0) point = best_candidate({}, rng);
    require(
        point.size() > 0,
        "the sampler found no place to start: the likelihood is 0 at every draw from the prior");
    return point;
  }

  /// Takes the groups towards their modes, given the shared parameters, by damped Newton steps.
  VectorXd settled(VectorXd point, Rng& rng) {
    constexpr int steps = 4;     // The chain does the rest.
    constexpr int halvings = 5;  // of a step that leads downhill
    const Index pulled = point.size() - shared_ - discrete_;
    for (int k = 0; k < steps; ++k) {
      measure_pulls(model_, {point}, rng);
      VectorXd mode = model_.standard_of(point);
      mode.segment(shared_, pulled).setZero();
      VectorXd stride = model_.centred_of(mode) - point;
      const double before = height_at(point);
      for (int halving = 0; halving <= halvings; ++halving, stride /= 2) {
        if (!(height_at(point + stride) > before)) continue;
        point += stride;
        break;
      }
    }
    return point;
  }

  GroupModel model_;
  MatrixXd earlier_;
  MatrixXd near_;
  std::vector<Leap> leaps_;
  int candidates_;
  std::vector<EdgeWarp> warps_;  ///< For the shared parameters with one bound.
  Index shared_ = 0;
  Index discrete_ = 0;
};

}  // namespace condflow::detail
