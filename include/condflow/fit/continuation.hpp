#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "condflow/fit/context.hpp"
#include "condflow/fit/table.hpp"

// Tells whether an update is given rows that the flow has already learnt from.

namespace condflow::detail {

/// Whether the table starts with the flow's examples: then it is the table of the first fit, in the
/// same order, and holds out the same rows.
inline bool is_first_table(const Team& team, const Table& table, const RowReader& y,
                           const ModelInfo& info) {
  const MatrixXd examples = table.sample(team, y, info.example_y.rows());
  return table.share.total == info.rows && examples.rows() == info.example_y.rows() &&
         examples == info.example_y;
}

inline std::uint64_t row_hash(const MatrixXd& x, const MatrixXd& y, Index i) {
  std::uint64_t hash = 0;
  for (const MatrixXd* part : {&x, &y}) {
    for (Index k = 0; k < part->cols(); ++k)
      hash = Rng(hash, std::bit_cast<std::uint64_t>((*part)(i, k)))();
  }
  return hash;
}

/// Whether most of the flow's examples are among the rows.
inline bool repeats_rows(const Team& team, const RowReader& x, const RowReader& y,
                         const ModelInfo& info) {
  std::vector<std::uint64_t> known;
  for (Index i = 0; i < info.example_x.rows(); ++i)
    known.push_back(row_hash(info.example_x, info.example_y, i));
  std::sort(known.begin(), known.end());
  double found = 0;
  for (Index first = 0; first < x.rows; first += block_rows) {
    const std::vector<Index> rows = index_range(first, std::min(block_rows, x.rows - first));
    const MatrixXd parameters = x.read(rows);
    const MatrixXd data = y.read(rows);
    for (Index i = 0; i < data.rows(); ++i) {
      found +=
          std::binary_search(known.begin(), known.end(), row_hash(parameters, data, i)) ? 1 : 0;
    }
  }
  return 2 * team_sum(team, found) > real(std::ssize(known));
}

}  // namespace condflow::detail
