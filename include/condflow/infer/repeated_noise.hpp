// Notices a simulator that sets its own seed, and so repeats its noise in every batch.
#pragma once

#include <algorithm>
#include <map>
#include <optional>

#include "condflow/infer/runs.hpp"
#include "condflow/verdict.hpp"

namespace condflow::detail {

/// A batch's runs are in a random order. So in batches of one size, the ranks of the values at the
/// same place are unrelated, unless those runs share their noise.
class RepeatedNoise {
 public:
  void add(const Round& round) {
    // Whole tables come first, and their rows are in order.
    const Index rows =
        round.rows.empty() ? 0 : 1 + *std::max_element(round.rows.begin(), round.rows.end());
    Index ordered = 0;
    while (rows > 1 && ordered < std::ssize(round.rows) &&
           at(round.rows, ordered) == ordered % rows)
      ++ordered;
    for (const Batch& batch : round.batches) {
      if (batch.y.rows() > 1 && !batch.crashed && (ordered < 2 * rows || batch.first >= ordered))
        add(batch.y);
    }
  }

  [[nodiscard]] std::optional<Warning> warning() const {
    constexpr Index fewest_places = 20;    // with fewer, the sum is far from normal
    constexpr double standard_errors = 7;  // which chance gives once in a million
    const double size = (products_.array() / variances_.array().max(1).sqrt()).maxCoeff();
    if (compared_places_ < fewest_places || !(size > standard_errors)) return std::nullopt;
    return Warning{"repeated_noise",
                   {},
                   {{"standard_errors", size}},
                   "the simulator repeats its noise in every batch, so there are far fewer "
                   "distinct runs than it seems. "
                   "It probably sets a seed of its own: have it use the seed that it is given "
                   "(CONDFLOW_SEED, or "
                   "the generator), and start a new work folder"};
  }

 private:
  static constexpr Index columns = 8;  // evenly spaced
  static constexpr Index most_places = 256;

  /// Sums over the batches of one size.
  struct Earlier {
    MatrixXd ranks;
    VectorXd squares = constants(columns, 0);
    Index batches = 0;
  };

  void add(const MatrixXd& y) {
    const Index places = std::min(y.rows(), most_places);
    MatrixXd ranks(places, columns);
    for (Index k = 0; k < columns; ++k)
      ranks.col(k) = y.col((2 * k + 1) * y.cols() / (2 * columns)).head(places);
    for (double& value : cells(ranks))
      value = std::isfinite(value) ? value : std::numeric_limits<double>::max();
    ranks = centred_ranks(std::move(ranks));
    Earlier& earlier =
        by_size_.try_emplace(y.rows(), Earlier{zeros(places, columns)}).first->second;
    for (Index k = 0; k < columns; ++k) {
      const double squares = ranks.col(k).squaredNorm();
      products_(k) += ranks.col(k).dot(earlier.ranks.col(k));
      variances_(k) += squares * earlier.squares(k) / real(places - 1);
      earlier.squares(k) += squares;
    }
    earlier.ranks += ranks;
    if (++earlier.batches == 2) compared_places_ += places - 1;
  }

  std::map<Index, Earlier> by_size_;
  VectorXd products_ = constants(columns, 0);   // of the ranks, over all pairs of batches
  VectorXd variances_ = constants(columns, 0);  // of those sums, if the runs are independent
  Index compared_places_ = 0;
};

}  // namespace condflow::detail
