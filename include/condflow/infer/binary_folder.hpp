#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "condflow/infer/run_shape.hpp"
#include "condflow/infer/study_text.hpp"
#include "condflow/infer/work_folder.hpp"

namespace condflow::detail {

/// Version 2 of the work folder, for a study's millions of runs. Its numbers are binary, as in a
/// model file, and the batches of a finished round are gathered in one file.
class BinaryFolder : public WorkFolder {
 public:
  BinaryFolder(std::filesystem::path path, std::vector<std::string> inputs, const Design& table)
      : WorkFolder(binary_format, std::move(path), std::move(inputs)), table_(table) {}

  void close_round(Index number, const Round& round) const override {
    if (!keeps()) return;
    const std::filesystem::path file = round_path(number) / "runs.bin";
    if (!exists(file)) write_sealed(file, round.batches);
    for (const Batch& batch : round.batches) forget_batch(number, batch);
  }

 private:
  [[nodiscard]] std::vector<Fact> facts() const override {
    return {{"shape_used.txt", "choice of conditions, groups, series or hidden columns",
             shape_text(table_)},
            {"observation_used.csv", "observation", table_text(table_)}};
  }

  /// Without any runs it is, so that the table's columns can be put right.
  [[nodiscard]] bool is_free() const override {
    const std::filesystem::path first = round_path(0);
    return !exists(first) || (!exists(first / "runs.bin") && batch_files(first).empty());
  }

  void write_round(const std::filesystem::path& folder, const Round& round) const override {
    write_sealed(folder / binary_format.round_file, round.x, round.rows);
  }

  void write_batch(const std::filesystem::path& file, const Round& /*round*/,
                   const Batch& batch) const override {
    write_sealed(file, batch);
  }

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

  [[nodiscard]] Round read_round(const std::filesystem::path& folder) const override {
    Round round;
    read_sealed(folder / binary_format.round_file, round.x, round.rows);
    if (exists(folder / "runs.bin")) {
      read_sealed(folder / "runs.bin", round.batches);
    } else {
      for (const auto& file : batch_files(folder)) {
        Batch batch;
        read_sealed(file.first, batch);
        round.add(std::move(batch));
      }
    }
    require(fits(round), "the files in ", folder.string(), " are of another problem or round");
    return round;
  }

  [[nodiscard]] bool fits(const Round& round) const {
    const Index values = RunShape(table_).values;
    const auto in_table = [&](Index row) { return row >= 0 && row < table_.blocks(); };
    const auto in_round = [&](const Batch& batch) {
      return batch.first >= 0 && batch.first <= round.x.rows() - batch.y.rows() &&
             batch.y.cols() == values && batch.lost >= 0 && batch.lost <= batch.y.rows();
    };
    return round.x.rows() > 0 && round.x.cols() == std::ssize(parameters()) &&
           std::ssize(round.rows) == (table_.one_series() ? 0 : round.x.rows()) &&
           std::all_of(round.rows.begin(), round.rows.end(), in_table) &&
           std::all_of(round.batches.begin(), round.batches.end(), in_round);
  }

  const Design& table_;
};

}  // namespace condflow::detail
