#pragma once

#include <Eigen/Core>
#include <cmath>
#include <map>
#include <vector>

#include "condflow/model_info.hpp"

namespace condflow::cli {

/// How many of the rows that the model kept from its fit are in the table. Values are compared in
/// single precision, as a model in float keeps them.
///
/// In a wholly discrete table, new simulations repeat old ones by chance. That is no overlap, so
/// the count is 0 where the examples repeat one another, unless the table holds every one of them.
inline Eigen::Index training_rows_in(const ModelInfo& model, const Eigen::MatrixXd& x,
                                     const Eigen::MatrixXd& y) {
  const auto key = [](const Eigen::MatrixXd& left, const Eigen::MatrixXd& right, Eigen::Index row) {
    Eigen::RowVectorXd values(left.cols() + right.cols());
    values << left.row(row), right.row(row);
    const Eigen::RowVectorXf single = values.cwiseMax(-3e38).cwiseMin(3e38).cast<float>();
    return std::vector<float>(single.begin(), single.end());
  };
  const Eigen::Index examples = model.example_x.rows();
  std::map<std::vector<float>, Eigen::Index> unseen;
  for (Eigen::Index i = 0; i < examples; ++i) ++unseen[key(model.example_x, model.example_y, i)];
  const bool repeats = std::ssize(unseen) < examples;
  Eigen::Index found = 0;
  for (Eigen::Index i = 0; i < x.rows() && found < examples; ++i) {
    if (!x.row(i).allFinite() || !y.row(i).allFinite()) continue;
    const auto example = unseen.find(key(x, y, i));
    if (example == unseen.end() || example->second == 0) continue;
    --example->second;
    ++found;
  }
  return repeats && found < examples ? 0 : found;
}

}  // namespace condflow::cli
