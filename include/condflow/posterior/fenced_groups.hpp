// The likelihood and the fence of each group, with their gradient, as the no-U-turn sampler takes
// them.
#pragma once

#include <vector>

#include "condflow/likelihood/group_product.hpp"
#include "condflow/posterior/stepped_rows.hpp"

namespace condflow::detail {

class FencedGroups {
 public:
  /// The posterior has a factor, and must outlive this.
  explicit FencedGroups(const StudyPosterior& posterior)
      : FencedGroups(posterior, index_range(0, posterior.prior().cells())) {}

  /// For some of its cells, which then count from 0.
  FencedGroups(const StudyPosterior& posterior, const std::vector<Index>& listed)
      : chart_(posterior.prior().chart()),
        hierarchy_(*posterior.prior().hierarchy()),
        region_(posterior.likelihood().region),
        listed_(listed),
        stepped_(posterior, listed) {
    std::vector<Index> rows;
    std::vector<Index> cells;
    for (Index cell = 0; cell < std::ssize(listed); ++cell) {
      const std::vector<Index>& own = posterior.rows_of_cell(at(listed, cell));
      rows.insert(rows.end(), own.begin(), own.end());
      cells.resize(rows.size(), cell);
    }
    for (const MixtureLayer& member : posterior.likelihood().members)
      products_.emplace_back(member, stepped_.others().subset(rows), posterior.likelihood().typical,
                             cells);
  }

  /// A `GroupLikelihood`: x has a row of parameters for each group.
  VectorXd operator()(const MatrixXd& x, MatrixXd& gradient) const {
    const MatrixXd inputs = chart_.as_inputs(x);
    MatrixXd by_inputs = zeros(inputs.rows(), inputs.cols());
    VectorXd logs = constants(x.rows(), 0);
    for (const GroupProduct& product : products_) logs += product(inputs, by_inputs);
    logs /= real(std::ssize(products_));
    by_inputs /= real(std::ssize(products_));
    stepped_.add(inputs, logs, by_inputs);
    pull_back(x, by_inputs, gradient);
    MatrixXd by_fence;
    logs -= region_.fence(chart_.centres(x), by_fence);
    for (Index j = 0; j < chart_.size(); ++j)
      gradient.col(at(chart_.parameters(), j)) -= by_fence.col(j);
    for (double& log : cells(logs)) log = std::isfinite(log) ? log : -infinity;
    return logs;
  }

  /// Fills in the rows of its own cells, where x has a row for every cell of the posterior.
  void fill(const MatrixXd& x, VectorXd& logs, MatrixXd& gradient) const {
    MatrixXd slopes = zeros(std::ssize(listed_), x.cols());
    const VectorXd own = (*this)(picked(x, listed_), slopes);
    for (Index i = 0; i < own.size(); ++i) {
      logs(at(listed_, i)) = own(i);
      gradient.row(at(listed_, i)) = slopes.row(i);
    }
  }

 private:
  /// The inputs begin with the parameters that are not redundant. Only an angle's are not itself.
  void pull_back(const MatrixXd& x, const MatrixXd& by_inputs, MatrixXd& gradient) const {
    constexpr double step = 1e-6;
    for (Index k = 0, input = 0; k < x.cols(); ++k) {
      if (at(hierarchy_.redundant(), k)) continue;
      gradient.col(k) = by_inputs.col(input++);
      if (at(hierarchy_.input_support().kinds, k) != Support::Kind::circular) continue;
      MatrixXd turned = x;
      turned.col(k).array() += step;
      gradient.col(k) =
          (chart_.as_inputs(turned) - chart_.as_inputs(x)).cwiseProduct(by_inputs).rowwise().sum() /
          step;
    }
  }

  const Chart& chart_;
  const Hierarchy& hierarchy_;
  const Region& region_;
  std::vector<Index> listed_;
  SteppedRows stepped_;
  std::vector<GroupProduct> products_;
};

}  // namespace condflow::detail
