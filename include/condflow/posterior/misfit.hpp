// Whether the model can produce the table, from each value's place in its law.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "condflow/posterior/residuals.hpp"

namespace condflow::detail {

/// The chance that the checks of a right model raise an alarm.
inline constexpr double false_misfits = 0.004;

/// Legendre's polynomial of a rank on (−1, 1), with variance 1. Unlike a power of z, it is bounded.
inline double legendre(int degree, double u) {
  const double v = u * u;
  const std::array values{u, 1.5 * v - 0.5, u * (2.5 * v - 1.5), (35 * v * v - 30 * v + 3) / 8};
  return std::sqrt(2 * degree + 1) * at(values, degree - 1);
}

/// Looks for patterns in places that should have none. Each test is a sum over the rows that is
/// N(0, 1) at the true parameters. Its mean over posterior draws is no more often far out.
class MisfitSearch {
 public:
  MisfitSearch(const Design& table, const std::vector<MatrixXd>& places) : table_(table) {
    for (MatrixXd ranks : places) {
      for (double& value : cells(ranks)) value = 1 - 2 * tail_mass(value);
      ranks_.push_back(std::move(ranks));
    }
    for (Index k = 0; k < table.data.size(); ++k) {
      test_shape(k);
      test_conditions(k);
      test_others(k);
    }
  }

  [[nodiscard]] std::optional<Warning> warning() const {
    // The likelihood's own error, of up to this much a row, adds up as a true pattern does.
    constexpr double slack = 0.012;
    const double limit = tail_quantile(false_misfits / real(4 * std::ssize(findings_))) +
                         slack * std::sqrt(real(table_.rows()));
    std::vector<Finding> found;
    std::copy_if(findings_.begin(), findings_.end(), std::back_inserter(found),
                 [&](const Finding& f) { return f.size > limit; });
    if (found.empty()) return std::nullopt;
    std::stable_sort(found.begin(), found.end(),
                     [](const Finding& a, const Finding& b) { return a.size > b.size; });
    Warning warning{"unlike_simulations", {}, {{"standard_errors", found.front().size}}, ""};
    std::vector<std::string> texts;
    const auto add_once = [](std::vector<std::string>& items, const std::string& item) {
      if (std::count(items.begin(), items.end(), item) == 0) items.push_back(item);
    };
    for (const Finding& finding : found) {
      add_once(warning.columns, at(table_.data.names, finding.column));
      add_once(texts, sentence("the observed values of '", at(table_.data.names, finding.column),
                               "' ", finding.text));
    }
    warning.text = "the table is unlike the simulations at the parameters that fit it best: " +
                   as_list(texts, 3);
    return warning;
  }

 private:
  struct Finding {
    Index column;
    double size;
    std::string text;
  };

  /// What to say if a sum is above 0, and if it is below.
  using Wording = std::pair<std::string, std::string>;

  /// `partner(ranks, i)` has mean 0 and variance 1, or is NaN.
  template <std::invocable<const MatrixXd&, Index> Partner>
  void test(Index k, int degree, const Partner& partner, const Wording& words) {
    double mean = 0;
    for (const MatrixXd& ranks : ranks_) {
      double sum = 0;
      double squares = 0;
      for (Index i = 0; i < ranks.rows(); ++i) {
        const double weight = partner(ranks, i);
        if (std::isnan(weight) || std::isnan(ranks(i, k))) continue;
        sum += weight * legendre(degree, ranks(i, k));
        squares += square(weight);
      }
      if (squares > 0) mean += sum / std::sqrt(squares) / real(std::ssize(ranks_));
    }
    findings_.push_back(
        {k, std::abs(mean), (mean > 0 ? words.first : words.second) + " than the model predicts"});
  }

  void test_shape(Index k) {
    const std::array texts{Wording{"are higher", "are lower"},
                           Wording{"are more spread out", "are less spread out"},
                           Wording{"are more skewed to the right", "are more skewed to the left"},
                           Wording{"have heavier tails", "have lighter tails"}};
    for (int degree = 1; degree <= 4; ++degree) {
      test(
          k, degree, [](const MatrixXd&, Index) { return 1.0; }, at(texts, degree - 1));
    }
  }

  static Wording dependence(int degree, const std::string& name) {
    const std::string text =
        (degree == 1 ? "depend on " : "have a spread that depends on ") + name + " in another way";
    return {text, text};
  }

  void test_trend(Index k, VectorXd values, const std::string& name) {
    values.array() -= values.mean();
    const auto partner = [&](const MatrixXd&, Index i) { return values(i); };
    for (const int degree : {1, 2}) test(k, degree, partner, dependence(degree, name));
  }

  void test_conditions(Index k) {
    const NamedColumns& conditions = table_.conditions;
    for (Index c = 0; c < conditions.size(); ++c) {
      const std::string name = "'" + at(conditions.names, c) + "'";
      const Index words = std::ssize(at(conditions.words, c));
      for (Index word = 1; word <= words; ++word) {
        test_trend(k, (conditions.values.col(c).array() == real(word)).cast<double>(), name);
      }
      if (words > 0) continue;
      const VectorXd ranks = centred_ranks(conditions.values.col(c));
      test_trend(k, ranks, name);
      test_trend(k, ranks.cwiseAbs2(), name);
    }
    if (table_.series)
      test_trend(
          k, VectorXd::NullaryExpr(table_.rows(), [&](Index i) { return real(table_.step_of(i)); }),
          "time");
  }

  /// The other columns of the row, and in a series the steps before it.
  void test_others(Index k) {
    constexpr Index lags = 5;
    for (Index l = 0; l < table_.data.size(); ++l) {
      for (Index lag = l < k ? 0 : 1; lag <= (table_.series ? lags : 0); ++lag) {
        const std::string other =
            l == k ? "their own past"
                   : sentence(lag > 0 ? "the past of '" : "'", at(table_.data.names, l), "'");
        for (const int degree : {1, 2}) {
          const auto partner = [&](const MatrixXd& ranks, Index i) {
            const Index step = table_.step_of(i) - lag;
            return step < 0 ? not_a_number
                            : legendre(degree, ranks(table_.row(table_.block_of(i), step), l));
          };
          test(k, degree, partner, dependence(degree, other));
        }
      }
    }
  }

  const Design& table_;
  std::vector<MatrixXd> ranks_;
  std::vector<Finding> findings_;
};

/// For each value, −log of the chance that a simulated one lies as far out. Infinite if the
/// simulator never gave such a value, and 0 for a gap.
inline MatrixXd surprises_of(const StudyPosterior& posterior, const std::vector<MatrixXd>& places) {
  const MatrixXd& y = posterior.observed().y;
  MatrixXd surprises = zeros(y.rows(), y.cols());
  for (const MixtureColumn& column : posterior.likelihood().members.front().columns) {
    const Index k = column.column;
    for (Index i = 0; i < y.rows(); ++i) {
      if (y(i, k) == gap_mark) continue;
      double log_chance = -infinity;
      for (const MatrixXd& place : places)
        log_chance = log_sum(log_chance, log_tail_mass(std::abs(place(i, k))));
      surprises(i, k) = column.impossible(y(i, k))
                            ? infinity
                            : std::log(real(std::ssize(places)) / 2) - log_chance;
    }
  }
  return surprises;
}

/// Names the rows that are too far out for a table of this size.
inline std::optional<Warning> stray_row_warning(const Design& table, const MatrixXd& surprises) {
  constexpr double learnt_tails = 3;  // nats by which they may be too light
  const double limit = std::log(2 * real(surprises.size()) / false_misfits) + learnt_tails;
  const VectorXd worst = surprises.rowwise().maxCoeff();
  Warning warning{"stray_trial"};
  std::vector<std::string> found;
  for (const Index i : highest_first(worst)) {
    if (!(worst(i) > limit)) break;
    Index k = 0;
    surprises.row(i).maxCoeff(&k);
    const std::string& name = at(table.data.names, k);
    if (found.empty()) warning.figures["row"] = real(i + 1);
    if (std::count(warning.columns.begin(), warning.columns.end(), name) == 0)
      warning.columns.push_back(name);
    found.push_back(sentence("row ", i + 1, " ('", name, "' is ",
                             std::isnan(table.data.values(i, k)) ? "blank" : table.data.text(i, k),
                             ")"));
  }
  if (found.empty()) return std::nullopt;
  warning.figures["rows"] = real(std::ssize(found));
  warning.text =
      as_list(found, 4) + (found.size() == 1 ? " is" : " are") +
      " far from all that the other rows suggest. Look there for a slip, such as a decimal point";
  return warning;
}

}  // namespace condflow::detail
