// A prior over a design: the draws' columns, and the parameters that they give each cell.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "condflow/prior/learnt.hpp"
#include "condflow/study/design.hpp"
#include "condflow/study/hierarchy.hpp"

namespace condflow::detail {

class StudyPrior {
 public:
  /// The design is one for this prior.
  StudyPrior(const Prior& prior, const Design& design)
      : hierarchy_(design.factors.empty() && design.covariates.size() == 0
                       ? nullptr
                       : std::make_shared<const Hierarchy>(prior, design)),
        prior_(hierarchy_ ? hierarchy_->one_cell() : prior),
        chart_(hierarchy_ ? input_chart(*hierarchy_) : chart_of(prior)) {}

  /// `prior`, for a likelihood that was learnt under `learnt`. It keeps the chart of that.
  StudyPrior(const Prior& prior, const Design& design, const Prior& learnt)
      : StudyPrior(prior, design) {
    const StudyPrior first(learnt, least_design(learnt, design.groups));
    first.require_compatible(*this);
    chart_ = first.chart_;
  }

  [[nodiscard]] const Prior& stated() const { return prior_; }
  /// Null without factors and covariates.
  [[nodiscard]] const Hierarchy* hierarchy() const { return hierarchy_.get(); }
  [[nodiscard]] Index cells() const { return hierarchy_ ? hierarchy_->cells() : 1; }

  /// Of the draws' columns.
  [[nodiscard]] const std::vector<std::string>& names() const {
    return hierarchy_ ? hierarchy_->names() : prior_.names();
  }

  /// For each of those: its level, or −1.
  [[nodiscard]] std::vector<Index> column_levels() const {
    return hierarchy_ ? hierarchy_->group_of() : std::vector<Index>(names().size(), -1);
  }

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const {
    return hierarchy_ ? hierarchy_->sample(count, seed) : prior_.sample(count, seed);
  }

  // The parameters that the simulator reads.

  [[nodiscard]] const Chart& chart() const { return chart_; }

  [[nodiscard]] const std::vector<std::string>& parameter_names() const {
    return hierarchy_ ? hierarchy_->input_names() : prior_.names();
  }

  [[nodiscard]] const Support& support() const {
    return hierarchy_ ? hierarchy_->input_support() : prior_.support();
  }

  [[nodiscard]] MatrixXd sample_parameters(Index count, std::uint64_t seed) const {
    return hierarchy_ ? hierarchy_->sample_inputs(count, seed) : prior_.sample(count, seed);
  }

  /// The draws' column with a cell's parameter k, or −1.
  [[nodiscard]] Index column(Index k, Index cell) const {
    return hierarchy_ ? hierarchy_->column(at(hierarchy_->input_parameters(), k), cell) : k;
  }

  [[nodiscard]] MatrixXd parameters(const MatrixXd& draws, Index cell) const {
    if (!hierarchy_) return draws;
    const std::vector<Index> rows = index_range(0, draws.rows());
    return picked_columns(hierarchy_->in_cells(draws, rows, std::vector(rows.size(), cell)),
                          hierarchy_->input_parameters());
  }

  /// What the likelihood is given of them.
  [[nodiscard]] MatrixXd inputs(const MatrixXd& draws, Index cell) const {
    return chart_.as_inputs(parameters(draws, cell));
  }

  [[nodiscard]] Index input_count() const {
    return chart_.as_inputs(zeros(1, std::ssize(parameter_names()))).cols();
  }

 private:
  /// An input that follows from the others is worked out from them, as one group's prior does it.
  static Chart input_chart(const Hierarchy& hierarchy) {
    const std::vector<Index>& own = hierarchy.input_parameters();
    const std::vector<Index> derived = indices_where(
        std::ssize(own), [&](Index k) -> bool { return at(hierarchy.redundant(), k); });
    const auto fill = [own, derived, chart = chart_of(hierarchy.one_cell()),
                       any = hierarchy.one_cell().sample(1, 0)](MatrixXd& x) {
      MatrixXd all = any.replicate(x.rows(), 1);
      for (Index k = 0; k < x.cols(); ++k) all.col(at(own, k)) = x.col(k);
      all = chart.parameters_at(chart.centres(all));
      for (const Index k : derived) x.col(k) = all.col(at(own, k));
    };
    return Chart(hierarchy.input_support(), {}, {derived, fill});
  }

  /// Another prior must give the simulator the same parameters, and leave the same ones free.
  void require_compatible(const StudyPrior& other) const {
    const std::vector<std::string>& own = parameter_names();
    require(other.parameter_names() == own, "the new prior is of ",
            as_list(other.parameter_names()), ", but the model's parameters are ", as_list(own),
            ". Give a statement for each of those");
    const Chart& chart = other.chart_;
    require(
        chart.parameters() == chart_.parameters(),
        "the new prior must have the same shares of a total, and the same derived quantities, as "
        "the model's");
    if (!PriorAccess::law(other.prior_)
             .derived()
             .empty()) {  // the likelihood learnt the model's formulas
      constexpr Index probes = 16;
      const MatrixXd z = chart.centres(other.sample_parameters(probes, 0));
      require(chart.parameters_at(z).isApprox(chart_.parameters_at(z)),
              "the new prior derives its quantities by other formulas than the model's");
    }
    for (Index k = 0; k < std::ssize(own); ++k) {
      require(chart.is_discrete(k) == chart_.is_discrete(k), "'", at(own, k), "' is ",
              chart.is_discrete(k) ? "discrete" : "continuous",
              " in the new prior, but not in the model");
      const Bounds first = at(support().bounds, k);
      const Bounds next = at(other.support().bounds, k);
      require(next.lower <= first.upper && first.lower <= next.upper, "the new prior puts '",
              at(own, k), "' wholly outside the rows, which lie in [", first.lower, ", ",
              first.upper, "]");
    }
  }

  std::shared_ptr<const Hierarchy> hierarchy_;
  Prior prior_;
  Chart chart_;
};

}  // namespace condflow::detail
