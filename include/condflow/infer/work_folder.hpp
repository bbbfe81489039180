#pragma once

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "condflow/infer/runs.hpp"
#include "condflow/io/plain_table.hpp"
#include "condflow/two_way/contradictions.hpp"

// What all versions of the work folder share (docs/infer.md). Every later release must go on from
// these files. Each is written in one move, and a round or a batch exists once its last file does.

namespace condflow::detail {

struct FolderFormat {
  std::string_view version;     ///< The text of format.txt.
  std::string_view round_file;  ///< The last file of a round to be written.
  std::string_view extension;   ///< Of a batch's file.
};

inline constexpr FolderFormat text_format{"condflow work folder, version 1\n", "parameters.csv",
                                          ".csv"};
inline constexpr FolderFormat binary_format{"condflow work folder, version 2\n", "inputs.bin",
                                            ".bin"};

/// The version that a folder's rounds were begun in. Empty if there are none.
inline std::string version_in_use(const std::filesystem::path& work) {
  const bool used = !work.empty() && exists(work / "round_01") && exists(work / "format.txt");
  return used ? read_text(work / "format.txt") : "";
}

class WorkFolder {
 public:
  WorkFolder(const WorkFolder&) = delete;
  WorkFolder& operator=(const WorkFolder&) = delete;
  virtual ~WorkFolder() = default;

  [[nodiscard]] bool keeps() const { return !path_.empty(); }
  [[nodiscard]] std::filesystem::path model_path() const { return path_ / "model.cflow"; }
  [[nodiscard]] const std::vector<std::string>& parameters() const { return parameters_; }

  [[nodiscard]] std::filesystem::path round_path(Index round) const {
    return keeps() ? path_ / ("round_" + padded(round + 1, 2)) : path_;
  }

  /// Takes the folder for this problem, and returns the rounds that it holds.
  std::vector<Round> open(const Prior& prior) {
    std::vector<Round> rounds;
    if (!keeps()) return rounds;
    claim(prior);
    const auto overlap = [](const Batch& a, const Batch& b) { return a.end() > b.first; };
    while (exists(round_path(std::ssize(rounds)) / format_.round_file)) {
      const std::filesystem::path folder = round_path(std::ssize(rounds));
      const std::vector<Batch>& batches = rounds.emplace_back(read_round(folder)).batches;
      require(std::adjacent_find(batches.begin(), batches.end(), overlap) == batches.end(),
              "two batches in ", folder.string(), " hold the same run");
    }
    return rounds;
  }

  void save_round(Index number, const Round& round) const {
    if (!keeps()) return;
    make_folder(round_path(number));
    write_round(round_path(number), round);
  }

  /// Safe to call from many threads, and from any rank.
  void save_batch(Index number, const Round& round, const Batch& batch) const {
    if (keeps()) write_batch(batch_path(number, batch), round, batch);
  }

  /// A note beside its file stays, until the batch is run again.
  void forget_batch(Index number, const Batch& batch) const {
    std::error_code ignored;
    if (keeps()) remove(batch_path(number, batch), ignored);
  }

  /// For a round that has all its runs.
  virtual void close_round(Index /*number*/, const Round& /*round*/) const {}

 protected:
  /// An empty path keeps nothing. `parameters` are those that the simulator reads.
  WorkFolder(const FolderFormat& format, std::filesystem::path path,
             std::vector<std::string> parameters)
      : format_(format), path_(std::move(path)), parameters_(std::move(parameters)) {}

  /// A text file that says what the rounds are of.
  struct Fact {
    const char* file;
    const char* what;  ///< For a message.
    std::string text;
  };

  /// The files of a round's batches, each with its first run.
  [[nodiscard]] std::vector<std::pair<std::filesystem::path, Index>> batch_files(
      const std::filesystem::path& folder) const {
    std::vector<std::pair<std::filesystem::path, Index>> files;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      const std::string name = entry.path().filename().string();
      if (!name.starts_with(batch_prefix)) continue;
      Index first = 0;
      const auto parsed =
          std::from_chars(name.data() + batch_prefix.size(), name.data() + name.size(), first);
      if (parsed.ec != std::errc{} || std::string_view(parsed.ptr) != format_.extension) continue;
      files.emplace_back(entry.path(), first - 1);
    }
    return files;
  }

 private:
  static constexpr std::string_view batch_prefix = "runs_";

  [[nodiscard]] virtual std::vector<Fact> facts() const = 0;
  [[nodiscard]] virtual Round read_round(const std::filesystem::path& folder) const = 0;
  virtual void write_round(const std::filesystem::path& folder, const Round& round) const = 0;
  virtual void write_batch(const std::filesystem::path& file, const Round& round,
                           const Batch& batch) const = 0;
  /// Whether another problem may take the folder over.
  [[nodiscard]] virtual bool is_free() const { return false; }

  /// Takes the folder, which must be new or of the same problem.
  void claim(const Prior& prior) {
    make_folder(path_);
    lock_.emplace(path_ / "lock");
    require(!lock_->taken(), "another process is using the work folder ", path_.string(),
            ": wait for it to end, or name another folder");
    if (lock_->error() != 0) throw_unwritable(path_ / "lock", lock_->error());
    if (!exists(path_ / "format.txt")) {
      require(!exists(round_path(0)), "the work folder ", path_.string(),
              " holds rounds, but not the format.txt that says what they are of");
      return describe_problem(prior);
    }
    const std::string found = read_text(path_ / "format.txt");
    require(found == text_format.version || found == binary_format.version, "the work folder ",
            path_.string(), " has a format that this release does not know: upgrade condflow");
    const std::string other = found == format_.version
                                  ? other_problem(prior)
                                  : "another observation, or to this one taken in another way";
    if (other.empty()) return;
    require(found == format_.version && is_free(), "the work folder ", path_.string(),
            " belongs to ", other, ": name a new folder",
            exists(model_path()) ? sentence(". To draw again with no new simulations, give this "
                                            "prior and this table to condflow sample ",
                                            model_path().string(), ", or load that model")
                                 : "");
    std::error_code ignored;
    remove(round_path(0) / format_.round_file, ignored);
    describe_problem(prior);
  }

  static void make_folder(const std::filesystem::path& folder) {
    std::error_code error;
    create_directories(folder, error);
    require(!error, "cannot make the folder ", folder.string(), ": ", error.message());
  }

  [[nodiscard]] std::filesystem::path batch_path(Index number, const Batch& batch) const {
    constexpr std::size_t run_digits = 6;
    return round_path(number) /
           sentence(batch_prefix, padded(batch.first + 1, run_digits), format_.extension);
  }

  static std::string padded(Index number, std::size_t digits) {
    const std::string text = std::to_string(number);
    return std::string(digits - std::min(digits, text.size()), '0') + text;
  }

  /// A prior without a text form is known by some of its draws.
  void describe_problem(const Prior& prior) const {
    constexpr Index telling_draws = 5000;  // they show a shift of a tenth of an sd
    std::error_code ignored;
    for (const char* name : {"prior_used.txt", "prior_used.csv"}) remove(path_ / name, ignored);
    if (prior.text().empty()) {
      write_plain_table(path_ / "prior_used.csv", prior.names(), prior.sample(telling_draws, 0));
    } else {
      write_text(path_ / "prior_used.txt", prior.text());
    }
    for (const Fact& fact : facts()) write_text(path_ / fact.file, fact.text);
    write_text(path_ / "format.txt", std::string(format_.version));
  }

  /// What the folder belongs to, if not to this problem.
  [[nodiscard]] std::string other_problem(const Prior& prior) const {
    const bool written = exists(path_ / "prior_used.txt");
    const std::filesystem::path file = path_ / (written ? "prior_used.txt" : "prior_used.csv");
    const auto same_prior = [&] {
      if (written)
        return Prior::parse(read_text(file), {}, file.string()).text() == in_order(prior);
      return has_header(file, prior.names()) &&
             contradiction(prior, read_plain_table(file, prior.names()), 1).empty();
    };
    if (!same_prior()) return "another prior, which is in " + file.string();
    for (const Fact& fact : facts()) {
      if (read_text(path_ / fact.file) == fact.text) continue;
      return sentence("another ", fact.what, ", which is in ", (path_ / fact.file).string());
    }
    return "";
  }

  /// The prior's text, as a file of it would give it.
  static std::string in_order(const Prior& prior) {
    return prior.text().empty() ? "" : Prior::parse(prior.text()).text();
  }

  FolderFormat format_;
  std::filesystem::path path_;
  std::vector<std::string> parameters_;
  std::optional<FileLock> lock_;
};

}  // namespace condflow::detail
