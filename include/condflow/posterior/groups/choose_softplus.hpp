#pragma once

#include <cmath>
#include <vector>

#include "condflow/detail/cholesky.hpp"
#include "condflow/posterior/groups/group_model.hpp"

namespace condflow::detail {

/// Gives a `Softplus` to those parameters of the groups whose draws it makes more nearly normal.
class SoftplusChoice {
 public:
  /// The points are centred, and must outlive it.
  SoftplusChoice(GroupModel& model, Index scope, const std::vector<VectorXd>& points)
      : model_(model),
        groups_(model.levels(scope)),
        pulls_(at(model.formulas().stages, scope).pulls),
        points_(points) {}

  void apply() {
    constexpr std::size_t fewest_spare_points = 12;  // beyond the parameters, to show a curve
    // In nats. Short of it, a softplus would only blunt the prior's guess.
    constexpr double clear_gain = 0.02;
    std::vector<bool> possible;
    for (const GroupFormulas::Pull& pull : pulls_) possible.push_back(pull.softplus.has_value());
    std::vector<bool> best(pulls_.size());
    if (possible == best || points_.size() < pulls_.size() + fewest_spare_points) return;
    double highest = fit_with(best);
    const auto consider = [&](const std::vector<bool>& bent) {
      const double fit = fit_with(bent) - clear_gain;
      if (!(fit > highest)) return;
      highest = fit;
      best = bent;
    };
    consider(possible);  // A ridge may be straight only if all are bent.
    for (std::size_t k = 0; k < pulls_.size(); ++k) {
      std::vector<bool> other = best;
      other[k] = !best[k];
      if (possible[k]) consider(other);
    }
    for (std::size_t k = 0; k < pulls_.size(); ++k) {
      const std::optional<Softplus<Formula>>& softplus = pulls_[k].softplus;
      for (Index g = 0; softplus && g < groups_; ++g) {
        model_.value(softplus->log_threshold)(g) =
            best[k] ? softplus_for(draws_of(k, g)).log_threshold : no_threshold;
      }
    }
  }

 private:
  [[nodiscard]] VectorXd draws_of(std::size_t k, Index group) const {
    VectorXd v(std::ssize(points_));
    const Index place = model_.start_of(pulls_[k].coordinate) + group;
    for (Index i = 0; i < v.size(); ++i) v(i) = at(points_, i)(place);
    return v;
  }

  static Softplus<double> softplus_for(const VectorXd& v) {
    // The bulk is then nearly straight, and the tail to 0 stays long.
    constexpr double below_typical = 1;
    return {v.mean() - below_typical};
  }

  /// The mean log-density of a group's v under a normal law fitted to its w.
  [[nodiscard]] double fit_with(const std::vector<bool>& bent) const {
    double sum = 0;
    MatrixXd w(std::ssize(points_), std::ssize(pulls_));
    for (Index g = 0; g < groups_; ++g) {
      for (std::size_t k = 0; k < pulls_.size(); ++k) {
        VectorXd draws = draws_of(k, g);
        const Softplus<double> softplus = softplus_for(draws);
        for (Index i = 0; bent[k] && i < w.rows(); ++i) {
          sum -= std::log(softplus.slope(draws(i))) / real(w.rows());
          draws(i) = softplus.straightened(draws(i));
        }
        w.col(static_cast<Index>(k)) = draws.array() - draws.mean();
      }
      const Cholesky scatter(w.transpose().lazyProduct(w));
      if (!scatter.succeeded()) return not_a_number;
      sum -= log_determinant_of(scatter.lower());
    }
    return sum / real(groups_);
  }

  GroupModel& model_;
  Index groups_;
  const std::vector<GroupFormulas::Pull>& pulls_;
  const std::vector<VectorXd>& points_;
};

}  // namespace condflow::detail
