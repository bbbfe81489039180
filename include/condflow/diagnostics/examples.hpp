#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include "condflow/coding/noise.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/detail/random.hpp"
#include "condflow/detail/wording.hpp"
#include "condflow/model_info.hpp"

namespace condflow::detail {

/// The columns in which an observation has a value, and at least one of the examples too.
inline std::vector<Index> comparable_columns(const ModelInfo& info, const VectorXd& observed) {
  return indices_where(observed.size(), [&](Index k) {
    if (std::isnan(observed(k))) return false;
    return !info.allow_missing || !info.example_y.col(k).array().isNaN().all();
  });
}

/// Each gap gets a random value of its column. That blurs how the columns go together, which errs
/// toward silence.
inline void fill_at_random(MatrixXd& y, Rng rng) {
  for (auto column : y.colwise()) {
    const VectorXd before = column;
    for (double& value : column) {
      while (std::isnan(value)) value = before(random_index(before.size(), rng));
    }
  }
}

/// The model's examples in some columns, like observations: with the user's noise, and no gaps.
inline ModelInfo examples_in(const ModelInfo& info, const std::vector<Index>& columns) {
  constexpr Index enough_whole_rows = 200;
  ModelInfo part;
  part.example_x = info.example_x;
  part.example_y.resize(info.example_y.rows(), std::ssize(columns));
  part.noise_free = info.noise_free;
  for (const Index k : columns) {
    part.example_y.col(std::ssize(part.data_names)) = info.example_y.col(k);
    part.data_names.push_back(name_or_number(info.data_names, k, "y"));
    if (k < std::ssize(info.noise)) part.noise.push_back(at(info.noise, k));
  }
  if (!part.noise_free) part.example_y = with_noise(part.noise, part.example_y, Rng(0));
  if (!part.example_y.hasNaN()) return part;

  std::vector<Index> whole = index_range(0, part.example_y.rows());
  std::erase_if(whole, [&](Index i) { return part.example_y.row(i).hasNaN(); });
  if (std::ssize(whole) < enough_whole_rows) {
    fill_at_random(part.example_y, Rng(1));
  } else {
    part.example_x = picked(part.example_x, whole);
    part.example_y = picked(part.example_y, whole);
  }
  return part;
}

}  // namespace condflow::detail
