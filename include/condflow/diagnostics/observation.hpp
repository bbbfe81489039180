#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/detail/normal.hpp"
#include "condflow/detail/parallel.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/diagnostics/examples.hpp"
#include "condflow/diagnostics/observation_check.hpp"
#include "condflow/diagnostics/outliers.hpp"
#include "condflow/diagnostics/sheet.hpp"
#include "condflow/error.hpp"
#include "condflow/model_info.hpp"

namespace condflow {

namespace detail {

/// One data column of the examples.
class ExampleColumn {
 public:
  explicit ExampleColumn(const Eigen::VectorXd& values)
      : sorted_(values),
        median_(sorted_.quantile(0.5)),
        scale_((values.array() - median_).matrix().stableNorm() / std::sqrt(real(values.size()))),
        above_(values.array() - median_),
        below_(median_ - values.array()) {}

  [[nodiscard]] bool constant() const { return sorted_.lowest() == sorted_.highest(); }

  /// The chance of a value this far out on its side.
  [[nodiscard]] double chance(double value) const {
    constexpr double largest_float = 3e38;
    // A model in single precision has rounded its examples.
    const auto single =
        static_cast<double>(static_cast<float>(std::clamp(value, -largest_float, largest_float)));
    if (single != 0 && (single == sorted_.lowest() || single == sorted_.highest())) return 1;
    return value > median_ ? above_.chance(value - median_) : below_.chance(median_ - value);
  }

  /// Like a standard score, but held within the examples' range, which `chance` looks after.
  [[nodiscard]] double standardised(double value) const {
    return (std::clamp(value, sorted_.lowest(), sorted_.highest()) - median_) / scale_;
  }

  /// The share of the examples below `value`, with ties as halves. It is continuous in the value,
  /// so that rounding cannot move a discrete one far.
  [[nodiscard]] double rank(double value) const {
    const auto middle = [&](double tied) {
      return real(sorted_.count_below(tied) + sorted_.count_up_to(tied)) / real(2 * sorted_.size());
    };
    const Index next = sorted_.count_below(value);
    if (next == 0) return middle(sorted_.lowest());
    if (next == sorted_.size()) return middle(sorted_.highest());
    if (value == sorted_[next]) return middle(value);
    const double low = sorted_[next - 1];
    return std::lerp(middle(low), middle(sorted_[next]), (value - low) / (sorted_[next] - low));
  }

  /// "is 9, while the simulations span -1 to 2", with enough digits to tell the three apart.
  [[nodiscard]] std::string compare(double value) const {
    const double nearest = std::clamp(value, sorted_.lowest(), sorted_.highest());
    double gap = std::abs(value - nearest);
    if (!constant()) gap = std::min(gap, sorted_.highest() - sorted_.lowest());
    const double lost = std::log10(std::max(std::abs(nearest) / gap, 1.0));
    constexpr int usual_digits = 3;
    constexpr double most_extra = 14;  // a double has no more
    const int digits = usual_digits + static_cast<int>(std::min(lost, most_extra));
    const std::string lowest = with_digits(sorted_.lowest(), digits);
    return "is " + with_digits(value, digits) + ", while the simulations " +
           (constant() ? "all have " + lowest
                       : "span " + lowest + " to " + with_digits(sorted_.highest(), digits));
  }

 private:
  SortedValues sorted_;
  double median_;
  double scale_;
  DistanceTail above_;
  DistanceTail below_;
};

/// Tests of whether the values in some columns go together as they do in the examples.
class CombinationTests {
 public:
  static constexpr std::size_t count = 3;
  static constexpr double rounding_variance = 1e-4;  ///< Of a table with two or three digits.

  CombinationTests(const std::vector<ExampleColumn>& all, std::vector<Index> columns,
                   const Eigen::MatrixXd& examples)
      : all_(&all),
        columns_(std::move(columns)),
        linear_(mapped(examples, &ExampleColumn::standardised), rounding_variance),
        neighbours_(mapped(examples, &ExampleColumn::rank)),
        monotone_(normal_scores(neighbours_.examples()), 2 / real(examples.rows())) {}

  /// The columns to blame, or none if no test finds a chance of `limit` or less.
  [[nodiscard]] std::vector<Index> culprits(const Eigen::MatrixXd& row, double limit) const {
    const Eigen::MatrixXd ranks = mapped(row, &ExampleColumn::rank);
    Surprise surprise = linear_(mapped(row, &ExampleColumn::standardised).transpose());
    if (surprise.chance > limit) surprise = monotone_(normal_scores(ranks).transpose());
    if (surprise.chance > limit) surprise = neighbours_(ranks.transpose());
    if (surprise.chance > limit) return {};
    constexpr double much_blame = 0.4;
    // A combination takes two columns. Others are named if they carry much of the blame.
    const double largest = surprise.blame.maxCoeff();
    std::vector<Index> found;
    for (const Index worst : highest_first(surprise.blame)) {
      if (surprise.blame(worst) < much_blame * largest && found.size() >= 2) break;
      found.push_back(at(columns_, worst));
    }
    return found;
  }

 private:
  [[nodiscard]] Eigen::MatrixXd mapped(const Eigen::MatrixXd& rows,
                                       double (ExampleColumn::*map)(double) const) const {
    return Eigen::MatrixXd::NullaryExpr(rows.rows(), std::ssize(columns_), [&](Index i, Index j) {
      return (at(*all_, at(columns_, j)).*map)(rows(i, at(columns_, j)));
    });
  }

  static Eigen::MatrixXd normal_scores(Eigen::MatrixXd ranks) {
    for (double& rank : cells(ranks)) rank = -tail_quantile(rank);
    return ranks;
  }

  const std::vector<ExampleColumn>* all_;
  std::vector<Index> columns_;
  EllipsoidTest linear_;
  NeighbourTest neighbours_;
  EllipsoidTest monotone_;
};

/// The examples of a model, prepared for any number of observations.
class ObservationJudge {
 public:
  explicit ObservationJudge(const ModelInfo& info) : names_(info.data_names) {
    if (info.noise_free) sheet_.emplace(info.example_x, info.example_y, info.noise);
    std::vector<Index> varying;
    for (Index j = 0; j < info.example_y.cols(); ++j) {
      if (!columns_.emplace_back(info.example_y.col(j)).constant()) varying.push_back(j);
    }
    // The examples cannot span many more columns than this, so wider data are tested in groups.
    constexpr Index widest = 200;
    const Index count = std::ssize(varying);
    const Index groups = count < 2 ? 0 : ceil_div(count, widest);
    for (Index g = 0; g < groups; ++g) {
      combinations_.emplace_back(columns_,
                                 std::vector(varying.begin() + g * count / groups,
                                             varying.begin() + (g + 1) * count / groups),
                                 info.example_y);
    }
  }
  ObservationJudge(const ObservationJudge&) = delete;
  ObservationJudge& operator=(const ObservationJudge&) = delete;

  [[nodiscard]] ObservationCheck operator()(const Eigen::VectorXd& observed) const {
    if (const std::vector<Index> found = extreme_columns(observed); !found.empty()) {
      const Index worst = found.front();
      const std::vector<Index> others(found.begin() + 1, found.end());
      return unusual_observation(
          found, listed({worst}) + " " + at(columns_, worst).compare(observed(worst)) +
                     (others.empty() ? "" : "; also far out: " + listed(others)));
    }
    if (const auto found = sheet_ ? sheet_->culprits(observed) : std::vector<Index>();
        !found.empty()) {
      return unusual_observation(found, "they are noise-free, and it lies well off them, most in " +
                                            listed(found) +
                                            "; fit again with your measurement noise");
    }
    const double limit = combination_alarms /
                         static_cast<double>(CombinationTests::count * combinations_.size() + 1);
    for (const CombinationTests& tests : combinations_) {
      const std::vector<Index> found = tests.culprits(observed.transpose(), limit);
      if (found.empty()) continue;
      return unusual_observation(
          found, "no column is extreme, but " + listed(found) + " do not go together");
    }
    return usual_observation();
  }

 private:
  // The shares of ordinary observations that each kind of test may flag.
  static constexpr double column_alarms = 0.004;
  static constexpr double combination_alarms = 0.005;

  [[nodiscard]] std::vector<Index> extreme_columns(const Eigen::VectorXd& observed) const {
    const double limit = column_alarms / static_cast<double>(2 * observed.size());
    Eigen::VectorXd chances(observed.size());
    for (Index j = 0; j < observed.size(); ++j) chances(j) = at(columns_, j).chance(observed(j));
    std::vector<Index> found = highest_first(-chances);
    std::erase_if(found, [&](Index j) { return chances(j) > limit; });
    return found;
  }

  [[nodiscard]] std::string listed(const std::vector<Index>& columns) const {
    return as_list(names_at(names_, columns));
  }

  std::vector<std::string> names_;
  std::vector<ExampleColumn> columns_;
  std::vector<CombinationTests> combinations_;
  std::optional<SheetTest> sheet_;
};

}  // namespace detail

/// Compares each row of `observations` with the model's examples: column by column, then as a
/// whole.
[[nodiscard]] inline std::vector<ObservationCheck> check_observations(
    const ModelInfo& info, const Eigen::MatrixXd& observations) {
  using namespace detail;
  require(info.example_y.rows() >= 3 && (info.example_y.allFinite() || info.allow_missing),
          "the model holds no simulations to compare an observation with");
  require(observations.cols() == info.example_y.cols(), "an observation has ", observations.cols(),
          " values, but the model has ", info.example_y.cols(), " data columns");
  const int threads = thread_count();
  const SerialEigen serial;
  using Indices = std::vector<Eigen::Index>;
  std::map<Indices, Indices> patterns;  // the rows that have values in just these columns
  for (Eigen::Index i = 0; i < observations.rows(); ++i) {
    for (Eigen::Index j = 0; j < observations.cols(); ++j) {
      const double value = observations(i, j);
      if (std::isfinite(value) || (std::isnan(value) && info.allow_missing)) continue;
      throw Error("observation " + std::to_string(i + 1) + " has no finite value in column " +
                  name_or_number(info.data_names, j, "y"));
    }
    patterns[comparable_columns(info, observations.row(i))].push_back(i);
  }
  std::vector<ObservationCheck> checks(static_cast<std::size_t>(observations.rows()));
  for (const auto& pattern : patterns) {
    const Indices& columns = pattern.first;
    const ObservationJudge judge(examples_in(info, columns));
    parallel_for(std::ssize(pattern.second), threads, [&](Eigen::Index k) {
      const Eigen::Index i = at(pattern.second, k);
      ObservationCheck& check = at(checks, i) = judge(observations(i, columns).transpose());
      for (Eigen::Index& column : check.columns) column = at(columns, column);
    });
  }
  return checks;
}

/// A posterior for an observation that is not typical is an extrapolation, and may be far off.
[[nodiscard]] inline ObservationCheck check_observation(const ModelInfo& info,
                                                        const Eigen::VectorXd& observed) {
  return check_observations(info, observed.transpose()).front();
}

}  // namespace condflow
