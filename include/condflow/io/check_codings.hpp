#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "condflow/coding/data_coding.hpp"
#include "condflow/coding/parameter_coding.hpp"
#include "condflow/io/check_shapes.hpp"

// Whether codings that were read from a file fit d parameters and m data columns.

namespace condflow::detail {

inline bool sound(const Gaps& gaps, Index m) {
  if (!sound(gaps.warps, m) || gaps.warps.columns != index_range(0, gaps.warps.size()))
    return false;
  std::vector<Index> covered;
  for (const GapGroup& group : gaps.groups) {
    const Index size = std::ssize(group.columns);
    if (!has_shape(group.mean, size, 1) || !has_shape(group.precision, size, size)) return false;
    for (const Index column : group.columns) covered.push_back(column);
  }
  return gaps.warps.size() == m && std::ssize(covered) == m && distinct_columns(covered, m);
}

inline bool sound(const Digest& digest, Index m) {
  return digest.kind <= Digest::Kind::blocks && m >= Digest::most_parts && digest.parts >= 1 &&
         digest.parts <= Digest::most_parts && sound(digest.inputs, m) &&
         (digest.kind != Digest::Kind::components ||
          has_shape(digest.loadings, digest.inputs.size(), digest.loadings.cols()));
}

/// A user's summary has made `summarised` columns of the m.
inline bool sound(const DataCoding& coding, Index m, Index summarised) {
  for (const Noise& noise : coding.noise) {
    if (!(noise.sd >= 0 && noise.relative >= 0 && std::isfinite(noise.sd + noise.relative))) {
      return false;
    }
  }
  for (const Digest& digest : coding.digests) {
    if (!sound(digest, summarised)) return false;
  }
  return (coding.noise.empty() || std::ssize(coding.noise) == m) &&
         (!coding.gaps ||
          (sound(*coding.gaps, summarised) && distinct_columns(coding.gaps->telling, m)));
}

inline bool sound(const Relations& relations, Index d) {
  for (const Order& order : relations.orders) {
    if (!distinct_columns({order.lesser, order.greater}, d)) return false;
  }
  for (const Total& total : relations.totals) {
    for (const double weight : total.weights) {
      if (!std::isfinite(weight) || weight == 0) return false;
    }
    if (!distinct_columns(total.columns, d) || total.weights.size() != total.columns.size() ||
        !std::isfinite(total.value) || !(total.tolerance >= 0)) {
      return false;
    }
  }
  return true;
}

inline bool sound(const Discrete& discrete, Index inputs) {
  const std::vector<double>& values = discrete.values;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values[k]) || (k > 0 && values[k] <= values[k - 1])) return false;
  }
  for (const Network& network : discrete.members) {
    if (network.empty() || output_size(network, inputs) != discrete.head_size()) return false;
  }
  return values.size() >= 2 && !discrete.members.empty() &&
         (discrete.words.empty() || discrete.words.size() == values.size());
}

/// `coded` is the number of coded data columns.
inline bool sound(const ParameterCoding& coding, Index d, Index coded) {
  std::vector<Index> columns;
  Index inputs = coding.inputs.size();
  for (const Discrete& discrete : coding.discrete) {
    if (!sound(discrete, inputs)) return false;
    inputs += discrete.indicator_count();
    columns.push_back(discrete.column);
  }
  return distinct_columns(columns, d) && sound(coding.inputs, coded) && sound(coding.relations, d);
}

}  // namespace condflow::detail
