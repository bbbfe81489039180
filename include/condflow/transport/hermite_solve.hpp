#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "condflow/transport/newton.hpp"

// Newton's system for the features He(u) f_j(y). The target is N(0, I) and y is held still, so
//
//     g_j  = mean over ρ of He(u) f_j        as He has mean 0 under μ
//     G_jk = mean of f_j f_k                 as He′ has mean square 1
//
// One G serves every polynomial. β = G⁻¹ g is then the regression of He(u) on the features, so each
// row's fit without that row is known too.

namespace condflow::detail {

/// Σ aᵀ b over the rows, in float within a few blocks and in double between them.
inline MatrixXd sum_products(Slice<const float> a, Slice<const float> b, Entries entries,
                             int threads) {
  constexpr Index part_rows = 4 * block_rows;
  std::vector<MatrixXf> parts(static_cast<std::size_t>(ceil_div(a.rows(), part_rows)));
  parallel_for(std::ssize(parts), threads, [&](Index part) {
    MatrixXf& sums = at(parts, part) = zeros<float>(a.cols(), b.cols());
    const Index end = std::min((part + 1) * part_rows, a.rows());
    for (Index first = part * part_rows; first < end; first += block_rows) {
      const Index count = std::min(block_rows, end - first);
      add_cross_product<float>(rows_of(a, first, count), rows_of(b, first, count), entries, sums);
    }
  });
  MatrixXd total = zeros(a.cols(), b.cols());
  for (const MatrixXf& part : parts) {
    for (Index i = 0; i < total.size(); ++i) total(i) += static_cast<double>(part(i));
  }
  return total;
}

/// In standard deviations. One wild row must not move its neighbours.
template <std::floating_point T>
Eigen::MatrixX<T> tamed(Eigen::MatrixX<T> u) {
  constexpr T farthest = 3.5;
  for (T& value : cells(u)) value = std::clamp(value, -farthest, farthest);
  return u;
}

class HermiteSolver {
 public:
  /// `values` has the features of this rank's rows, and must outlive this. The first `training`
  /// are learnt from. If each comes in several `copies`, it is left out with all of them.
  HermiteSolver(Slice<const float> values, Index training, const Team& team, int threads,
                Index copies = 1)
      : values_(values),
        training_(training),
        rows_(team_sum(team, real(training))),
        distinct_rows_(rows_ / real(copies)),
        team_(team),
        threads_(threads) {
    const Slice<const float> own = rows_of(values, 0, training);
    gram_ = mirrored(mean_products(own, Entries::lower));
  }

  struct Fit {
    MatrixXd beta;
    MatrixXf fitted;    ///< Σ β_j f_j at each row,
    MatrixXf left_out;  ///< and the same had the row not been learnt from.
    VectorXd gains;     ///< Of each column: what its mean square should lose on new rows.
  };

  /// `polynomials` has He(u) for the training rows. Each takes the ridge, or the β = 0, that
  /// generalised cross-validation prefers. The results are those of a step at this rate.
  Fit operator()(const MatrixXf& polynomials, double rate) {
    const NewtonSystem system{mean_products(polynomials, Entries::all), gram_};
    if (solutions_.empty()) solve(system);
    const Index count = polynomials.cols();
    MatrixXd squares(count, 1);
    for (Index t = 0; t < count; ++t)
      squares(t) =
          static_cast<double>(dot<float>(column_of(polynomials, t), column_of(polynomials, t))) /
          rows_;
    squares = team_sum(team_, std::move(squares));

    Fit fit{zeros(gram_.rows(), count), {}, {}, constants(count, 0)};
    VectorXd freedom = constants(count, 0);
    constexpr double caution = 1.4;  // plain cross-validation, at 1, tends to overfit
    for (const NewtonSolution& solution : solutions_) {
      const double spare = 1 - caution * solution.degrees_of_freedom / distinct_rows_;
      if (solution.inverse.size() == 0 || spare <= 0) continue;
      const MatrixXd beta = product(solution.inverse, system.g);
      const MatrixXd curved = product(gram_, beta);
      for (Index t = 0; t < count; ++t) {
        const double explained = 2 * dot(column_of(beta, t), column_of(system.g, t)) -
                                 dot(column_of(beta, t), column_of(curved, t));
        const double gain = squares(t) - std::max(squares(t) - explained, 0.0) / square(spare);
        if (!(gain > fit.gains(t))) continue;
        fit.gains(t) = gain;
        freedom(t) = solution.degrees_of_freedom;
        copy_cells(columns_of(beta, t, 1), columns_of(fit.beta, t, 1));
      }
    }
    predict(polynomials, freedom, fit);
    scale(cells(fit.beta), rate);
    scale(cells(fit.fitted), static_cast<float>(rate));
    scale(cells(fit.left_out), static_cast<float>(rate));
    return fit;
  }

 private:
  /// From the lightest that sums in float allow, to one that leaves a few degrees of freedom.
  static constexpr std::array ridges{1e-6, 3e-5, 1e-3, 3e-2, 1.0};
  [[nodiscard]] MatrixXd mean_products(Slice<const float> right, Entries entries) const {
    MatrixXd sums =
        team_sum(team_, sum_products(rows_of(values_, 0, training_), right, entries, threads_));
    scale(cells(sums), 1 / rows_);
    return sums;
  }

  void solve(const NewtonSystem& system) {
    constexpr double for_flat_features = 1e-9;
    // On few rows, cross-validation would pick a light ridge by luck.
    constexpr double ample_rows = 1e4;
    const double weight = square(std::clamp(ample_rows / distinct_rows_, 1.0, 10.0));
    solutions_.resize(ridges.size());
    parallel_for(std::ssize(ridges), threads_, [&](Index k) {
      at(solutions_, k) = newton_solve(system, {at(ridges, k) * weight, for_flat_features});
    });
  }

  /// fᵀ (G + R)⁻¹ f = |Lᵀ f|², over its mean. The ridges differ mostly in that mean, so one serves.
  void find_leverages() {
    const NewtonSolution& solution = at(solutions_, 1);
    leverages_ = VectorXf::Ones(training_);
    const Cholesky factor(solution.inverse);
    if (solution.inverse.size() == 0 || !factor.succeeded()) return;
    const MatrixXf lower = matrix_of<float>(factor.lower());
    const Index p = lower.rows();
    constexpr Index band = 48;  // columns at a time, without the zeros above them
    for_blocks(training_, threads_, [&](Index first, Index count) {
      auto sums = leverages_.segment(first, count).array();
      sums = 0;
      for (Index j = 0; j < p; j += band) {
        const MatrixXf part =
            product<float>(columns_of(rows_of(values_, first, count), j, p - j),
                           columns_of(rows_of(lower, j, p - j), j, std::min(band, p - j)));
        for (Index k = 0; k < part.cols(); ++k) sums += array_of(column_of(part, k)).square();
      }
      sums /= static_cast<float>(solution.degrees_of_freedom);
    });
  }

  /// A row with leverage h has a residual 1 / (1 − h) times as large once it is left out.
  void predict(const MatrixXf& polynomials, const VectorXd& freedom, Fit& fit) {
    constexpr float most_leverage = 0.9F;  // a larger one would magnify its own error
    if (leverages_.size() == 0 && highest(cells(freedom)) > 0) find_leverages();
    const MatrixXf beta = matrix_of<float>(fit.beta);
    fit.fitted.resize(values_.rows(), beta.cols());
    for_blocks(values_.rows(), threads_, [&](Index first, Index count) {
      copy_cells(product<float>(rows_of(values_, first, count), beta),
                 rows_of(fit.fitted, first, count));
    });
    fit.left_out = fit.fitted;
    for (Index t = 0; t < beta.cols(); ++t) {
      const auto mean_leverage = static_cast<float>(freedom(t) / distinct_rows_);
      for (Index i = 0; i < training_ && mean_leverage > 0; ++i) {
        const float h = std::min(mean_leverage * leverages_(i), most_leverage);
        fit.left_out(i, t) = (fit.fitted(i, t) - h * polynomials(i, t)) / (1 - h);
      }
    }
  }

  Slice<const float> values_;
  Index training_;
  double rows_;  // of the team
  double distinct_rows_;
  const Team& team_;
  int threads_;
  MatrixXd gram_;
  std::vector<NewtonSolution> solutions_;
  VectorXf leverages_;
};

}  // namespace condflow::detail
