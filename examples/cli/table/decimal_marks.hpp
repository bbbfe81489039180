#pragma once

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
/// right only if the file uses one of them, and not to group thousands.
class DecimalMarks {
 public:
  /// `where` gives the cell's place, for a message.
  template <std::invocable Where>
  void note(std::string_view number, const Where& where) {
    for (Mark* mark : {&point_, &comma_}) {
      if (mark->certain) continue;
      const std::size_t at = number.find(mark->symbol);
      if (at == std::string_view::npos) continue;
      mark->certain = !may_group_thousands(number, at);
      if (!mark->first_cell.empty()) continue;
      mark->first_cell = in_quotes(number);
      mark->first_place = where();
      const Mark& other = mark == &point_ ? comma_ : point_;
      if (!other.first_cell.empty()) {
        throw Error(mark->first_place + ": " + mark->first_cell + " and the earlier " +
                    other.first_cell + " mix points and commas; use one decimal mark, and no " +
                    "thousands separators");
      }
    }
  }

  /// Semicolons come with decimal commas, and other delimiters with points. The other mark is in
  /// doubt if every number that has it looks like 1,234.
  void finish(char delimiter, std::vector<std::string>& warnings) const {
    const Mark& mark = delimiter == ';' ? point_ : comma_;
    if (mark.first_cell.empty() || mark.certain) return;
    const std::string cell = mark.first_place + ": in " + mark.first_cell;
    if (&mark == &comma_) {
      throw Error(cell + " the comma could mark decimals or thousands; write a decimal point, " +
                  "and no thousands separators");
    }
    warnings.push_back(cell + " the point was read as a decimal point, not as marking thousands.");
  }

 private:
  struct Mark {
    char symbol;
    bool certain = false;  ///< Some number shows that it marks decimals.
    std::string first_cell{};
    std::string first_place{};
  };

  static bool may_group_thousands(std::string_view number, std::size_t mark) {
    const std::size_t first = number.find_first_of(digits);
    return first < mark && mark - first <= 3 && number[first] != '0' && number.size() == mark + 4 &&
           number.find_last_not_of(digits) == mark;
  }

  Mark point_{'.'};
  Mark comma_{','};
};

}  // namespace condflow::cli
