#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <utility>

#include "condflow/detail/mode.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/model/coded_evaluator.hpp"
#include "condflow/model/gradient.hpp"
#include "condflow/model/observations.hpp"

namespace condflow::detail {

/// The questions that a fitted model answers, in double, with their inputs checked.
template <std::floating_point T, FeatureType Feature>
class Queries {
 public:
  using LogDensity = std::function<double(const VectorXd&)>;

  Queries(const Model& model, const Summary& summary, MatrixXd y, Index points)
      : model_(model),
        info_(model.info),
        y_(coded_data(observation_rows(std::move(y), points, model.info), summary, model)) {}

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const {
    require(count >= 0, "the number of draws cannot be negative");
    MatrixXd x = any_draws(count, seed);
    if (!model_.parameter_coding.relations.empty()) redraw_broken(x, Rng(seed, streams::redraws));
    return x;
  }

  [[nodiscard]] Mapped to_reference(const MatrixXd& x) const {
    require_parameters(x, "x");
    return evaluator(Purpose::exact).to_reference(x);
  }

  [[nodiscard]] Mapped from_reference(const MatrixXd& z) const {
    require_numbers(z, info_.parameter_names, "z");
    if (!model_.to_gaussian()) require_parameters(z, "z");
    return evaluator(Purpose::exact).from_reference(z);
  }

  /// `reference` is empty for a flow that has a density of its own.
  [[nodiscard]] VectorXd log_density(const MatrixXd& x, const LogDensity& reference = {}) const {
    require(reference || model_.to_gaussian(),
            "a flow fitted in the paper's direction has no density of its own: it needs the "
            "log-density of its reference");
    require(!reference || !model_.to_gaussian(),
            "this flow's reference is N(0, I): call log_density without a reference");
    require_numbers(x, info_.parameter_names, "x", /*allow_infinite=*/true);
    const Mapped image =
        evaluator(Purpose::exact).to_reference(round_within<double>(x, info_.bounds));
    VectorXd log_p = image.log_determinant;
    for (Index i = 0; i < x.rows(); ++i) {
      if (outside_column(x, i) >= 0 || !model_.parameter_coding.admits(x, i)) {
        log_p(i) = -infinity;
      } else if (reference) {
        log_p(i) += reference(row_of(image.points, i));
      } else {
        for (Index k = 0; k < x.cols(); ++k)
          log_p(i) -= 0.5 * square(image.points(i, k)) + log_root_two_pi;
        if (std::isnan(log_p(i))) log_p(i) = -infinity;  // so far out that terms overflow
      }
    }
    return log_p;
  }

  [[nodiscard]] MatrixXd log_density_gradient(const MatrixXd& x) const {
    require(model_.to_gaussian(),
            "a flow fitted in the paper's direction has no density of its own, and so no gradient");
    require_parameters(x, "x");
    return model_gradient<Feature>(model_, x, y_);
  }

  [[nodiscard]] VectorXd mode(std::uint64_t seed) const {
    constexpr Index candidates = 4096;  // enough to start in a small, high mode
    return find_mode(
        sample(candidates, seed), [&](const MatrixXd& x) { return log_density(x); },
        [&](const MatrixXd& x) {
          return evaluator(Purpose::exact).confined(round_within<double>(x, info_.bounds));
        },
        Rng(seed, streams::mode_search));
  }

 private:
  [[nodiscard]] CodedEvaluator<T, Feature> evaluator(Purpose purpose) const {
    return {model_, y_, purpose};
  }

  [[nodiscard]] MatrixXd any_draws(Index count, std::uint64_t seed) const {
    return evaluator(Purpose::draws).from_reference(reference_draws(count, seed)).points;
  }

  /// Replaces the draws that break a relation which the coordinates do not build in.
  void redraw_broken(MatrixXd& x, Rng rng) const {
    constexpr Index batch = 4 * block_rows;
    constexpr Index most_failures = 100 * batch;
    const Relations& relations = model_.parameter_coding.relations;
    MatrixXd spare;
    for (Index i = 0, next = batch; i < x.rows(); ++i) {
      for (Index failures = 0; !relations.hold(x, i); ++failures, ++next) {
        require(failures < most_failures,
                "no draw for this observation keeps the relations among the parameters: it is "
                "unlike the simulations");
        if (next == batch) {
          spare = any_draws(batch, rng());
          next = 0;
        }
        copy_cells(rows_of(spare, next, 1), rows_of(x, i, 1));
      }
    }
  }

  /// Gaussian draws, or the stored reference draws, each once before any comes again.
  [[nodiscard]] MatrixXd reference_draws(Index count, std::uint64_t seed) const {
    MatrixXd draws(count, std::ssize(info_.parameter_names));
    if (model_.to_gaussian()) {
      for_blocks(count, thread_count(), [&](Index first, Index rows) {
        Rng rng(seed, static_cast<std::uint64_t>(first));
        copy_cells(normal_matrix(rows, draws.cols(), rng), rows_of(draws, first, rows));
      });
      return draws;
    }
    Rng rng(seed);
    const std::vector<Index> order = permutation(model_.reference.rows(), rng);
    for (Index i = 0; i < count; ++i) {
      copy_cells(rows_of(model_.reference, at(order, i % std::ssize(order)), 1),
                 rows_of(draws, i, 1));
    }
    return draws;
  }

  /// The first column in which row i is infinite or out of bounds, or −1.
  [[nodiscard]] Index outside_column(const MatrixXd& x, Index i) const {
    for (Index k = 0; k < x.cols(); ++k) {
      if (std::isinf(x(i, k)) || !within<T>(x(i, k), at(info_.bounds, k))) return k;
    }
    return -1;
  }

  void require_parameters(const MatrixXd& x, const char* what) const {
    require_numbers(x, info_.parameter_names, what);
    for (Index i = 0; i < x.rows(); ++i) {
      if (const Index k = outside_column(x, i); k >= 0) {
        throw Error(sentence(what, ", ", outside_bounds(i, k, x(i, k), info_)));
      }
      require(model_.parameter_coding.admits(x, i), what, ", row ", i + 1,
              " has a discrete value that the table had not, or breaks one of its relations");
    }
  }

  const Model& model_;
  const ModelInfo& info_;
  MatrixXd y_;
};

}  // namespace condflow::detail
