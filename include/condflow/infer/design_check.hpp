// A recovery study of a design. The true parameters are drawn from the prior within the model's
// fence, which is the very prior that its posteriors have. So a right likelihood is exactly
// calibrated.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "condflow/diagnostics/diagnose.hpp"
#include "condflow/infer.hpp"
#include "condflow/infer/batches.hpp"
#include "condflow/infer/binary_folder.hpp"
#include "condflow/infer/study_model.hpp"
#include "condflow/infer/study_runs.hpp"
#include "condflow/two_way/two_way_parts.hpp"

namespace condflow::detail {

CONDFLOW_INLINE StudyModel trials_model(const TwoWayParts& parts) {
  const auto is_added = [](const Noise& noise) { return noise.sd != 0 || noise.relative != 0; };
  require(parts.of_rows && std::none_of(parts.info.noise.begin(), parts.info.noise.end(), is_added),
          "the model has no likelihood of a single trial as the simulator writes it: take one from "
          "infer on trials, or fit a two-way model to 2000 or more rows of up to four data "
          "columns, without added noise");
  StudyParts own{parts.methods, parts.prior, parts.info, {}, parts.of_rows};
  own.describe();
  return StudyAccess::make(std::make_shared<const StudyParts>(std::move(own)));
}

/// Whatever data the table has, every value counts as observed.
CONDFLOW_INLINE Design design_to_check(const StudyModel& model, const Study& design) {
  const BlockCoding& coding = StudyAccess::parts(model).likelihood->coding;
  require(std::ssize(design.columns) == design.table.cols() &&
              (design.words.empty() || design.words.size() == design.columns.size()),
          "the design needs a name for each of its columns, and words for each or none");
  NamedColumns table{design.table, design.columns, design.words};
  table.words.resize(table.names.size());
  std::vector<std::string> data = measured_names(coding);
  for (const std::string& name : model.shape().hidden) data.push_back(name);
  table = table.subset(
      indices_where(table.size(), [&](Index k) { return !is_among(data, at(table.names, k)); }));
  for (const DataColumn& column : coding.data) {
    table.values = side_by_side(table.values, constants(design.table.rows(), 1));
    table.names.push_back(column.name);
    table.words.push_back(column.words);
  }
  return design_like(model, {table.values, table.names, table.words});
}

/// Draws of the prior within the fence.
inline MatrixXd fenced_prior_draws(const StudyPosterior& posterior, Index count, Rng& rng) {
  constexpr Index thinning = 8;
  const Team alone;
  const StudyPrior& prior = posterior.prior();
  if (prior.hierarchy() == nullptr)
    return draw_particles(posterior, {.particle_draws = count, .power = 0, .chains = {}}, alone,
                          rng)
        .found.points;
  const Region& region = posterior.likelihood().region;
  const auto fence = [&](const MatrixXd& x, MatrixXd& gradient) -> VectorXd {
    MatrixXd slopes;
    const VectorXd penalties = region.fence(prior.chart().centres(x), slopes);
    for (Index j = 0; j < slopes.cols(); ++j)
      gradient.col(at(prior.chart().parameters(), j)) = -slopes.col(j);
    return -penalties;
  };
  GroupSampling sampling{{.draws = thinning * count, .max_depth = 8, .seed = rng()}};
  sampling.start_near = prior.chart().parameters_at(region.draws(prior.cells(), rng));
  return spaced_rows(draw_groups(*prior.hierarchy(), fence, sampling, alone).points, count);
}

/// The data of a table at each row of the draws. A run that was lost is blank.
inline std::vector<MatrixXd> simulated_tables(const StudyPrior& prior, const Design& whole,
                                              const Design& seen, const MatrixXd& truths,
                                              const BatchSimulator& simulator, std::uint64_t seed) {
  const Index blocks = whole.blocks();
  Round round{MatrixXd(truths.rows() * blocks, std::ssize(prior.parameter_names()))};
  for (Index block = 0; block < blocks; ++block)
    round.x(Eigen::seqN(block, truths.rows(), blocks), Eigen::all) =
        prior.parameters(truths, whole.cell_of(block));
  for (Index run = 0; run < round.x.rows() && !whole.one_series(); ++run)
    round.rows.push_back(run % blocks);
  std::vector<Round> rounds{by_course(std::move(round), whole)};
  const Round& done = rounds.front();
  const Team alone;
  const RunShape shape(whole);
  const InferOptions options{.simulations = done.x.rows(), .seed = seed};
  const BinaryFolder none({}, prior.parameter_names(), whole);
  BatchRunner(alone, simulator, none, shape, options, [](Index) {
    throw_if_stopped();
  }).finish_round(rounds, options.simulations);
  MatrixXd y(done.x.rows(), shape.values);
  for (const Batch& batch : done.batches) y.middleRows(batch.first, batch.y.rows()) = batch.y;
  y = seen_values(picked(y, table_after_table(done, whole)), whole, seen);
  std::vector tables(static_cast<std::size_t>(truths.rows()), seen.data.values);
  for (Index t = 0; t < truths.rows(); ++t) {
    for (Index i = 0; i < seen.rows(); ++i)
      at(tables, t).row(i) = y.row(t * blocks + seen.block_of(i))
                                 .segment(seen.step_of(i) * seen.data.size(), seen.data.size());
  }
  return tables;
}

/// A few nearly independent draws. Chains begin at the truth, and leave it in their warm-up.
inline MatrixXd quick_draws(const StudyPosterior& posterior, const VectorXd& truth, Index count,
                            Rng rng) {
  const Team alone;
  DrawPlan plan = DrawPlan::brief();
  NutsDraws start;
  if (posterior.prior().hierarchy() != nullptr) {
    start.points = truth.transpose();
    start.chains = 1;
    plan.start = &start;
    start = draw_chains(posterior, plan, alone, rng).found;
    plan.chains = {.draws = 2 * (count + 1), .chains = 2, .warmup = 60};
  }
  plan.particle_draws = count;
  plan.patience.memory_at_the_end = Patience().memory_at_the_end;
  return spaced_rows(draw_posterior(posterior, plan, alone, rng).found.points, count);
}

/// 1 / width² of the interval that the middle 90% of so many draws of the law span on average.
inline double interval_precision(std::span<const double> law, Index draws) {
  const double tail = (0.05 * real(draws - 1) + 1) / real(draws + 1);
  const SortedValues sorted(law);
  return 1 / square(sorted.quantile(1 - tail) - sorted.quantile(tail));
}

/// From the precisions of the posterior, of the prior within the fence and of the whole prior. What
/// the fence adds is no merit of the design, so it is taken off, with a margin for its noise.
inline double contraction_of(double posterior, double fenced, double whole) {
  constexpr double margin = 1.2;
  const double own = posterior - margin * std::max(fenced - whole, 0.0);
  return 1 - whole / std::max(own, std::min(posterior, whole));
}

CONDFLOW_INLINE Diagnosis diagnose_design(const StudyModel& model, const Design& whole,
                                          const BatchSimulator& simulator, Index tables,
                                          const DiagnosticOptions& options) {
  constexpr Index prior_probes = 1000;
  require(tables >= fewest_checked_rows, "a design is checked on at least ", fewest_checked_rows,
          " tables");
  check_threads(options.threads);
  const ThreadLimit limit(options.threads);
  const std::shared_ptr<const Likelihood>& likelihood = StudyAccess::parts(model).likelihood;
  const Design seen = seen_part(whole, measured_names(likelihood->coding));
  const StudyPrior prior = prior_over(model, seen);
  require_memory(tables, 3 * whole.blocks() * (RunShape(whole).values + prior.chart().size()),
                 "tables");
  Design blank = seen;
  blank.data.values.setConstant(not_a_number);
  Rng rng(options.seed);
  const MatrixXd fenced =
      fenced_prior_draws({prior, likelihood, blank}, std::max(tables, prior_probes), rng);
  const MatrixXd truths = spaced_rows(fenced, tables);
  const std::vector<MatrixXd> data = simulated_tables(prior, whole, seen, truths, simulator, rng());
  const std::vector<Index> levels = prior.column_levels();
  const std::vector<Index> shown = indices_where(truths.cols(), [&](Index k) {
    return k == 0 || at(levels, k) < 0 ||
           at(prior.hierarchy()->parameter_of(), k) != at(prior.hierarchy()->parameter_of(), k - 1);
  });
  AnyPosterior any{.parameter_names = names_at(prior.names(), shown)};
  any.sample = [&](const VectorXd& number, Index count, std::uint64_t seed) {
    Design table = seen;
    table.data.values = at(data, nearest_index(number(0)));
    return picked_columns(quick_draws({prior, likelihood, table},
                                      truths.row(nearest_index(number(0))), count, Rng(seed)),
                          shown);
  };
  // A table is chosen by its data alone, which leaves the posterior as it is.
  MatrixXd numbers(tables, 1);
  for (Index t = 0; t < tables; ++t) {
    Design table = seen;
    table.data.values = at(data, t);
    const bool refused =
        !table.data.values.array().isFinite().any() ||
        (!table.series && !failure_of([&] { require_learnt_values(*likelihood, table); }).empty());
    numbers(t) = refused ? not_a_number : real(t);
  }
  Diagnosis found = diagnose_any(std::move(any), picked_columns(truths, shown), numbers, options);
  // By the widths of intervals, since a prior may have no variance.
  const MatrixXd before = prior.sample(prior_probes, rng());
  for (Index j = 0; j < std::ssize(shown); ++j) {
    ParameterDiagnosis& own = at(found.parameters, j);
    const double after = real(own.upper.size()) / (own.upper - own.lower).squaredNorm();
    const double within = interval_precision(column_of(fenced, at(shown, j)), options.draws);
    const double unfenced = interval_precision(column_of(before, at(shown, j)), options.draws);
    if (!own.constant && std::isfinite(unfenced))
      own.contraction = std::isfinite(within) ? contraction_of(after, within, unfenced) : 0;
  }
  return found;
}

}  // namespace condflow::detail
