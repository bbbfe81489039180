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

/// Watches the points, commas and parentheses in a file's numbers. A lone point or comma is read as
/// a decimal mark, which is wrong where it groups thousands.
class DecimalMarks {
 public:
  explicit DecimalMarks(std::size_t columns = 0) : columns_(columns), signs_(columns) {}

  /// `where` gives the cell's place, for a message.
  template <std::invocable Where>
  void note(std::size_t column, std::string_view number, const Where& where) {
    note_sign(column, number, where);
    const bool settled = columns_[column][point].certain && number.find(',') == std::string::npos &&
                         number.find('.') == number.rfind('.');
    if (settled) return;
    // Points that group thousands show that a comma would mark decimals, and the other way round.
    if (const auto plain = ungrouped(number)) {
      const std::size_t grouping = symbols.find(plain->separator);
      if (grouping != std::string_view::npos) return use(column, 1 - grouping, true, number, where);
    }
    for (const std::size_t mark : {point, comma}) {
      const std::size_t at = number.find(symbols[mark]);
      if (at == std::string_view::npos || columns_[column][mark].certain) continue;
      use(column, mark, !may_group_thousands(number, at), number, where);
    }
  }

  /// A column whose marks all look like those in 1,234 is in doubt. Other columns settle it if they
  /// agree. Failing that, a comma is refused unless the delimiter is a semicolon.
  void finish(char delimiter, std::vector<std::string>& warnings) const {
    for (const Signs& signs : signs_) {
      if (!signs.bracketed.empty()) warnings.push_back(signs.bracketed + " was read as negative.");
    }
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

  /// How one column writes negative numbers.
  struct Signs {
    std::string bracketed;  ///< The first cell in parentheses, with its place.
    bool minus = false;
  };

  template <std::invocable Where>
  void use(std::size_t column, std::size_t mark, bool certain, std::string_view number,
           const Where& where) {
    Use& own = columns_[column][mark];
    own.certain = own.certain || certain;
    if (own.seen()) return;
    own.first = where() + ": " + in_quotes(number);
    if (columns_[column][1 - mark].seen()) {
      throw Error(own.first + " mixes points and commas with the numbers above it" + advice);
    }
  }

  /// Beside minus signs, parentheses mean something else, such as an estimate or its error.
  template <std::invocable Where>
  void note_sign(std::size_t column, std::string_view number, const Where& where) {
    Signs& own = signs_[column];
    own.minus = own.minus || number.starts_with('-') || number.starts_with("\xE2\x88\x92");
    if (own.bracketed.empty() && in_parentheses(number)) {
      own.bracketed = where() + ": " + in_quotes(number);
    }
    if (own.minus && !own.bracketed.empty()) {
      throw Error(own.bracketed + " is in parentheses, but other numbers of the column have a " +
                  "minus sign; write them all with one");
    }
  }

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
  std::vector<Signs> signs_;
};

}  // namespace condflow::cli
