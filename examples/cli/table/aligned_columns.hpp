#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "table/layout.hpp"

namespace condflow::cli {

/// The stretches of a line that each column of aligned text occupies. With spaces as the delimiter,
/// only they can tell which cell of a short row is blank.
class AlignedColumns {
 public:
  AlignedColumns() = default;

  /// Finds `width` stretches with a gutter between them, or else none. The header need not be
  /// aligned with the rows; it is consulted if some column is blank in all of them.
  AlignedColumns(std::span<const SplitRecord> rows, const SplitRecord* header, std::size_t width) {
    std::vector<char> taken;
    bool padded = false;
    for (const SplitRecord& row : rows) {
      if (row.record->text.find('\t') != std::string::npos) return;
      padded = padded || row.record->text.find("  ") != std::string::npos;
      if (row.numbers > 0) mark(row, taken);
    }
    if (!padded) return;  // cells of equal length line up by chance
    find_stretches(taken);
    if (starts_.size() < width && header != nullptr) {
      mark(*header, taken);
      find_stretches(taken);
    }
    if (starts_.size() != width) starts_.clear();
  }

  /// Puts empty cells among those of a short row. False if some cell is not in just one column.
  bool insert_blanks(std::string_view line, std::vector<Cell>& cells) const {
    if (starts_.empty()) return false;
    std::vector<Cell> placed(starts_.size());
    for (const Cell& cell : cells) {
      const auto begin = static_cast<std::size_t>(cell.text.data() - line.data());
      const auto column = std::upper_bound(ends_.begin(), ends_.end(), begin) - ends_.begin();
      const auto started =
          std::lower_bound(starts_.begin(), starts_.end(), begin + cell.text.size()) -
          starts_.begin();
      if (started != column + 1 || !placed.begin()[column].text.empty()) return false;
      placed.begin()[column] = cell;
    }
    cells = std::move(placed);
    return true;
  }

 private:
  static void mark(const SplitRecord& row, std::vector<char>& taken) {
    taken.resize(std::max(taken.size(), row.record->text.size() + 1));
    for (const Cell& cell : row.cells) {
      std::fill_n(taken.begin() + (cell.text.data() - row.record->text.data()), cell.text.size(),
                  1);
    }
  }

  void find_stretches(const std::vector<char>& taken) {
    starts_.clear();
    ends_.clear();
    for (std::size_t at = 0; at < taken.size(); ++at) {
      const bool before = at > 0 && taken[at - 1] != 0;
      if (before != (taken[at] != 0)) (before ? ends_ : starts_).push_back(at);
    }
  }

  std::vector<std::size_t> starts_;
  std::vector<std::size_t> ends_;
};

}  // namespace condflow::cli
