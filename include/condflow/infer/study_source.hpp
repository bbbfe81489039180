// The seam between the rounds of a study and its simulator, batches and work folder.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "condflow/detail/linkage.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/infer/options.hpp"
#include "condflow/prior.hpp"
#include "condflow/study.hpp"
#include "condflow/study/table.hpp"

namespace condflow::detail {

struct TwoWayParts;

/// Runs of a study's simulator.
struct StudyRuns {
  MatrixXd x;  ///< A row for each run, in the columns of `simulator_inputs`.
  /// The observed row whose conditions and group each run has. Empty for a series.
  std::vector<Index> rows{};
  /// A row for each run: the data columns, or for a series those of step 1, then of step 2, ...
  /// NaN is a blank or a failure, and infinity an explosion. A word is its number, from 1. Those
  /// that the table lacks follow its own.
  MatrixXd y{};
};

/// Every rank makes the same calls, and gets the same results.
class StudySource {
 public:
  virtual ~StudySource() = default;

  /// Whether a further round is kept from an earlier call, whole or in part.
  [[nodiscard]] virtual bool has_kept_round() const = 0;

  /// Simulates the next round as far as the budget allows, and returns its runs in order, without
  /// those that say nothing: the lost and the broken. A kept round is used as it is. Otherwise
  /// `propose` gives x and the rows; it is called on every rank. `watch` is told `spent()` as it
  /// grows, and may throw.
  virtual StudyRuns next_round(const std::function<StudyRuns()>& propose,
                               const std::function<void(Index)>& watch) = 0;

  /// The runs of the rounds so far, the lost ones included.
  [[nodiscard]] virtual Index spent() const = 0;

  /// Adds its warnings, of lost and broken runs, to those of the verdict before it is settled.
  virtual void add_warnings(InferReport& report) const = 0;
};

struct InferredStudy {
  StudyInference result;
  /// For trials without groups: a two-way model that is good near the observation.
  std::shared_ptr<const TwoWayParts> parts;
};

/// The names of the parameters that the simulator reads. Throws if the prior does not suit the
/// table, or the budget is too small for it. Defined in infer/study_rounds.hpp, as is the next.
CONDFLOW_INLINE std::vector<std::string> simulator_inputs(const Prior& prior,
                                                          const StudyTable& table, Index budget);

/// Of the options it reads the budget, the draws, the seed, the threads and the progress.
CONDFLOW_INLINE InferredStudy run_study(const FlowMethods& methods, const Team& team,
                                        const Prior& prior, const StudyTable& table,
                                        StudySource& source, const InferOptions& options);

}  // namespace condflow::detail
