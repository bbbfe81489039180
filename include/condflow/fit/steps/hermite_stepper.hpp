#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <utility>

#include "condflow/fit/front/residuals.hpp"
#include "condflow/fit/steps/metric.hpp"
#include "condflow/transport/hermite_solve.hpp"

namespace condflow::detail {

/// Makes Hermite steps behind a front, from rows that it holds in memory.
template <FeatureType Feature>
class HermiteStepper {
 public:
  HermiteStepper(const FitContext& context, const Table& table, const Split& split,
                 const Front& front)
      : context_(context),
        front_(front),
        terms_{front.parameters()},
        share_(context.team, split.training),
        rng_(context.shared_rng(Stream::hermite)),
        rows_{MatrixXf(split.rows, terms_.parameters), VectorXf(split.rows), terms_.parameters,
              split.training},
        maps_(split.rows, terms_.parameters),
        inputs_(split.rows,
                2 * terms_.parameters +
                    (sees_data(front, split) ? front.location_scale.network_inputs.size() : 0)),
        first_input_(split.cross_fitted() && sees_data(front, split) ? 2 * terms_.parameters : 0),
        metric_(inputs_.cols(), 2 * terms_.parameters) {
    const auto fill = [&](Range block, const Conditioning& given) {
      VectorXd sums = constants(block.count, 0);
      const MatrixXd u = front.forward<float>(given, table.read(table.x, block), sums);
      copy_cells(join<float>(MatrixXd(block.count, 0), u),
                 rows_of(rows_.z, block.first, block.count));
      copy_cells(sums, rows_of(rows_.log_determinant, block.first, block.count));
      copy_cells(front.raw_summary(given), rows_of(inputs_, block.first, block.count));
    };
    for_conditioned_rows<float>(context, table, split, front.location_scale, fill);
    raw_ = matrix_of(columns_of(inputs_, 0, 2 * terms_.parameters));
  }

  /// u alone. Each training row has been moved as if the steps had not learnt from it.
  [[nodiscard]] const Residuals<float>& rows() const { return rows_; }

  struct Try {
    HermiteStep step;
    MatrixXd coefficients;  ///< At each row.
    Residuals<float> rows;  ///< Behind the step.
  };

  /// A step on so many new centres, unless no input varies. The first directions come from a
  /// regression on every input and its square, which is too noisy to be a step itself.
  std::optional<Try> next(Index centres) {
    constexpr Index sampled_rows = 512;
    constexpr double least_sd = 1e-6;  // of standardised inputs: less is the rounding of a constant
    MatrixXd sample =
        team_draw(context_.team, share_, std::max(sampled_rows, centres), inputs_.cols(), rng_,
                  [&](Index i, Index k) { return k < first_input_ ? 0 : inputs_(i, k); });
    for (Index k = 0; k < sample.cols(); ++k) {
      if (variance_of(column_of(sample, k)) < square(least_sd)) scale(column_of(sample, k), 0.0);
    }
    const DataFeatures quadratic = quadratic_features(sample);
    if (quadratic.dimension() == 0) return std::nullopt;
    if (values_.cols() == 0) step_on(quadratic, sample);
    return step_on(metric_.features(sample, centres, rng_), sample);
  }

  HermiteStep keep(Try made) {
    rows_ = std::move(made.rows);
    maps_.then({made.step.spread, std::move(made.coefficients)});
    correct_summary(front_, raw_, maps_, inputs_);
    return std::move(made.step);
  }

 private:
  /// The steps see the front's mean and ℓ, and the data unless they are long. In a cross-fitted
  /// table they see only one of the two: together those tell what the row's own fold would have
  /// taught.
  static bool sees_data(const Front& front, const Split& split) {
    constexpr Index most_data = 256;
    constexpr Index most_for_small_table = 32;
    const LocationScale& layer = front.location_scale;
    const Index m = layer.network_inputs.size();
    if (!split.cross_fitted()) return m <= most_data;
    return !layer.curved() && m <= (layer.has_linear() ? most_for_small_table : most_data);
  }

  /// A shift, and then a stretch and shears of what that leaves. The metric learns from it.
  Try step_on(const DataFeatures& features, const MatrixXd& sample) {
    // As in boosting, short steps average out noise. Squares are noisier than values.
    constexpr double shift_rate = 0.65;
    constexpr double stretch_rate = 0.35;
    const Index d = terms_.parameters;
    const Index n = inputs_.rows();
    values_.resize(n, features.size());
    for_blocks(n, context_.threads, [&](Index first, Index count) {
      write_features<Feature, float>(features, rows_of(inputs_, first, count),
                                     rows_of(values_, first, count));
    });
    HermiteSolver solve(values_, rows_.training, context_.team, context_.threads,
                        context_.around.copies);

    Try made{{features, MatrixXd(features.size(), terms_.size()), {}},
             MatrixXd(n, terms_.size()),
             rows_};
    MatrixXd left_out(n, terms_.size());
    double gain = 0;
    const auto take = [&](const MatrixXf& polynomials, Index first, double rate) {
      const HermiteSolver::Fit fit = solve(polynomials, rate);
      copy_cells(fit.beta, columns_of(made.step.beta, first, fit.beta.cols()));
      copy_cells(fit.fitted, columns_of(made.coefficients, first, fit.beta.cols()));
      copy_cells(fit.left_out, columns_of(left_out, first, fit.beta.cols()));
      gain += sum_of(cells(fit.gains));
    };
    MatrixXd e = matrix_of(rows_of(rows_.z, 0, rows_.training));
    take(matrix_of<float>(tamed(e)), 0, shift_rate);
    for (Index k = 0; k < d; ++k) {
      for (Index i = 0; i < e.rows(); ++i) e(i, k) -= RowMaps::shift(left_out(i, k));
    }
    made.step.spread = standardise(e);
    take(second_order(tamed(e)), d, stretch_rate);
    learn_metric(made.step, sample, gain);

    const RowMaps maps(made.step.spread, std::move(left_out));
    MatrixXd u = matrix_of(rows_.z);
    VectorXd sums = vector_of(rows_.log_determinant);
    maps.forward(u);
    maps.add_log_determinants(1, sums);
    copy_cells(join<float>(MatrixXd(n, 0), std::move(u)), made.rows.z);
    copy_cells(sums, made.rows.log_determinant);
    return made;
  }

  /// Divides each column by its root mean square over the team, and returns those.
  VectorXd standardise(MatrixXd& e) const {
    constexpr double least = 1e-3;  // the features are only so exact
    const MatrixXd near = tamed(e);
    VectorXd spread(e.cols());
    for (Index k = 0; k < e.cols(); ++k) spread(k) = dot(column_of(near, k), column_of(near, k));
    context_.team.sum(cells(spread));
    for (Index k = 0; k < e.cols(); ++k) {
      spread(k) = std::max(std::sqrt(spread(k) / real(share_.total)), least);
      scale(column_of(e, k), 1 / spread(k));
    }
    return spread;
  }

  [[nodiscard]] MatrixXf second_order(const MatrixXd& e) const {
    MatrixXf polynomials(e.rows(), terms_.size() - e.cols());
    for (Index k = 0; k < e.cols(); ++k) {
      for (Index l = terms_.first(k); l <= k; ++l) {
        for (Index i = 0; i < e.rows(); ++i) {
          const double both = e(i, k) * e(i, l);
          polynomials(i, terms_.pair(k, l) - e.cols()) =
              static_cast<float>(l < k ? both : (both - 1) / 2);
        }
      }
    }
    return polynomials;
  }

  /// From the shifts and the stretches, each in units whose half square is its gain in nats.
  void learn_metric(const HermiteStep& step, const MatrixXd& sample, double gain) {
    constexpr Index gradient_rows = 128;
    const Index d = terms_.parameters;
    MatrixXd beta = zeros(step.beta.rows(), 2 * d);
    for (Index k = 0; k < d; ++k) {
      add_scaled(column_of(beta, k), 1 / step.spread(k), column_of(step.beta, k));
      add_scaled(column_of(beta, d + k), std::numbers::sqrt2,
                 column_of(step.beta, terms_.pair(k, k)));
    }
    metric_.learn(gradient_products<Feature>(step.features, rows_of(sample, 0, gradient_rows),
                                             matrix_of<float>(beta)),
                  gain);
  }

  const FitContext& context_;
  const Front& front_;
  HermiteTerms terms_;
  Share share_;
  Rng rng_;
  Residuals<float> rows_;
  RowMaps maps_;       // of the steps that were kept
  MatrixXd raw_;       // the front's mean and ℓ
  MatrixXd inputs_;    // of the next step
  Index first_input_;  // that it may see
  MatrixXf values_;    // of its features
  LearntMetric metric_;
};

}  // namespace condflow::detail
