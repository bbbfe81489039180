// Learns the likelihood of one row from simulated rows: roughly to steer, or thoroughly to answer.
// Its errors add up over the observed rows, so each column gets the simplest shape that serves.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <vector>

#include "condflow/fit/mixture/fit_column.hpp"
#include "condflow/fit/mixture/row_layer.hpp"

namespace condflow::detail {

class RowLikelihoodFit {
 public:
  /// `pause` is called between the stages, on the calling thread. It may throw.
  RowLikelihoodFit(
      const MixtureRows& rows, const std::vector<ColumnHint>& hints, std::uint64_t seed,
      std::function<void()> pause = [] {})
      : rows_(rows),
        size_(rows.live_rows()),
        seed_(seed),
        pause_(std::move(pause)),
        start_(rows, hints, Rng(seed)) {}

  /// One small member, briefly trained. If it overfitted, a zoom would shrink for ever.
  [[nodiscard]] RowLikelihood rough() && { return small_member(0); }

  /// The same for the many rows that correct a zoom. Its errors decide where all the rest are made.
  [[nodiscard]] RowLikelihood correcting() && {
    constexpr double epochs = 8;
    constexpr double most_passes = 2e6;
    return small_member(std::min(epochs * real(size_), most_passes));
  }

  static constexpr Index thorough_members = 2;

  /// The members differ by their seeds, and by the bundles that are kept from them.
  [[nodiscard]] RowLikelihood thorough() && {
    constexpr Index count = thorough_members;

    constexpr double usual_passes = 3e6;  // more gain little, as the rows' own noise takes over
    constexpr double longer = 3;          // for a free mixture, or a state
    constexpr double least_epochs = 4;
    constexpr double most_series_passes = 2.5e7;  // the steps of a long series teach much the same
    // The usual one draws the law of a group at the edge of the runs toward that of the others.
    constexpr double light_penalty = 0.25;
    constexpr Index held_out_one_in = 12;
    std::vector<Choice> choices;
    for (Index k = 0; k < columns(); ++k) {
      choose_warp(k);
      choices.push_back(choose_shape(k));
    }
    const MixtureExamples examples(layer(), rows_, rows_.sequences(), thread_count());
    const bool guarded = rows_.sequences() < plenty;
    RowLikelihood members(count, layer());
    parallel_for(count * columns(), thread_count(), [&](Index job) {
      const Index k = job / count;
      const Index member = job % count;
      Choice choice = at(choices, k);
      // A law that needs the highest rungs goes on gaining from more rows, given the room and time.
      const bool hard = !choice.shape.rigid;
      if (hard && size_ > 2 * trial_rows)
        choice = {{6, 12, 30}, series() ? choice.penalty : light_penalty, choice.more_states};
      const double passes = std::max((hard || series() ? longer : 1) * usual_passes,
                                     (hard ? longer : 1) * least_epochs * real(size_));
      TrainingPlan plan = plan_for(choice, rows_.sequences(),
                                   series() ? std::min(passes, most_series_passes) : passes);
      if (series()) plan.rate = std::min(plan.rate, series_rate(plan, at(layer().columns, k)));
      plan.rounds = guarded ? rounds : 1;
      ColumnTask task = guarded ? task_for(examples, k, held_out_one_in, member)
                                : ColumnTask{&examples, k, index_range(0, examples.bundles()), {}};
      // A bundle that only this member sees counts twice, so that all weigh alike in their mean.
      for (const Index bundle : std::exchange(task.training, {})) {
        if (!rows_.teaches(bundle, member)) continue;
        task.training.insert(task.training.end(), rows_.teaches(bundle, 1 - member) ? 1 : 2,
                             bundle);
      }
      train(at(at(members, member).columns, k), choice, task, plan, 1 + member);
    });
    return members;
  }

 private:
  static constexpr Index rounds = 8;
  static constexpr Index plenty = 50'000;  // sequences, which are then not overfitted

  static constexpr Index trial_rows = 250'000;

  struct Choice {
    MixtureShape shape;
    double penalty = 1;  ///< Times the usual ones.
    Index more_states = 0;
  };

  /// From a regression with noise of one law, to six components that all move as they please.
  static constexpr std::array<MixtureShape, 5> ladder{{{1, 12, 0, true},
                                                       {1, 12, 18, true},
                                                       {4, 12, 18, true},
                                                       {3, 12, 18, false},
                                                       {6, 12, 18, false}}};

  [[nodiscard]] MixtureLayer& layer() { return start_.layer; }
  [[nodiscard]] Index columns() const { return std::ssize(start_.layer.columns); }
  [[nodiscard]] double mean_length() const { return real(size_) / real(rows_.sequences()); }
  [[nodiscard]] bool series() const { return rows_.steps > 1; }

  [[nodiscard]] Index trial_sequences() const {
    constexpr Index fewest_bundles = 16;
    return std::min(rows_.sequences(), std::max(nearest_index(trial_rows / mean_length()),
                                                fewest_bundles * lanes<float>));
  }

  [[nodiscard]] RowLikelihood small_member(double least_passes) {
    constexpr Index held_out_one_in = 5;
    constexpr double most_epochs = 20;
    const double passes = std::max(series() ? 2.5e5 : 1e5, least_passes);
    const Choice choice{{.components = 3, .products = 8, .hidden = 16}};
    const MixtureExamples examples(layer(), rows_, rows_.sequences(), thread_count());
    TrainingPlan plan =
        plan_for(choice, rows_.sequences(), std::min(passes, most_epochs * real(size_)));
    plan.rounds = rounds;
    parallel_for(columns(), thread_count(), [&](Index k) {
      train(at(layer().columns, k), choice, task_for(examples, k, held_out_one_in, 0), plan, 0);
    });
    return {std::move(layer())};
  }

  /// One in so many bundles judges, if there are two.
  static ColumnTask task_for(const MixtureExamples& examples, Index place, Index one_in,
                             Index fold) {
    ColumnTask task{&examples, place, {}, {}};
    for (Index bundle = 0; bundle < examples.bundles(); ++bundle) {
      (bundle % one_in == 1 + fold ? task.held_out : task.training).push_back(bundle);
    }
    return task;
  }

  /// For a network that sees `passes` rows in all. A series needs long batches to learn its state
  /// through, and a lower rate for that to stay stable. Its steps share their parameters, so it
  /// teaches less than as many trials.
  [[nodiscard]] TrainingPlan plan_for(const Choice& choice, Index sequences, double passes) const {
    const double most_epochs = series() ? 25 : 60;
    constexpr double root_passes_in_a_tile = 80;
    constexpr Index most_tiles = 64;
    constexpr Index fewest_steps = 120;
    passes = std::min(passes, most_epochs * real(sequences) * mean_length());
    const Index tiles = std::clamp<Index>(nearest_index(std::sqrt(passes) / root_passes_in_a_tile),
                                          series() ? 16 : 2, most_tiles);
    const double penalty =
        choice.penalty / std::sqrt(real(sequences) * std::sqrt(mean_length()) / 1e5);
    TrainingPlan plan{
        .steps = std::max(nearest_index(passes / real(tiles * lanes<float>)), fewest_steps),
        .batch = tiles,
        .rate = series() ? 0.01 : 0.02,
        .decay = penalty * (series() ? 0.02 : 0.15),
        .sparsity = series() ? 0 : penalty * 0.05};
    // Short histories of few values leave many weights free. With little decay they would wander
    // off.
    constexpr float damping = 1e-10F;
    if (series()) plan.least_variance = damping;
    return plan;
  }

  /// A state gathers the noise of a high rate through a long training, above all where outcomes are
  /// rare.
  static double series_rate(const TrainingPlan& plan, const MixtureColumn& column) {
    constexpr double long_training = 7500;  // steps
    return (column.components > 0 ? 0.004 : 0.002) *
           std::max(long_training / real(plan.steps), 1.0);
  }

  VectorXd train(MixtureColumn& column, const Choice& choice, ColumnTask task,
                 const TrainingPlan& plan, Index member) const {
    Rng rng(seed_, static_cast<std::uint64_t>(1 + column.column + (member << 32U)));
    if (column.components > 0) column.components = choice.shape.components;
    column.states += choice.more_states;
    column.network = initial_network(column, choice.shape, Rng(rng()));
    task.rigid = choice.shape.rigid;
    return train_column(column, std::move(task), plan, rng);
  }

  struct Trial {
    MixtureColumn column;
    VectorXd scores;  ///< Of the held-out bundles.
  };

  /// A short training.
  [[nodiscard]] Trial trial(const MixtureExamples& examples, MixtureColumn column, Index place,
                            const Choice& choice) const {
    constexpr double passes = 8e5;
    constexpr double most_epochs = 25;
    constexpr Index held_out_one_in = 4;
    const TrainingPlan plan =
        plan_for(choice, trial_sequences(), std::min(passes, most_epochs * real(size_)));
    VectorXd scores = train(column, choice, task_for(examples, place, held_out_one_in, 0), plan, 0);
    return {std::move(column), std::move(scores)};
  }

  void choose_warp(Index place) {
    if (start_.warp_count(place) == 1) return;
    std::vector<MixtureLayer> rivals(static_cast<std::size_t>(start_.warp_count(place)));
    VectorXd scores(std::ssize(rivals));
    parallel_for(scores.size(), thread_count(), [&](Index j) {
      const MixtureLayer& rival = at(rivals, j) = start_.rewarped(place, j);
      const double score = trial(MixtureExamples(rival, rows_, trial_sequences(), 1),
                                 at(rival.columns, place), place, {ladder[0]})
                               .scores.sum();
      scores(j) = std::isnan(score) ? -infinity : score;
    });
    layer() = at(rivals, highest_first(scores).front());
    pause_();
  }

  /// The lowest rung that no higher one clearly beats, and then heavier penalties or a larger
  /// state if they do better.
  Choice choose_shape(Index place) {
    constexpr double clear_win = 1;  // standard errors

    constexpr std::array heavier{4.0, 16.0};
    constexpr Index state_growth = 6;
    constexpr Index most_growth = 18;
    const MixtureColumn& column = at(layer().columns, place);
    const MixtureExamples examples(layer(), rows_, trial_sequences(), thread_count());
    std::vector<Choice> choices;
    std::vector<Trial> trials;
    Index best = 0;
    const auto compete = [&] {
      const Index first = std::ssize(trials);
      trials.resize(choices.size());
      parallel_for(std::ssize(choices) - first, thread_count(), [&](Index j) {
        const Index last = std::ssize(choices) - 1;  // the slowest first
        at(trials, last - j) = trial(examples, column, place, at(choices, last - j));
      });
      for (Index j = first; j < std::ssize(trials); ++j) {
        if (clearly_better(at(trials, j).scores, at(trials, best).scores, clear_win)) best = j;
      }
      pause_();
    };
    for (const MixtureShape& shape : ladder) {
      if (column.components > 0 || shape.components == 1) choices.push_back({shape});
    }
    compete();
    if (trial_sequences() < rows_.sequences() && !series())
      return at(choices, best);  // they would suit fewer rows
    const MixtureShape shape = at(choices, best).shape;
    for (const double penalty : heavier) choices.push_back({shape, penalty});
    if (series()) choices.push_back({shape, 1, state_growth});
    compete();
    while (best + 1 == std::ssize(choices) && series() &&
           choices.back().more_states < most_growth) {
      choices.push_back({shape, 1, choices.back().more_states + state_growth});
      compete();
    }
    return at(choices, best);
  }

  const MixtureRows& rows_;
  Index size_;
  std::uint64_t seed_;
  std::function<void()> pause_;
  RowLayer start_;
};

}  // namespace condflow::detail
