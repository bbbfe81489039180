#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "condflow/infer/batches.hpp"
#include "condflow/infer/study_folder.hpp"
#include "condflow/infer/study_source.hpp"

namespace condflow::detail {

/// A study's runs, from its work folder as far as that has them, and then from its simulator.
class StudyBatches : public StudySource {
 public:
  /// `inputs` names the parameters that the simulator reads.
  StudyBatches(const Team& team, const Prior& prior, std::vector<std::string> inputs,
               const StudyTable& table, const BatchSimulator& simulator,
               const InferOptions& options)
      : team_(team),
        table_(table),
        simulator_(simulator),
        options_(options),
        folder_(options.work, std::move(inputs), table) {
    together(team, [&] {
      if (team.rank() == 0) kept_ = folder_.open(prior);
    });
    kept_ = broadcast_items(team, std::move(kept_), 0);
  }

  [[nodiscard]] const StudyFolder& folder() const { return folder_; }

  [[nodiscard]] bool has_kept_round() const override { return rounds_.size() < kept_.size(); }

  StudyRuns next_round(const std::function<StudyRuns()>& propose,
                       const std::function<void(Index)>& watch) override {
    Round next = has_kept_round() ? std::move(kept_[rounds_.size()]) : new_round(propose());
    rounds_.push_back(std::move(next));
    Round& round = rounds_.back();
    BatchRunner(team_, simulator_, folder_, RunShape(table_), options_, [&](Index ended) {
      watch(spent() + ended);
    }).finish_round(rounds_, options_.simulations - spent());
    StudyRuns runs = answers(round);
    if (rounds_.size() == 1) require_known_words(runs.y);
    together(team_, [&] {
      const bool whole = round.runs() == round.x.rows();
      if (whole && team_.rank() == 0) folder_.gather_batches(std::ssize(rounds_) - 1, round);
    });
    keep_only_counts(round);
    return runs;
  }

  [[nodiscard]] Index spent() const override {
    Index count = 0;
    for (const Round& round : rounds_) count += round.runs();
    return count;
  }

  void add_warnings(InferReport& report) const override {
    for (const std::optional<Warning>& warning : {lost_warning(rounds_), broken_warning(rounds_)}) {
      if (warning) report.verdict.warnings.push_back(*warning);
    }
  }

 private:
  [[nodiscard]] Round new_round(StudyRuns proposed) const {
    Round round{.x = std::move(proposed.x), .rows = std::move(proposed.rows)};
    together(team_, [&] {
      if (team_.rank() == 0) folder_.save_round(std::ssize(rounds_), round);
    });
    return round;
  }

  [[nodiscard]] StudyRuns answers(const Round& round) const {
    std::vector<Index> all;
    for (const Batch& batch : round.batches) {
      for (const Index i : batch.answered()) all.push_back(batch.first + i);
    }
    StudyRuns runs{picked(round.x, all), {}, MatrixXd(std::ssize(all), RunShape(table_).values)};
    Index done = 0;
    for (const Batch& batch : round.batches) {
      const MatrixXd y = picked(batch.y, batch.answered());
      runs.y.middleRows(done, y.rows()) = y;
      done += y.rows();
    }
    if (table_.series) return runs;
    for (const Index run : all) runs.rows.push_back(at(round.rows, run));
    return runs;
  }

  /// A simulator may have words that the table lacks. If it has no others, it spells them
  /// differently, and its runs are of no use.
  void require_known_words(const MatrixXd& y) const {
    const NamedColumns& data = table_.data;
    for (Index k = 0; k < data.size(); ++k) {
      const double words = real(std::ssize(at(data.words, k)));
      bool known = words == 0;
      for (Index j = k; j < y.cols() && !known; j += data.size()) {
        known = (y.col(j).array() >= 1 && y.col(j).array() <= words).any();
      }
      if (known || y.rows() == 0) continue;
      for (const Batch& batch : rounds_.back().batches) {
        if (team_.rank() == 0) folder_.forget_batch(0, batch);
      }
      throw Error(sentence("in ", y.rows(), " runs the simulator wrote none of the words that '",
                           at(data.names, k), "' has in the table, such as '",
                           at(data.words, k).front(), "': spell them alike in both"));
    }
  }

  /// The caller has the numbers now.
  static void keep_only_counts(Round& round) {
    round.x.resize(round.x.rows(), 0);
    round.rows = std::vector<Index>();
    for (Batch& batch : round.batches) batch.y.resize(batch.y.rows(), 0);
  }

  const Team& team_;
  const StudyTable& table_;
  const BatchSimulator& simulator_;
  const InferOptions& options_;
  StudyFolder folder_;
  std::vector<Round> kept_;    // each moves on when its turn comes
  std::vector<Round> rounds_;  // so far
};

}  // namespace condflow::detail
