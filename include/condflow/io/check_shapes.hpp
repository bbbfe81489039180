#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/layers/network.hpp"
#include "condflow/layers/warp.hpp"

// The checks that a model's layers and its codings share.

namespace condflow::detail {

inline bool has_shape(Slice<const double> matrix, Index rows, Index columns) {
  return matrix.rows() == rows && matrix.cols() == columns && all_finite(matrix);
}

/// Whether the columns are distinct, and lie in a table of that width.
inline bool distinct_columns(std::vector<Index> columns, Index width) {
  std::sort(columns.begin(), columns.end());
  return columns.empty() || (columns.front() >= 0 && columns.back() < width &&
                             std::adjacent_find(columns.begin(), columns.end()) == columns.end());
}

inline bool sound(const ColumnWarps& c, Index width) {
  return c.columns.size() == c.warps.size() && distinct_columns(c.columns, width) &&
         std::all_of(c.warps.begin(), c.warps.end(), [](const Warp& w) {
           return w.width > 0 && w.sd > 0 && std::isfinite(w.centre) && std::isfinite(w.width) &&
                  std::isfinite(w.mean + w.sd + w.edges.margin) && w.edges.margin >= 0 &&
                  w.edges.lower < w.edges.upper;
         });
}

/// The number of a network's outputs, or −1 if its layers do not fit together.
inline Index output_size(const Network& network, Index inputs) {
  for (const MatrixXf& weights : network) {
    if (weights.rows() != inputs + 1 || weights.cols() == 0 || !all_finite(weights)) return -1;
    inputs = weights.cols();
  }
  return inputs;
}

}  // namespace condflow::detail
