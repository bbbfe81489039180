// Learns the law of a table's hidden values, and audits it on runs that it has not learnt from.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "condflow/detail/lagged_sums.hpp"
#include "condflow/fit/mixture/fit_likelihood.hpp"
#include "condflow/likelihood/hidden_examples.hpp"
#include "condflow/posterior/audit.hpp"
#include "condflow/posterior/draw_hidden.hpp"

namespace condflow::detail {

/// For each value of a run: the posterior sd of the table's hidden values there, or 0.
inline VectorXd hidden_spreads(const HiddenLaw& law, const Design& whole, const StudyPrior& prior,
                               const MatrixXd& draws, Rng& rng) {
  const std::vector<HiddenCell> wanted = hidden_cells(whole);
  const MatrixXd values =
      hidden_draws(law, whole, wanted, prior, spaced_rows(draws, 2 * lanes<float>), rng);
  VectorXd sums = constants(whole.steps() * whole.data.size(), 0);
  VectorXd counts = sums;
  for (Index j = 0; const auto [row, column] : wanted) {
    const SortedValues own(column_of(values, j++));
    const Index place = whole.step_of(row) * whole.data.size() + column;
    if (own.size() > 0) sums(place) += robust_spread(own);
    ++counts(place);
  }
  return sums.cwiseQuotient(counts.cwiseMax(1));
}

/// Where the truth of each of the first runs lies among draws for it, as a normal score. Under a
/// right law that is N(0, 1), whatever was observed. It is NaN for a value that was not drawn.
/// The parameters may all but fix a value, and an error that is small beside its posterior spread
/// is harmless. So truth and draws are blurred by a share of that.
inline MatrixXd hidden_scores(const HiddenLaw& law, const HiddenCoding& coding,
                              const HiddenExamples& examples, Index tests, const VectorXd& spreads,
                              Rng& rng) {
  constexpr Index count = lanes<float>;
  constexpr double blur = 0.4;
  MatrixXd scores = MatrixXd::Constant(tests, examples.truths.cols(), not_a_number);
  const std::uint64_t seed = rng();
  parallel_for(tests, thread_count(), [&](Index i) {
    Rng own(seed, static_cast<std::uint64_t>(i));
    const PartialRun& run = at(examples.runs, i);
    const MatrixXd paths = HiddenDrawer(law, coding, i / count % std::ssize(law.members))
                               .completed(run, examples.parameters.row(i).replicate(count, 1), own);
    for (Index j = 0; j < scores.cols(); ++j) {
      const double truth = examples.truths(i, j) + blur * spreads(j) * own.normal();
      if (!at(run.lacking, j) || std::isnan(truth)) continue;
      const VectorXd drawn = paths.col(j) + blur * spreads(j) * normal_matrix(count, 1, own);
      const Index below = (drawn.array() < truth).count();
      const Index alike = count + 1 - below - (drawn.array() > truth).count();
      scores(i, j) =
          -tail_quantile((real(below) + own.uniform(1e-6, 1 - 1e-6) * real(alike)) / (count + 1));
    }
  });
  return scores;
}

/// The share of a column's variance that the law leaves to chance although an observation at some
/// lag or lead explains it. A law that ignores the later data can still be calibrated.
inline double unused_share(const HiddenLaw& law, const HiddenExamples& examples,
                           const MatrixXd& scores, Index column) {
  constexpr double errors = 5;  // which chance gives no lag among thousands
  const Index columns = std::ssize(law.coding.data);
  const Index steps = scores.cols() / columns;
  MatrixXd own = scores(Eigen::all, Eigen::seqN(column, steps, columns));
  const double terms = real(own.array().isFinite().count()) / real(own.rows());
  own = own.array().isFinite().select(own, 0);
  double most = 0;
  for (Index c = 0; c < law.observed.size(); ++c) {
    MatrixXd news = zeros(own.rows(), steps);  // each observation less the one before
    for (Index i = 0; i < news.rows(); ++i) {
      double last = 0;
      for (Index t = 0; t < steps; ++t) {
        const double value =
            at(law.observed.warps, c)
                .forward(at(examples.runs, i).known(t * columns + at(law.observed.columns, c)));
        if (!std::isnan(value)) news(i, t) = value - std::exchange(last, value);
      }
    }
    news.rowwise() -= news.colwise().mean();
    const double variance = news.squaredNorm() / real(news.size());
    const MatrixXd sums = side_by_side(
        side_by_side(lagged_sums(own, news, steps - 1), lagged_sums(news, own, steps - 1)),
        VectorXd(own.cwiseProduct(news).rowwise().sum()));
    for (Index j = 0; j < sums.cols() && variance > 0; ++j) {
      const std::span<const double> each = column_of(sums, j);
      const double clear =
          std::abs(mean_of(each)) - errors * std::sqrt(variance_of(each) / real(sums.rows()));
      if (clear > 0) most = std::max(most, square(clear / terms) / variance);
    }
  }
  return most;
}

inline Audit hidden_audit(const HiddenLaw& law, const HiddenExamples& examples,
                          const MatrixXd& scores) {
  constexpr Index fewest_scores = 24;
  const Index columns = std::ssize(law.coding.data);
  Audit audit;
  for (const Index k : law.drawn) {
    const double unused = scores.rows() > 0 ? unused_share(law, examples, scores, k) : 0;
    for (Index j = k; j < scores.cols(); j += columns) {
      const VectorXd own = picked_values(scores.col(j), finite_rows(columns_of(scores, j, 1)));
      if (own.size() < fewest_scores) continue;
      const ColumnError error(cells(own), 1, real(scores.cols()));
      if (!audit.worst.empty() && error.bias() + unused <= audit.bias) continue;
      audit = {.noise = 1 / real(scores.rows()),
               .bias = error.bias() + unused,
               .worst = {at(law.coding.data, k).name}};
    }
  }
  if (audit.worst.empty()) {
    audit.warnings.push_back(
        {.code = "few_held_out",
         .text = "too few simulations were left to test the hidden values. Raise the budget"});
  }
  return audit;
}

/// The runs, at the parameters x, have all the columns of the design, and are in a random order.
/// `draws` are of the posterior.
inline HiddenLaw fit_hidden_law(const Design& whole, const StudyPosterior& posterior,
                                const MatrixXd& draws, const MatrixXd& x, const MatrixXd& runs,
                                const std::vector<Index>& blocks, Rng& rng,
                                const std::function<void()>& pause) {
  constexpr Index height = MixtureExamples::height;
  constexpr Index tested_rows = 50'000;
  constexpr Index fewest_tests = 128;
  constexpr Index most_tests = 2048;
  constexpr Index one_in = 6;
  HiddenLaw law = hidden_law_for(whole, posterior.likelihood().coding, runs);
  if (law.drawn.empty()) return law;
  const HiddenCoding coding(law, whole);
  const Index wanted = std::clamp(tested_rows / whole.steps(), fewest_tests, most_tests);
  const HiddenExamples examples(law, coding, posterior.prior().chart().as_inputs(x), runs, blocks,
                                std::min(wanted, runs.rows() / one_in), rng);
  const Index tests = std::min(wanted, std::ssize(examples.runs) / one_in) / height * height;
  MixtureRows rows = examples.rows();
  for (Index first = 0; first < rows.sequences(); first += height)
    rows.kept_from.push_back(first < tests ? first / height % RowLikelihoodFit::thorough_members
                                           : -1);
  std::vector<ColumnHint> hints;
  for (const Index k : law.drawn) hints.push_back({.words = !at(whole.data.words, k).empty()});
  law.members = RowLikelihoodFit(rows, hints, rng(), pause).thorough();
  const VectorXd spreads = hidden_spreads(law, whole, posterior.prior(), draws, rng);
  law.audit =
      hidden_audit(law, examples, hidden_scores(law, coding, examples, tests, spreads, rng));
  return law;
}

}  // namespace condflow::detail
