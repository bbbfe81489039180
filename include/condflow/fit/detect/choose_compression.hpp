#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "condflow/fit/detect/fit_digests.hpp"
#include "condflow/fit/detect/row_patterns.hpp"
#include "condflow/fit/front/fit_linear.hpp"
#include "condflow/fit/front/fit_networks.hpp"

// Networks on hundreds of noisy columns learn the noise. So digests of the columns compete.

namespace condflow::detail {

/// The trace of noise that a noise-free table gets is not the observation's, so no digest may
/// depend on its size.
enum class NoiseOrigin : std::uint8_t { measurement, jitter };

/// Scores digests by a short fit of the front to their numbers, on a quarter of the rows that it
/// holds out. Every rank works on the same rows, alone.
class CompressionContest {
 public:
  CompressionContest(const MatrixXd& x, const MatrixXd& y, NoiseOrigin noise, std::uint64_t seed,
                     int threads)
      : x_(x), y_(y), noise_(noise), seed_(seed), threads_(threads) {}

  /// The best digest, with each other that adds to it. Empty if the columns themselves do as well.
  [[nodiscard]] std::vector<Digest> winners() const {
    std::vector<Entry> entries = all_entries();
    const double ignorant = score(zeros(y_.rows(), 1));
    // A linear digest passes an observation's rounding on in proportion. A fit of shapes may not,
    // so without real noise it must be far better, and stands alone.
    const bool exact = noise_ == NoiseOrigin::jitter;
    for (Entry& each : entries) {
      if (exact && each.digests.front().kind == Digest::Kind::components)
        each.score += real(x_.cols());
    }
    Entry best = take_best(entries);
    for (Index tries = 0; !exact && tries < most_additions && !entries.empty(); ++tries) {
      const Entry next = take_best(entries);
      if (next.score < ignorant + margin()) break;
      Entry both{best.digests, side_by_side(best.numbers, next.numbers), 0};
      both.digests.push_back(next.digests.front());
      both.score = score(both.numbers);
      if (both.score > best.score + margin()) best = std::move(both);
    }
    constexpr Index most_plain_columns = 300;
    // The regression's cost grows with the cube of the columns, and it needs more rows than those.
    const bool affordable = y_.cols() <= std::min(most_plain_columns, y_.rows() / 2);
    const double plain = affordable ? score(y_) : ignorant;
    return best.score > plain + (affordable ? 0 : margin()) ? best.digests : std::vector<Digest>();
  }

 private:
  static constexpr Index most_additions = 3;
  static constexpr Index rounds = 12;  // of the networks' 50: enough to rank the digests

  struct Entry {
    std::vector<Digest> digests;
    MatrixXd numbers;
    double score;
  };

  /// A gain in nats that is more than the luck of a short fit.
  [[nodiscard]] double margin() const {
    constexpr double luck = 0.04;  // for one parameter
    return luck * std::sqrt(real(x_.cols()));
  }

  static Entry take_best(std::vector<Entry>& entries) {
    const auto best =
        std::max_element(entries.begin(), entries.end(),
                         [](const Entry& a, const Entry& b) { return a.score < b.score; });
    Entry taken = std::move(*best);
    entries.erase(best);
    return taken;
  }

  [[nodiscard]] std::vector<Entry> all_entries() const {
    std::vector<Entry> entries;
    if (noise_ == NoiseOrigin::measurement) {
      entries.push_back(best_trials());
      entries.push_back(entry({.kind = Digest::Kind::series}));
    }
    if (ColumnWarps plain = standard_columns(y_); plain.size() > 0) {
      const ColumnWarps warped = choose_warps(y_, plain, {}, threads_);
      const auto bent = std::count_if(warped.warps.begin(), warped.warps.end(),
                                      [](const Warp& warp) { return warp.logarithmic; });
      entries.push_back(entry(principal_components(y_, plain, x_.cols(), Rng(seed_))));
      constexpr Index columns_per_bent = 4;  // fewer warps would not change the components
      if (columns_per_bent * bent > plain.size()) {
        Entry rival = entry(principal_components(y_, warped, x_.cols(), Rng(seed_)));
        if (rival.score > entries.back().score) entries.back() = std::move(rival);
      }
    }
    if (const Digest few = telling_columns(x_, y_); few.size() > 0) entries.push_back(entry(few));
    for (const Digest::Kind kind : {Digest::Kind::waves, Digest::Kind::peaks}) {
      entries.push_back(best_shapes(kind));
    }
    return entries;
  }

  /// Trials of one number, or of a few in either layout.
  [[nodiscard]] Entry best_trials() const {
    Entry best = entry({.kind = Digest::Kind::trials});
    for (Index parts = 2; parts <= Digest::most_parts; ++parts) {
      for (const Digest::Kind kind : {Digest::Kind::trials, Digest::Kind::blocks}) {
        if (y_.cols() % parts != 0) continue;
        Entry rival = entry({.kind = kind, .parts = parts});
        if (rival.score > best.score + margin()) best = std::move(rival);
      }
    }
    return best;
  }

  /// One shape, and more while they help. More are tried only if one leaves others to be found.
  [[nodiscard]] Entry best_shapes(Digest::Kind kind) const {
    constexpr double clear_drop = 0.15;  // in the log-variance that is left
    constexpr Index sampled_rows = 32;   // each costs a nonlinear fit
    const MatrixXd few = first_rows(y_, sampled_rows);
    const auto left_by = [&](Index shapes) {
      const MatrixXd numbers = Digest{.kind = kind, .parts = shapes}(few);
      return mean_of(column_of(numbers, numbers.cols() - 1));
    };
    Entry best = entry({.kind = kind, .parts = 1});
    for (Index shapes = 2; shapes <= Digest::most_parts; ++shapes) {
      if (left_by(shapes) > left_by(shapes - 1) - clear_drop) break;
      Entry more = entry({.kind = kind, .parts = shapes});
      if (more.score > best.score + margin()) best = std::move(more);
    }
    return best;
  }

  [[nodiscard]] Entry entry(Digest digest) const {
    digest.noise_blind = noise_ == NoiseOrigin::jitter;
    MatrixXd numbers(y_.rows(), digest.size());
    for_blocks(y_.rows(), threads_, [&](Index first, Index count) {
      copy_cells(digest(matrix_of(rows_of(y_, first, count))), rows_of(numbers, first, count));
    });
    const double found = score(numbers);
    return {{digest}, std::move(numbers), found};
  }

  [[nodiscard]] double score(const MatrixXd& numbers) const {
    Options options{.seed = seed_, .threads = threads_};
    options.progress = [](const Progress& progress) { return progress.iteration < rounds; };
    const Team alone;
    FitReport report;
    FitContext context(options, alone, report);
    const Index n = x_.rows();
    const Table table = table_as_given(alone, x_, numbers);
    constexpr Index folds = 4;  // one of them is held out
    const Split split{.rows = n, .training = n - n / folds};
    Front front =
        choose_scaling(context, table, std::vector<Bounds>(static_cast<std::size_t>(x_.cols())));
    fit_regressions(context, table, split, front);
    const bool has_inputs = front.location_scale.network_inputs.size() > 0;
    EnsembleFit fit(context, table, split, front);
    const double found = has_inputs ? fit.run().score : fit.held_out_score();
    return std::isnan(found) ? -infinity : found;
  }

  const MatrixXd& x_;
  const MatrixXd& y_;
  NoiseOrigin noise_;
  std::uint64_t seed_;
  int threads_;
};

/// The digests that should replace the data, or none. The sample is in random order and has no
/// gaps, and every column of x is continuous and varies.
inline std::vector<Digest> choose_compression(const MatrixXd& x, const MatrixXd& y,
                                              NoiseOrigin noise, std::uint64_t seed, int threads) {
  if (!may_compress(y)) return {};
  return CompressionContest(x, y, noise, seed, threads).winners();
}

}  // namespace condflow::detail
