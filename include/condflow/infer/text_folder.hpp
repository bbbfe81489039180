#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "condflow/infer/work_folder.hpp"

namespace condflow::detail {

/// Version 1 of the work folder, for an observation that is not a study. It is all text.
class TextFolder : public WorkFolder {
 public:
  TextFolder(std::filesystem::path path, std::vector<std::string> parameters,
             std::vector<std::string> data, const MatrixXd& observed)
      : WorkFolder(text_format, std::move(path), std::move(parameters)),
        data_(std::move(data)),
        observed_(observed) {}

 private:
  static constexpr const char* crash = ".crash.txt";
  static constexpr const char* failure = ".failure.txt";
  static constexpr const char* broken = ".broken.txt";

  [[nodiscard]] std::vector<Fact> facts() const override {
    return {{"observation_used.csv", "observation", plain_table(data_, observed_)}};
  }

  void write_round(const std::filesystem::path& folder, const Round& round) const override {
    write_plain_table(folder / "earlier_posterior.csv", parameters(), round.earlier_posterior);
    write_plain_table(folder / text_format.round_file, parameters(), round.x);
  }

  void write_batch(const std::filesystem::path& file, const Round& round,
                   const Batch& batch) const override {
    std::error_code ignored;
    for (const char* kind : {crash, failure, broken}) remove(beside(file, kind), ignored);
    if (!batch.failure.empty()) {
      write_text(beside(file, batch.crashed ? crash : failure), batch.failure);
    }
    if (!batch.broken.empty()) {
      MatrixXd rows(std::ssize(batch.broken), 1);
      for (Index i = 0; i < rows.rows(); ++i) rows(i, 0) = real(at(batch.broken, i) + 1);
      write_plain_table(beside(file, broken), {"row"}, rows);
    }
    write_plain_table(file, all_names(),
                      side_by_side(rows_of(round.x, batch.first, batch.y.rows()), batch.y));
  }

  static std::filesystem::path beside(std::filesystem::path batch, const char* kind) {
    return batch.replace_extension(kind);
  }

  [[nodiscard]] std::vector<std::string> all_names() const {
    std::vector<std::string> names = parameters();
    names.insert(names.end(), data_.begin(), data_.end());
    return names;
  }

  [[nodiscard]] Round read_round(const std::filesystem::path& folder) const override {
    Round round{read_plain_table(folder / text_format.round_file, parameters()),
                read_plain_table(folder / "earlier_posterior.csv", parameters())};
    require(round.x.rows() > 0 && all_finite(round.x) && all_finite(round.earlier_posterior),
            "the parameters in ", folder.string(), " are damaged");
    for (const auto& [file, first] : batch_files(folder)) {
      round.add(read_batch(file, first, round.x));
    }
    return round;
  }

  [[nodiscard]] Batch read_batch(const std::filesystem::path& file, Index first,
                                 const MatrixXd& x) const {
    const MatrixXd table = read_plain_table(file, all_names());
    require(table.rows() > 0 && first >= 0 && first <= x.rows() - table.rows() &&
                table.leftCols(x.cols()) == x.middleRows(first, table.rows()),
            file.string(), " does not hold its round's parameters: remove it to run them again");
    Batch batch{first, table.rightCols(std::ssize(data_)), "", exists(beside(file, crash))};
    const std::filesystem::path note = beside(file, batch.crashed ? crash : failure);
    if (exists(note)) batch.failure = read_text(note);
    if (!exists(beside(file, broken))) return batch;
    const MatrixXd rows = read_plain_table(beside(file, broken), {"row"});
    for (const double row : cells(rows)) {
      require(row >= 1 && row <= real(table.rows()), beside(file, broken).string(), " is damaged");
      batch.broken.push_back(nearest_index(row) - 1);
    }
    std::sort(batch.broken.begin(), batch.broken.end());
    return batch;
  }

  std::vector<std::string> data_;
  const MatrixXd& observed_;
};

}  // namespace condflow::detail
