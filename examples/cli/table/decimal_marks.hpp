#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/error.hpp"
#include "table/cell.hpp"
#include "table/unicode.hpp"

namespace condflow::cli {

/// Watches the points and commas in a file's numbers. Both are read as decimal marks, which is
/// wrong where one of them groups thousands.
class DecimalMarks {
 public:
  explicit DecimalMarks(std::size_t columns = 0) : columns_(columns) {}

  /// `where` gives the cell's place, for a message.
  template <std::invocable Where>
  void note(std::size_t column, std::string_view number, const Where& where) {
    for (const std::size_t mark : {point, comma}) {
      Use& use = columns_[column][mark];
      const std::size_t at = use.certain ? std::string_view::npos : number.find(symbols[mark]);
      if (at == std::string_view::npos) continue;
      use.certain = !may_group_thousands(number, at);
      if (use.seen()) continue;
      use.first = where() + ": " + in_quotes(number);
      if (columns_[column][1 - mark].seen()) {
        throw Error(use.first + " mixes points and commas with the numbers above it" + advice);
      }
    }
  }

  /// A column whose marks all look like those in 1,234 is in doubt. Other columns settle it if they
  /// agree. Failing that, a comma is refused unless the delimiter is a semicolon.
  void finish(char delimiter, std::vector<std::string>& warnings) const {
    for (const std::size_t mark : {point, comma}) {
      const Use* const doubtful = find(mark, false);
      if (doubtful == nullptr) continue;
      const bool mixed = find(1 - mark, true) != nullptr || find(1 - mark, false) != nullptr;
      const bool usual = (mark == comma) == (delimiter == ';');
      if (!mixed && (usual || find(mark, true) != nullptr)) continue;
      if (mixed || mark == comma) {
        throw Error(doubtful->first + " could have decimals or thousands" + advice);
      }
      warnings.push_back(doubtful->first + " was read as having decimals, not thousands.");
    }
  }

 private:
  static constexpr std::size_t point = 0;
  static constexpr std::size_t comma = 1;
  static constexpr std::string_view symbols = ".,";
  static constexpr const char* advice = "; use decimal points, and no thousands separators";

  /// How one column uses one mark.
  struct Use {
    std::string first;     ///< The first cell that has it, with its place.
    bool certain = false;  ///< Some cell shows that it marks decimals.

    [[nodiscard]] bool seen() const { return !first.empty(); }
  };

  [[nodiscard]] const Use* find(std::size_t mark, bool certain) const {
    for (const auto& column : columns_) {
      if (column[mark].seen() && column[mark].certain == certain) return &column[mark];
    }
    return nullptr;
  }

  static bool may_group_thousands(std::string_view number, std::size_t at) {
    const std::size_t first = number.find_first_of(digits);
    const std::size_t last = number.find_last_of(digits);
    return first < at && at - first <= 3 && number[first] != '0' && last == at + 3 &&
           number.find_first_not_of(digits, at + 1) > last;
  }

  std::vector<std::array<Use, 2>> columns_;
};

}  // namespace condflow::cli
