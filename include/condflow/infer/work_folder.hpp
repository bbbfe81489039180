#pragma once

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <optional>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "condflow/infer/runs.hpp"
#include "condflow/io/plain_table.hpp"
#include "condflow/two_way/contradictions.hpp"

// The files of `infer` (docs/infer.md). Every later release must go on from them. Each is written
// in one move, and a round or a batch exists once its last file does.

namespace condflow::detail {

class WorkFolder {
 public:
  /// An empty path keeps nothing.
  WorkFolder(std::filesystem::path path, std::vector<std::string> parameters,
             std::vector<std::string> data)
      : path_(std::move(path)), parameters_(std::move(parameters)), data_(std::move(data)) {}

  [[nodiscard]] bool keeps() const { return !path_.empty(); }
  [[nodiscard]] std::filesystem::path model_path() const { return path_ / "model.cflow"; }

  [[nodiscard]] std::filesystem::path round_path(Index round) const {
    return keeps() ? path_ / ("round_" + padded(round + 1, 2)) : path_;
  }

  /// Takes the folder for this problem, and returns the rounds that it holds.
  std::vector<Round> open(const Prior& prior, const MatrixXd& observed) {
    std::vector<Round> rounds;
    if (!keeps()) return rounds;
    make_folder(path_);
    lock_.emplace(path_ / "lock");
    require(!lock_->taken(), "another process is using the work folder ", path_.string(),
            ": wait for it to end, or name another folder");
    if (lock_->error() != 0) throw_unwritable(path_ / "lock", lock_->error());
    if (exists(path_ / "format.txt")) {
      require_same_problem(prior, observed);
    } else {
      describe_problem(prior, observed);
    }
    while (exists(round_path(std::ssize(rounds)) / "parameters.csv")) {
      rounds.push_back(read_round(round_path(std::ssize(rounds))));
    }
    return rounds;
  }

  void save_round(Index number, const Round& round) const {
    if (!keeps()) return;
    const std::filesystem::path folder = round_path(number);
    make_folder(folder);
    write_plain_table(folder / "earlier_posterior.csv", parameters_, round.earlier_posterior);
    write_plain_table(folder / "parameters.csv", parameters_, round.x);
  }

  /// Safe to call from many threads, and from any rank.
  void save_batch(Index number, const Round& round, const Batch& batch) const {
    if (!keeps()) return;
    const std::filesystem::path file = batch_path(number, batch);
    std::error_code ignored;
    for (const bool crashed : {false, true}) remove(note_path(file, crashed), ignored);
    if (!batch.failure.empty()) write_text(note_path(file, batch.crashed), batch.failure);
    std::vector<std::string> names = parameters_;
    names.insert(names.end(), data_.begin(), data_.end());
    write_plain_table(file, names,
                      side_by_side(rows_of(round.x, batch.first, batch.y.rows()), batch.y));
  }

  /// Its note stays, until the batch is run again.
  void forget_batch(Index number, const Batch& batch) const {
    std::error_code ignored;
    if (keeps()) remove(batch_path(number, batch), ignored);
  }

 private:
  static constexpr std::string_view format = "condflow work folder, version 1\n";
  static constexpr std::string_view batch_prefix = "runs_";

  static std::string padded(Index number, std::size_t digits) {
    const std::string text = std::to_string(number);
    return std::string(digits - std::min(digits, text.size()), '0') + text;
  }

  static void make_folder(const std::filesystem::path& folder) {
    std::error_code error;
    create_directories(folder, error);
    require(!error, "cannot make the folder ", folder.string(), ": ", error.message());
  }

  [[nodiscard]] std::filesystem::path batch_path(Index number, const Batch& batch) const {
    return round_path(number) / sentence(batch_prefix, padded(batch.first + 1, 6), ".csv");
  }

  static std::filesystem::path note_path(std::filesystem::path batch, bool crashed) {
    return batch.replace_extension(crashed ? ".crash.txt" : ".failure.txt");
  }

  /// A prior without a text form is known by some of its draws.
  void describe_problem(const Prior& prior, const MatrixXd& observed) const {
    require(!exists(round_path(0)), "the work folder ", path_.string(),
            " holds rounds, but not the format.txt that says what they are of");
    std::error_code ignored;
    for (const char* name : {"prior_used.txt", "prior_used.csv"}) remove(path_ / name, ignored);
    if (prior.text().empty()) {
      write_plain_table(path_ / "prior_used.csv", parameters_, prior.sample(5000, 0));
    } else {
      write_text(path_ / "prior_used.txt", prior.text());
    }
    write_plain_table(path_ / "observation_used.csv", data_, observed);
    write_text(path_ / "format.txt", std::string(format));
  }

  void require_same_problem(const Prior& prior, const MatrixXd& observed) const {
    const std::string folder = "the work folder " + path_.string();
    require(read_text(path_ / "format.txt") == format, folder,
            " has a format that this release does not know: upgrade condflow");
    const bool written = exists(path_ / "prior_used.txt");
    const std::filesystem::path file = path_ / (written ? "prior_used.txt" : "prior_used.csv");
    const auto same_prior = [&] {
      if (written)
        return Prior::parse(read_text(file), {}, file.string()).text() == in_order(prior);
      return has_header(file, parameters_) &&
             contradiction(prior, read_plain_table(file, parameters_), 1).empty();
    };
    require(same_prior(), folder, " belongs to another prior, which is in ", file.string(),
            ": name a new folder");
    const std::filesystem::path given = path_ / "observation_used.csv";
    require(read_text(given) == plain_table(data_, observed), folder,
            " belongs to another observation, which is in ", given.string(), ": name a new folder");
  }

  /// The prior's text, as a file of it would give it.
  static std::string in_order(const Prior& prior) {
    return prior.text().empty() ? "" : Prior::parse(prior.text()).text();
  }

  [[nodiscard]] Round read_round(const std::filesystem::path& folder) const {
    Round round{read_plain_table(folder / "parameters.csv", parameters_),
                read_plain_table(folder / "earlier_posterior.csv", parameters_)};
    require(round.x.rows() > 0 && all_finite(round.x) && all_finite(round.earlier_posterior),
            "the parameters in ", folder.string(), " are damaged");
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      const std::string name = entry.path().filename().string();
      if (!name.starts_with(batch_prefix)) continue;
      Index first = 0;
      const auto parsed =
          std::from_chars(name.data() + batch_prefix.size(), name.data() + name.size(), first);
      if (parsed.ec != std::errc{} || std::string_view(parsed.ptr) != ".csv") continue;
      round.add(read_batch(entry.path(), first - 1, round.x));
    }
    const auto overlap = [](const Batch& a, const Batch& b) { return a.end() > b.first; };
    require(std::adjacent_find(round.batches.begin(), round.batches.end(), overlap) ==
                round.batches.end(),
            "two batches in ", folder.string(), " hold the same run");
    return round;
  }

  [[nodiscard]] Batch read_batch(const std::filesystem::path& file, Index first,
                                 const MatrixXd& x) const {
    std::vector<std::string> names = parameters_;
    names.insert(names.end(), data_.begin(), data_.end());
    const MatrixXd table = read_plain_table(file, names);
    require(table.rows() > 0 && first >= 0 && first <= x.rows() - table.rows() &&
                table.leftCols(x.cols()) == x.middleRows(first, table.rows()),
            file.string(), " does not hold its round's parameters: remove it to run them again");
    Batch batch{first, table.rightCols(std::ssize(data_)), "", exists(note_path(file, true))};
    const std::filesystem::path note = note_path(file, batch.crashed);
    if (exists(note)) batch.failure = read_text(note);
    return batch;
  }

  std::filesystem::path path_;
  std::vector<std::string> parameters_;
  std::vector<std::string> data_;
  std::optional<FileLock> lock_;
};

}  // namespace condflow::detail
