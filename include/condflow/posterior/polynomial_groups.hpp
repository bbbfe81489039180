// `FencedGroups` with a polynomial in place of each cell that one fits, and the test of whether
// that will do.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "condflow/posterior/cell_polynomials.hpp"
#include "condflow/posterior/error.hpp"
#include "condflow/posterior/fenced_groups.hpp"

namespace condflow::detail {

class PolynomialGroups {
 public:
  /// A whole number could make a cell's inputs jump to where no polynomial holds, and no draw would
  /// show what was lost there.
  static bool suits(const StudyPosterior& posterior) {
    constexpr Index fewest_rows = 256;  // with fewer, the prior is most of a gradient's cost
    const Hierarchy& hierarchy = *posterior.prior().hierarchy();
    const auto is_whole = [&](Index j) {
      return at(hierarchy.one_cell().support().kinds, j) == Support::Kind::whole &&
             !hierarchy.file().is_covariate(j);
    };
    return posterior.observed().y.rows() >= fewest_rows &&
           PolynomialTerms::count(posterior.prior().chart().size(), least_degree) <= most_terms &&
           indices_where(hierarchy.one_cell().size(), is_whole).empty();
  }

  /// Near some draws of the posterior, which must outlive this. Their degree is chosen to keep
  /// `error_at` within the tolerance. A cell that no polynomial fits keeps its network.
  PolynomialGroups(const StudyPosterior& posterior, const MatrixXd& draws, double tolerance,
                   Rng& rng)
      : posterior_(posterior),
        chart_(posterior.prior().chart()),
        bounds_(chart_.bounds()),
        fit_(simplest_fit(draws, tolerance, rng)) {
    const std::vector<CellPolynomial> all = fitted(fit_, draws, posterior.prior().cells(), rng);
    std::vector<Index> unfitted;
    for (Index cell = 0; cell < std::ssize(all); ++cell)
      (at(all, cell).miss < most_miss ? fitted_ : unfitted).push_back(cell);
    if (!unfitted.empty()) networks_.emplace(posterior, unfitted);
    centres_.resize(std::ssize(fitted_), chart_.size());
    levels_.resize(centres_.rows());
    for (Index i = 0; i < centres_.rows(); ++i) {
      const CellPolynomial& own = at(all, at(fitted_, i));
      if (i % lanes<float> == 0) tiles_.emplace_back(fit_.terms().size(), chart_.size());
      tiles_.back().set(i % lanes<float>, own);
      centres_.row(i) = own.centre;
      levels_(i) = own.coefficients(0);
    }
  }

  [[nodiscard]] bool fit_most_cells() const {
    return 2 * std::ssize(fitted_) > posterior_.prior().cells();
  }

  /// The `largest_shift` that their error causes.
  [[nodiscard]] double error_at(const MatrixXd& draws, const FencedGroups& exact) const {
    VectorXd gaps(draws.rows());
    parallel_for(gaps.size(), thread_count(), [&](Index i) {
      const MatrixXd x = posterior_.prior().hierarchy()->inputs(draws.row(i));
      MatrixXd unused = zeros(x.rows(), x.cols());
      gaps(i) = (exact(x, unused) - (*this)(x, unused)).sum();
    });
    if (!gaps.allFinite()) return infinity;
    gaps.array() -= gaps.mean();
    return largest_shift(draws, gaps);
  }

  /// A `GroupLikelihood`.
  VectorXd operator()(const MatrixXd& x, MatrixXd& gradient) const {
    VectorXd logs(x.rows());
    MatrixXd free = chart_.centres(picked(x, fitted_));
    const MatrixXd slopes = to_line(free);
    const Index d = free.cols();
    MatrixXf offsets = zeros<float>(std::ssize(tiles_) * lanes<float>, d);
    offsets.topRows(free.rows()) = (free - centres_).cast<float>();
    VectorXf values(offsets.rows());
    PolynomialTile::Scratch room(fit_.terms().size(), d);
    // Half as steep as a normal law of the draws, so that a chain cannot run far from them.
    const auto fall = static_cast<float>(square(fit_.radius()) / 4);
    for (Index first = 0; const PolynomialTile& tile : tiles_) {
      tile.evaluate(fit_.terms(), fall, rows_of(offsets, first, lanes<float>), room)
          .store(&values(first));
      first += lanes<float>;
    }
    for (Index i = 0; i < free.rows(); ++i) {
      logs(at(fitted_, i)) =
          std::isfinite(values(i)) ? levels_(i) + static_cast<double>(values(i)) : -infinity;
      for (Index j = 0; j < d; ++j)
        gradient(at(fitted_, i), at(chart_.parameters(), j)) =
            static_cast<double>(offsets(i, j)) * slopes(i, j);
    }
    if (networks_) networks_->fill(x, logs, gradient);
    return logs;
  }

 private:
  static constexpr double most_miss = 0.03;  // nats
  static constexpr Index least_degree = 3;
  static constexpr double most_terms = 260;  // more cost as much as a network

  /// Of so many evenly spaced cells.
  std::vector<CellPolynomial> fitted(const PolynomialFit& fit, const MatrixXd& draws, Index count,
                                     Rng& rng) const {
    std::vector<CellPolynomial> all(static_cast<std::size_t>(count));
    const Hierarchy& hierarchy = *posterior_.prior().hierarchy();
    // The errors of all cells add up along a shared input, and its posterior is very narrow. Over a
    // wider range, its curvature is better known.
    const double wider = std::max(std::pow(real(hierarchy.cells()), 0.25) / 3, 1.0);
    const std::uint64_t seed = rng();
    parallel_for(count, thread_count(), [&](Index i) {
      const Index cell = i * posterior_.prior().cells() / count;
      Rng own(seed, static_cast<std::uint64_t>(cell));
      MatrixXd free = chart_.centres(posterior_.prior().parameters(draws, cell));
      to_line(free);
      for (Index j = 0; j < free.cols(); ++j) {
        if (hierarchy.scope_of(at(hierarchy.input_parameters(), at(chart_.parameters(), j))) == 0)
          free.col(j).array() += (wider - 1) * (free.col(j).array() - free.col(j).mean());
      }
      const auto exact = [&](const MatrixXd& u) { return exact_at(u, cell); };
      at(all, i) = fit(free, exact, own);
    });
    return all;
  }

  /// The lowest degree that serves some of the cells, or else the highest. A mean is off by about
  /// √n times the usual miss of n cells.
  PolynomialFit simplest_fit(const MatrixXd& draws, double tolerance, Rng& rng) const {
    constexpr Index tried_cells = 64;
    constexpr Index most_degree = 8;
    const Index cells = posterior_.prior().cells();
    const double aim = std::min(most_miss / 8, tolerance / 2 / std::sqrt(real(cells)));
    for (Index degree = least_degree;; ++degree) {
      PolynomialFit fit(chart_.size(), degree, rng);
      if (degree == most_degree || PolynomialTerms::count(chart_.size(), degree + 1) > most_terms)
        return fit;
      const Index count = std::min(cells, tried_cells);
      double sum = 0;
      for (const CellPolynomial& own : fitted(fit, draws, count, rng))
        sum += std::fmin(own.miss, most_miss);
      if (sum < aim * real(count)) return fit;
    }
  }

  /// z → u, in place: log(z − lower) − log(upper − z), for the ends that there are. Unlike
  /// `Unbounded`, it is cheap beside a polynomial. Returns du/dz.
  MatrixXd to_line(MatrixXd& points) const {
    MatrixXd slopes = MatrixXd::Ones(points.rows(), points.cols());
    for (Index j = 0; j < points.cols(); ++j) {
      const auto [lower, upper] = at(bounds_, j);
      if (std::isinf(lower) && std::isinf(upper)) continue;
      const Eigen::ArrayXd z = points.col(j);
      points.col(j).setZero();
      slopes.col(j).setZero();
      for (const auto& [end, side] : {std::pair(lower, 1.0), std::pair(upper, -1.0)}) {
        if (std::isinf(end)) continue;
        points.col(j).array() += side * (side * (z - end)).log();
        slopes.col(j).array() += (side * (z - end)).inverse();
      }
    }
    return slopes;
  }

  [[nodiscard]] VectorXd exact_at(MatrixXd points, Index cell) const {
    for (Index j = 0; j < points.cols(); ++j) {
      const auto [lower, upper] = at(bounds_, j);
      for (double& u : column_of(points, j)) {
        u = std::isinf(upper)   ? (std::isinf(lower) ? u : lower + std::exp(u))
            : std::isinf(lower) ? upper - std::exp(-u)
                                : lower + (upper - lower) / (1 + std::exp(-u));
      }
    }
    if (!points.allFinite()) return constants(points.rows(), not_a_number);
    return posterior_.product(posterior_.likelihood().members, cell)
               .total(chart_.as_inputs(chart_.parameters_at(points))) -
           posterior_.likelihood().region.fence(points);
  }

  const StudyPosterior& posterior_;
  const Chart& chart_;
  std::vector<Bounds> bounds_;
  PolynomialFit fit_;
  std::vector<Index> fitted_;
  MatrixXd centres_;
  VectorXd levels_;
  std::vector<PolynomialTile> tiles_;
  std::optional<FencedGroups> networks_;  // of the unfitted cells
};

}  // namespace condflow::detail
