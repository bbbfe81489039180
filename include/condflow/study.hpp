// A whole observed table, and what `infer` makes of it.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "condflow/features/gaussian.hpp"
#include "condflow/infer/report.hpp"
#include "condflow/model_info.hpp"
#include "condflow/prior.hpp"
#include "condflow/two_way/draws.hpp"

namespace condflow {

/// An observed table and its shape. Its rows are independent trials, unless it is a series.
///
///     const condflow::Study study{.table = table,
///                                 .columns = {"rat", "age", "weight"},
///                                 .conditions = {"age"},
///                                 .group = "rat"};
struct Study {
  Eigen::MatrixXd table;  ///< A row for each trial or step. NaN is a blank.
  std::vector<std::string> columns;
  /// For each column, or for none: the words that its values 1, 2, ... stand for, if any.
  std::vector<std::vector<std::string>> words{};
  /// The columns that were set and not measured. The simulator reads them, and writes the others.
  std::vector<std::string> conditions{};
  /// The column that says whose row it is. The prior's `name[group]` has a value for each level.
  std::string group{};
  /// The rows are in order, and each depends on those before it. A run gives all of them.
  /// With groups, the first grouping column tells several series apart, and a run gives one.
  bool series = false;
  /// The data columns whose blanks were not observed, even if the simulator leaves blanks there
  /// too.
  std::vector<std::string> gaps{};
  /// Several grouping columns, crossed or nested in any way. `group`, if set, is one more.
  std::vector<std::string> groups{};
  /// Columns that the simulator writes, and whose values the table lacks, wholly or in some rows.
  /// The draws get a column NAME[ROW] for each such value. The simulator writes a column that the
  /// table lacks altogether last.
  std::vector<std::string> hidden{};
  /// Steps to forecast, for a single series without conditions. The simulator gives so many more.
  Eigen::Index ahead = 0;
};

namespace detail {
class FlowMethods;
struct ModelFile;
struct StudyParts;
struct TeamAccess;
struct StudyAccess;

inline std::vector<std::string> groups_of(const Study& study) {
  std::vector<std::string> all = study.groups;
  if (!study.group.empty() && std::count(all.begin(), all.end(), study.group) == 0)
    all.insert(all.begin(), study.group);
  return all;
}
}  // namespace detail

struct StudyInference;

/// What `infer` learnt of a study's simulator, with the prior. It gives the posterior of another
/// table of the same shape, or under another prior, with no simulator. It was learnt near the first
/// posterior, and the verdict says when a new one has left that region.
///
///     result.model.save("rats.cflow");
///     const auto again = condflow::StudyModel::load("rats.cflow").sample(study, 4000, /*seed=*/1);
///
/// Its members come with condflow/infer.hpp. The const ones are safe to call from many threads.
class StudyModel {
 public:
  /// An empty model, all of whose members throw `Error`.
  StudyModel() = default;

  /// `count` draws given a table, with their checks. Its columns are matched by name and its words
  /// by their spelling. The model remembers which column is what, so `study` need not say it again.
  [[nodiscard]] StudyInference sample(const Study& study, Eigen::Index count, std::uint64_t seed,
                                      const SamplerProgress& progress = {}) const;

  /// The same likelihood under another prior, which must give the simulator the same parameters.
  /// `save` keeps the first prior.
  [[nodiscard]] StudyModel with_prior(const Prior& prior) const;

  [[nodiscard]] const Prior& prior() const;
  [[nodiscard]] const ModelInfo& info() const;
  /// The study that it takes, without any rows.
  [[nodiscard]] Study shape() const;

  /// Replaces the file in one move, so that a crash leaves the old one whole.
  void save(const std::filesystem::path& path) const;
  void save(std::ostream& out) const;

  /// A model that was learnt under a prior made of functions needs it again.
  template <class Feature = GaussianFeature>
  [[nodiscard]] static StudyModel load(const std::filesystem::path& path,
                                       const std::optional<Prior>& prior = {});
  template <class Feature = GaussianFeature>
  [[nodiscard]] static StudyModel load(std::istream& in, const std::optional<Prior>& prior = {});

  /// The likelihood of one trial that a `TwoWayModel` holds, with its prior. Throws if it has none.
  template <class TwoWay>
  [[nodiscard]] static StudyModel of_trials(const TwoWay& model);

 private:
  friend struct detail::StudyAccess;
  friend struct detail::TeamAccess;

  static StudyModel open(const detail::ModelFile& file);
  static StudyModel read(const detail::FlowMethods& methods, const detail::ModelFile& file,
                         const std::optional<Prior>& prior);
  static StudyModel read(const detail::FlowMethods& methods, const std::filesystem::path& path,
                         const std::optional<Prior>& prior);
  static StudyModel read(const detail::FlowMethods& methods, std::istream& in,
                         const std::optional<Prior>& prior);

  [[nodiscard]] const detail::StudyParts& parts() const;

  std::shared_ptr<const detail::StudyParts> parts_;  // copies share it
  std::optional<Prior> other_prior_;
};

/// The result of `infer` for a `Study`.
struct StudyInference {
  /// Of the draws' columns: the population first, then `name[LEVEL]` for each group.
  std::vector<std::string> names;
  Eigen::MatrixXd draws;  ///< From the posterior, one a row, chain after chain.
  Eigen::Index chains =
      1;  ///< Of equal length. Particles count as one, but its two halves are independent runs.
  std::vector<std::string> levels{};  ///< The groups of each grouping in turn, by their first rows.
  std::vector<Eigen::Index> level_of{};  ///< For each name: its place in `levels`, or −1.
  InferReport report{};                  ///< Read its verdict.
  /// For some draws: a row for each, with the learnt log-likelihood of each observed row. It is a
  /// density in the table's units, except for counts and categories. In a series it is given the
  /// rows before, so it serves one-step-ahead scores, and not leave-one-out.
  std::function<Eigen::MatrixXd(const Eigen::MatrixXd& draws)> log_likelihood{};
  StudyModel model{};                       ///< To keep, and to ask again with no simulator.
  std::vector<std::string> level_groups{};  ///< For each of `levels`: its grouping column.
  /// For each of the last `names`, which are hidden values and forecasts: its row of the table,
  /// from 0.
  std::vector<Eigen::Index> hidden_rows{};
};

namespace detail {

/// Lets the library wrap a study's parts.
struct StudyAccess {
  static StudyModel make(std::shared_ptr<const StudyParts> parts) {
    StudyModel model;
    model.parts_ = std::move(parts);
    return model;
  }

  static const StudyParts& parts(const StudyModel& model) { return model.parts(); }
};

}  // namespace detail
}  // namespace condflow
