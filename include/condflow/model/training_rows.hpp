#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "condflow/detail/parallel.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/row_reader.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// Of the values in single precision, as a model in float keeps them.
inline Index row_hash(const MatrixXd& x, const MatrixXd& y, Index i) {
  constexpr double largest = 3e38;  // that a float holds
  std::uint64_t hash = 0;
  for (const MatrixXd* part : {&x, &y}) {
    for (Index k = 0; k < part->cols(); ++k) {
      const float value = static_cast<float>(std::clamp((*part)(i, k), -largest, largest)) + 0.0F;
      hash = Rng(hash, std::bit_cast<std::uint32_t>(value))();
    }
  }
  return static_cast<Index>(hash);
}

/// In rising order.
inline std::vector<Index> example_hashes(const ModelInfo& info) {
  std::vector<Index> hashes;
  for (Index i = 0; i < info.example_x.rows(); ++i) {
    hashes.push_back(row_hash(info.example_x, info.example_y, i));
  }
  std::sort(hashes.begin(), hashes.end());
  return hashes;
}

/// How many of the example rows that a model kept from its fit are in the team's table.
///
/// In a wholly discrete table, new simulations repeat old ones by chance. That is no overlap, so
/// the count is 0 where the examples repeat one another, unless the table holds every one of them.
inline Index training_rows_in(const ModelInfo& info, const RowReader& x, const RowReader& y,
                              const Team& team = Team()) {
  const std::vector<Index> known = example_hashes(info);
  const Index examples = std::ssize(known);

  MatrixXd seen = zeros(examples, 1);  // at the first of each run of equal examples
  for (Index first = 0; first < x.rows; first += block_rows) {
    const std::vector<Index> rows = index_range(first, std::min(block_rows, x.rows - first));
    const MatrixXd parameters = x.read(rows);
    const MatrixXd data = y.read(rows);
    for (Index i = 0; i < data.rows(); ++i) {
      const Index hash = row_hash(parameters, data, i);
      const auto match = std::lower_bound(known.begin(), known.end(), hash);
      if (match != known.end() && *match == hash) seen(match - known.begin()) += 1;
    }
  }
  seen = team_sum(team, std::move(seen));

  Index found = 0;
  bool repeats = false;
  for (Index i = 0, run = 0; i < examples; ++i) {
    if (at(known, i) != at(known, run)) run = i;
    repeats = repeats || i > run;
    found += seen(run) > real(i - run) ? 1 : 0;
  }
  return repeats && found < examples ? 0 : found;
}

/// Whether most of a table's `rows` are the model's own, given that it holds `found` of the model's
/// examples. Where those repeat one another, any large table holds them, so its size must tell.
inline bool is_training_table(const ModelInfo& info, Index found, Index rows) {
  const std::vector<Index> known = example_hashes(info);
  const Index examples = std::ssize(known);
  if (std::adjacent_find(known.begin(), known.end()) != known.end()) {
    return found == examples && rows == info.rows;
  }
  return 2 * real(found) * real(info.rows) > real(examples * rows);
}

}  // namespace condflow::detail
