// From a study's posterior to what the user gets: the draws, their checks and the verdict.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "condflow/io/memory.hpp"
#include "condflow/posterior/blanks.hpp"
#include "condflow/posterior/draw.hpp"
#include "condflow/posterior/draw_hidden.hpp"
#include "condflow/posterior/error.hpp"
#include "condflow/posterior/evidence.hpp"
#include "condflow/posterior/misfit.hpp"
#include "condflow/study.hpp"

namespace condflow::detail {

/// The checks need a fair number of draws, however few were asked for.
inline constexpr Index fewest_checked_draws = 1000;

/// Each group adds its own parameters to every draw.
inline void require_room_for_draws(const StudyPrior& prior, const Design& whole, Index wanted) {
  const std::vector<HiddenCell> hidden = hidden_cells(whole);
  for (const HiddenCell cell : hidden) {
    const std::string name = name_of(cell, whole);
    require(!is_among(prior.names(), name), "'", name,
            "' would name both a parameter and a hidden value: rename one of them");
  }
  const Index columns = std::ssize(prior.names()) + std::ssize(hidden);
  const std::string what =
      prior.cells() > 1 ? sentence("draws of ", prior.cells(), " groups") : "draws";
  require_memory(std::max(wanted, fewest_checked_draws), numbers_a_draw(columns), what.c_str());
}

/// Adds what the residuals show to the assessment, and to the report.
inline void check_fit(const Design& table, const StudyPosterior& posterior,
                      StudyResiduals residuals, Assessment& assessment, InferReport& report) {
  const MatrixXd surprises = surprises_of(posterior, residuals.places);
  const std::optional<Warning> stray = stray_row_warning(table, surprises);
  // One absurd row bends the posterior, and all the others then look odd as well.
  const bool lone = stray && stray->figures.at("rows") == 1;
  const std::optional<Warning> misfit =
      lone ? std::nullopt : MisfitSearch(table, residuals.places).warning();
  assessment.add(stray);
  assessment.add(misfit);
  report.row_surprises = surprises.rowwise().maxCoeff();
  report.predictive_check = {.typical = !stray && !misfit,
                             .columns = {},
                             .message = misfit  ? misfit->text
                                        : stray ? stray->text
                                                : "the observation looks like the simulations"};
  for (const auto& warning : {misfit, stray}) {
    for (const std::string& name : warning ? warning->columns : std::vector<std::string>()) {
      std::vector<Index>& columns = report.predictive_check.columns;
      if (std::count(columns.begin(), columns.end(), table.data.find(name)) == 0)
        columns.push_back(table.data.find(name));
    }
  }
  constexpr Index predictive_rows = 1000;
  for (const MatrixXd& replicate : residuals.replicates) {
    if (report.predictive.rows() < predictive_rows)
      report.predictive = stacked(report.predictive, replicate);
  }
  report.replicates = std::move(residuals.replicates);
}

/// Chains stay whole and of one length, if the number that was asked for allows it.
inline void take_draws(const StudyDraws& draws, const MatrixXd& hidden, Index wanted,
                       StudyInference& result) {
  const NutsDraws& found = draws.found;
  const Index length = found.points.rows() / found.chains;
  const Index kept = ceil_div(wanted, found.chains);
  std::vector<Index> rows;
  for (Index i = 0; i < wanted; ++i) rows.push_back(i / kept * length + i % kept);
  result.draws = side_by_side(picked(found.points, rows), picked(hidden, rows));
  const bool markov = found.transitions.size() > 0;
  result.chains = markov && wanted > 0 && wanted % found.chains == 0 ? found.chains : 1;
  const double share = real(wanted) / real(found.points.rows());
  result.report.effective_size = share * draws.effective_size;
  result.report.effective_sizes = share * found.bulk_size;
  if (markov) result.report.r_hats = found.r_hat;
  result.report.divergences = found.divergences;
  result.report.tail_effective_sizes = share * found.tail_size;
  result.report.depth_limit_hits = found.cut_short;
  for (Index k = 0; k < found.transitions.cols(); ++k)
    result.report.sample_stats[at(Transition::names, k)] =
        picked_values(found.transitions.col(k), rows);
}

/// A column for each hidden value, whose names it adds to the result.
inline MatrixXd add_hidden(const HiddenLaw& law, const Design& whole, const StudyPrior& prior,
                           const MatrixXd& points, Assessment& assessment, StudyInference& result,
                           Rng& rng) {
  const std::vector<HiddenCell> wanted = drawable_cells(law, whole);
  if (wanted.empty()) return zeros(points.rows(), 0);
  std::vector<std::string> names;
  for (const HiddenCell cell : wanted) {
    result.names.push_back(names.emplace_back(name_of(cell, whole)));
    result.level_of.push_back(-1);
    result.hidden_rows.push_back(cell.row);
  }
  MatrixXd values = hidden_draws(law, whole, wanted, prior, points, rng);
  add_hidden_error(law, values, names, assessment);
  return values;
}

/// `design` is the part of the `whole` that the posterior is of. `assessment` has what is known of
/// the simulations already.
inline StudyInference study_answer(const StudyPosterior& posterior, const Design& design,
                                   const HiddenLaw& law, const Design& whole,
                                   const StudyDraws& draws, Index wanted, Assessment assessment,
                                   Rng& rng) {
  constexpr Index smooth_histogram = 8000;
  constexpr Index rough_histogram = 600;
  constexpr Index most_prior_cells = 1'000'000;
  const StudyPrior& prior = posterior.prior();
  const MatrixXd& points = draws.found.points;
  StudyInference result{.names = prior.names(), .draws = {}, .level_of = prior.column_levels()};
  for (const Grouping& factor : design.factors) {
    result.levels.insert(result.levels.end(), factor.levels.begin(), factor.levels.end());
    result.level_groups.resize(result.levels.size(), factor.name);
  }
  InferReport& report = result.report;
  report.notes = chain_notes(draws.found, prior.names());
  report.prior_draws = prior.sample(
      std::clamp(most_prior_cells / points.cols(), rough_histogram, smooth_histogram), rng());
  report.row_log_likelihoods =
      posterior.log_densities(spaced_rows(points, lanes<float>)).colwise().mean();

  for (const Warning& warning : design_warnings(design)) assessment.add(warning);
  for (const Warning& warning : draws.warnings) assessment.add(warning);
  assessment.add(fence_warning(posterior.fenced_share(points)));
  assessment.add(cut_off_warning(prior, points));
  for (const Warning& warning : blank_warnings(posterior, points)) assessment.add(warning);
  assessment.fit_checked = true;
  check_fit(design, posterior, residuals_of(posterior, design, points, rng), assessment, report);
  estimate_error(posterior, points, assessment);
  assessment.error =
      std::sqrt(square(*assessment.error) + square(std::fmin(draws.error, 2 * most_known_error)) +
                2 / draws.effective_size);
  const MatrixXd hidden = add_hidden(law, whole, prior, points, assessment, result, rng);
  take_draws(draws, hidden, wanted, result);
  result.log_likelihood = [posterior, all = result.draws.cols(),
                           own = points.cols()](const MatrixXd& x) {
    return posterior.log_densities(x.cols() == all ? x.leftCols(own) : x.leftCols(x.cols()));
  };
  if (const auto [value, error] = evidence_of(posterior, points, draws.integral);
      std::isfinite(value + error)) {
    report.log_evidence = value;
    report.log_evidence_error = error;
  }
  report.verdict = settle(std::move(assessment));
  report.warnings = warning_texts(report.verdict);
  return result;
}

}  // namespace condflow::detail
