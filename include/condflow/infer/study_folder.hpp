#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

#include "condflow/infer/round_files.hpp"
#include "condflow/infer/run_shape.hpp"
#include "condflow/infer/study_text.hpp"

namespace condflow::detail {

/// Version 2 of the work folder, for a study's millions of runs. Its numbers are binary, as in a
/// model file, and the batches of a finished round are gathered in one file.
class StudyFolder : public RoundFiles {
 public:
  StudyFolder(std::filesystem::path path, std::vector<std::string> inputs, const StudyTable& table)
      : RoundFiles(std::move(path), std::move(inputs)), table_(table) {}

  /// Takes the folder for this problem, and returns the rounds that it holds.
  std::vector<Round> open(const Prior& prior) {
    std::vector<Round> rounds;
    if (!keeps()) return rounds;
    claim(study_folder_format, prior,
          {{"shape_used.txt", "choice of conditions, group or series", shape_text(table_)},
           {"observation_used.csv", "observation", table_text(table_)}});
    while (exists(round_path(std::ssize(rounds)) / "inputs.bin")) {
      rounds.push_back(read_round(round_path(std::ssize(rounds))));
    }
    return rounds;
  }

  void save_round(Index number, const Round& round) const {
    if (!keeps()) return;
    make_folder(round_path(number));
    write_sealed(round_path(number) / "inputs.bin", round.x, round.rows);
  }

  void save_batch(Index number, const Round& /*round*/, const Batch& batch) const override {
    if (keeps()) write_sealed(batch_path(number, batch, ".bin"), batch);
  }

  void forget_batch(Index number, const Batch& batch) const override {
    std::error_code ignored;
    if (keeps()) remove(batch_path(number, batch, ".bin"), ignored);
  }

  /// For a round that has all its runs.
  void gather_batches(Index number, const Round& round) const {
    if (!keeps()) return;
    const std::filesystem::path file = round_path(number) / "runs.bin";
    if (!exists(file)) write_sealed(file, round.batches);
    for (const Batch& batch : round.batches) forget_batch(number, batch);
  }

 private:
  /// The values, and then the CRC-32 of their bytes.
  template <class... Values>
  static void write_sealed(const std::filesystem::path& file, const Values&... values) {
    Writer writer;
    writer(values...);
    writer(crc32(writer.bytes));
    write_text(file, writer.bytes);
  }

  template <class... Values>
  static void read_sealed(const std::filesystem::path& file, Values&... values) {
    const std::string bytes = read_text(file);
    const std::size_t size = bytes.size() - std::min(bytes.size(), sizeof(std::uint32_t));
    const std::string_view body = std::string_view(bytes).substr(0, size);
    Writer seal;
    seal(crc32(body));
    require(bytes.substr(size) == seal.bytes, file.string(),
            " is damaged: remove it, and any later round, to run them again");
    Reader{body}(values...);
  }

  [[nodiscard]] Round read_round(const std::filesystem::path& folder) const {
    Round round;
    read_sealed(folder / "inputs.bin", round.x, round.rows);
    if (exists(folder / "runs.bin")) {
      read_sealed(folder / "runs.bin", round.batches);
    } else {
      for (const auto& file : batch_files(folder, ".bin")) {
        Batch batch;
        read_sealed(file.first, batch);
        round.add(std::move(batch));
      }
    }
    require(fits(round), "the files in ", folder.string(), " are of another problem or round");
    require_no_overlap(round, folder);
    return round;
  }

  [[nodiscard]] bool fits(const Round& round) const {
    const Index values = RunShape(table_).values;
    const auto in_table = [&](Index row) { return row >= 0 && row < table_.rows(); };
    const auto in_round = [&](const Batch& batch) {
      return batch.first >= 0 && batch.first <= round.x.rows() - batch.y.rows() &&
             batch.y.cols() == values && batch.lost >= 0 && batch.lost <= batch.y.rows();
    };
    return round.x.rows() > 0 && round.x.cols() == std::ssize(parameters()) &&
           std::ssize(round.rows) == (table_.series ? 0 : round.x.rows()) &&
           std::all_of(round.rows.begin(), round.rows.end(), in_table) &&
           std::all_of(round.batches.begin(), round.batches.end(), in_round);
  }

  const StudyTable& table_;
};

}  // namespace condflow::detail
