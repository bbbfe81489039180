// The learnt likelihood as the sampler of groups takes it, and what it says of its own chains.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/coordinates/unbounded.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/layers/mixture_map.hpp"
#include "condflow/prior/hierarchy.hpp"
#include "condflow/study/group_product.hpp"
#include "condflow/study/zoom.hpp"

namespace condflow::detail {

/// Each group's log-likelihood. It means nothing where there were no rows, so it falls off beyond
/// the ellipsoid that holds nearly all of them.
class FencedGroups {
 public:
  FencedGroups(const StudyLikelihood& likelihood, const Chart& chart, const Hierarchy& hierarchy,
               const std::vector<Index>& groups)
      : chart_(chart), hierarchy_(hierarchy), ellipsoid_(normal_inputs(likelihood.examples)) {
    constexpr double enclosed = 0.998;
    for (const MixtureLayer& member : likelihood.members) {
      products_.emplace_back(member, likelihood.observed, likelihood.typical, groups);
    }
    radius_ = SortedValues(radii(ellipsoid_.features(likelihood.examples))).quantile(enclosed);
  }

  VectorXd operator()(const MatrixXd& x, MatrixXd& gradient) const {
    const MatrixXd inputs = chart_.as_inputs(x);
    MatrixXd by_inputs = zeros(inputs.rows(), inputs.cols());
    VectorXd logs = constants(x.rows(), 0);
    for (const GroupProduct& product : products_) logs += product(inputs, by_inputs);
    logs /= real(std::ssize(products_));
    by_inputs /= real(std::ssize(products_));
    add_fence(inputs, logs, by_inputs);
    pull_back(x, by_inputs, gradient);
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return logs;
  }

  [[nodiscard]] double share_beyond(const MatrixXd& inputs) const {
    return real((radii(ellipsoid_.features(inputs)).array() > radius_).count()) /
           real(inputs.rows());
  }

 private:
  static VectorXd radii(const MatrixXd& features) {
    return squared_distances(features, constants(features.cols(), 0)).cwiseSqrt();
  }

  /// The inputs begin with the parameters that are not redundant. Only an angle's are not itself.
  void pull_back(const MatrixXd& x, const MatrixXd& by_inputs, MatrixXd& gradient) const {
    constexpr double step = 1e-6;
    for (Index k = 0, input = 0; k < x.cols(); ++k) {
      if (at(hierarchy_.redundant(), k)) continue;
      gradient.col(k) = by_inputs.col(input++);
      if (at(hierarchy_.input_support().kinds, k) != Support::Kind::circular) continue;
      MatrixXd turned = x;
      turned.col(k).array() += step;
      gradient.col(k) =
          (chart_.as_inputs(turned) - chart_.as_inputs(x)).cwiseProduct(by_inputs).rowwise().sum() /
          step;
    }
  }

  void add_fence(const MatrixXd& inputs, VectorXd& logs, MatrixXd& by_inputs) const {
    constexpr double steepness = 8;  // a nat at a third of a standard deviation beyond
    MatrixXd pulls = ellipsoid_.features(inputs);
    const VectorXd lengths = radii(pulls);
    if (!(lengths.maxCoeff() > radius_)) return;
    for (Index i = 0; i < inputs.rows(); ++i) {
      const double beyond = std::max(lengths(i) - radius_, 0.0);
      logs(i) -= steepness * square(beyond);
      pulls.row(i) *= beyond > 0 ? -2 * steepness * beyond / lengths(i) : 0;
    }
    by_inputs += ellipsoid_.pulled_back(inputs, pulls);
  }

  const Chart& chart_;
  const Hierarchy& hierarchy_;
  MixtureInputs ellipsoid_;
  double radius_ = 0;
  std::vector<GroupProduct> products_;
};

/// The mean of s sᵀ over simulated rows, where s is the gradient of a row's log-likelihood in the
/// free coordinates. The steepest rows count as if they were less so.
inline MatrixXd fisher_information(const MixtureLayer& layer, const MixtureRows& rows,
                                   const MatrixXd& x, const Chart& chart, const Unbounded& space,
                                   Rng& rng) {
  constexpr double usual_share = 0.97;
  constexpr double step = 1e-4;
  const std::vector<Index> some = index_range(0, x.rows());
  const MatrixXd by_inputs =
      MixtureMap<float>(layer).gradient(rows.inputs.read(some), rows.y.read(some)).by_inputs;
  const MatrixXd free = space.forward(chart.spread(x, rng));
  const auto inputs_at = [&](Index j, double shift) {
    MatrixXd moved = free;
    moved.col(j).array() += shift;
    space.invert(moved);
    return chart.as_inputs(chart.parameters_at(moved));
  };
  MatrixXd scores = zeros(x.rows(), free.cols());
  for (Index j = 0; j < free.cols(); ++j) {
    if (chart.is_discrete(at(chart.parameters(), j))) continue;
    const MatrixXd slopes = (inputs_at(j, step) - inputs_at(j, -step)) / (2 * step);
    for (Index k = 0; k < slopes.cols(); ++k)
      scores.col(j) += slopes.col(k).cwiseProduct(by_inputs.col(k));
  }
  for (double& score : cells(scores)) score = std::isfinite(score) ? score : 0;
  VectorXd scales(scores.cols());
  for (Index j = 0; j < scales.size(); ++j)
    scales(j) =
        1 / square(SortedValues(VectorXd(scores.col(j).cwiseAbs())).quantile(usual_share) + 1e-100);
  const VectorXd sizes = squared_distances(scores, constants(scores.cols(), 0), cells(scales));
  const double usual = SortedValues(sizes).quantile(usual_share);
  for (Index i = 0; i < scores.rows(); ++i) {
    if (sizes(i) > usual) scores.row(i) *= std::sqrt(usual / sizes(i));
  }
  return gram_matrix(scores) / real(scores.rows());
}

inline std::vector<Warning> chain_warnings(const StudyDraws& draws,
                                           const std::vector<std::string>& names) {
  constexpr double most_r_hat = 1.05;
  constexpr double most_diverged = 0.02;  // fewer move no mean by much, and are in the report
  std::vector<Warning> warnings;
  std::vector<std::string> apart;
  double worst = 0;
  for (Index k = 0; k < draws.r_hats.size(); ++k) {
    if (!(draws.r_hats(k) > most_r_hat)) continue;
    apart.push_back(at(names, k));
    worst = std::max(worst, draws.r_hats(k));
  }
  if (!apart.empty()) {
    warnings.push_back(
        {"not_mixed",
         apart,
         {{"r_hat", worst}},
         sentence("the sampler's chains disagree on ", as_list(apart), " (R-hat ",
                  with_digits(worst, 3),
                  "). Ask for more draws, and look for modes that the prior could rule out")});
  }
  const double share = real(draws.divergences) / real(draws.points.rows());
  if (share > most_diverged) {
    warnings.push_back(
        {"divergences",
         {},
         {{"share", share}},
         sentence("the sampler lost its way in ", as_percent(share),
                  " of its steps, and may miss a narrow part of the posterior. A prior that keeps "
                  "spreads away from 0, or more simulations, may cure that")});
  }
  return warnings;
}

}  // namespace condflow::detail
