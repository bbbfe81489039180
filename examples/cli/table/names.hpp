#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/io/csv_text.hpp"
#include "condflow/report/text.hpp"
#include "table/unicode.hpp"

namespace condflow::cli {

using Names = std::vector<std::string>;
using Positions = std::vector<std::size_t>;

/// The name of a column that has none.
inline std::string positional_name(std::size_t position) {
  return "column_" + std::to_string(position + 1);
}

/// What is left of a name when letter case is ignored, and spaces count as underscores.
inline std::u32string folded(std::string_view name) {
  std::u32string codes;
  for (const char32_t code : decode(tidy(name))) {
    if (code == U'ß') {
      codes += U"ss";  // Its capital is SS.
    } else {
      codes += code == U' ' ? U'_' : lower_case(code);
    }
  }
  return codes;
}

using detail::is_formula;

/// In the pattern, * stands for any text and ? for one character. Brackets stand for themselves,
/// since names such as theta[1] are common.
inline bool glob_matches(std::u32string_view pattern, std::u32string_view name) {
  std::size_t at = 0;
  std::size_t after_star = 0;  // 0: no star so far.
  std::size_t star_end = 0;    // Where the text that the last star stands for ends.
  for (std::size_t next = 0; next < name.size();) {
    if (at < pattern.size() && pattern[at] == U'*') {
      after_star = ++at;
      star_end = next;
    } else if (at < pattern.size() && (pattern[at] == U'?' || pattern[at] == name[next])) {
      ++at;
      ++next;
    } else if (after_star > 0) {
      at = after_star;
      next = ++star_end;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of(U'*', at) == std::u32string_view::npos;
}

/// Finds columns by name or by pattern.
class NameIndex {
 public:
  explicit NameIndex(Names names) : names_(std::move(names)) {
    for (std::size_t k = 0; k < names_.size(); ++k) {
      exact_.emplace(names_[k], k);
      const auto [similar, first] = similar_.emplace(folded_.emplace_back(folded(names_[k])), k);
      if (!first) similar->second = std::nullopt;
    }
  }

  /// The column with this very name, or else the only one whose folded name is the same.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view name) const {
    if (const auto exact = exact_.find(name); exact != exact_.end()) return exact->second;
    const auto similar = similar_.find(folded(name));
    return similar != similar_.end() ? similar->second : std::nullopt;
  }

  /// The columns that a name, a range FIRST:LAST or a glob stands for, in order.
  [[nodiscard]] Positions match(std::string_view pattern) const {
    if (const auto position = find(pattern)) return {*position};
    if (const std::size_t colon = pattern.find(':'); colon != std::string_view::npos) {
      const auto first = find(pattern.substr(0, colon));
      const auto last = find(pattern.substr(colon + 1));
      if (first && last && *first <= *last) {
        Positions range(*last - *first + 1);
        std::iota(range.begin(), range.end(), *first);
        return range;
      }
    }
    return pattern.find_first_of("*?") == std::string_view::npos ? Positions{} : glob(pattern);
  }

  [[nodiscard]] Positions match_any(const Names& patterns) const {
    Positions all;
    for (const std::string& pattern : patterns) {
      for (const std::size_t k : match(pattern)) all.push_back(k);
    }
    return all;
  }

 private:
  /// Letter case counts only in a table that needs it to tell two names apart, such as r and R.
  [[nodiscard]] Positions glob(std::string_view pattern) const {
    const bool case_counts = similar_.size() < exact_.size();
    const std::u32string key = case_counts ? decode(pattern) : folded(pattern);
    Positions positions;
    for (std::size_t i = 0; i < names_.size(); ++i) {
      if (glob_matches(key, case_counts ? decode(names_[i]) : folded_[i])) positions.push_back(i);
    }
    return positions;
  }

  Names names_;
  std::vector<std::u32string> folded_;
  std::map<std::string, std::size_t, std::less<>> exact_;
  std::map<std::u32string, std::optional<std::size_t>> similar_;  ///< Empty if two names share it.
};

/// Splits each argument at its commas, except those in brackets, as in Sigma[1,2].
inline Names split_patterns(const Names& arguments) {
  Names patterns;
  for (const std::string& argument : arguments) {
    patterns.emplace_back();
    int depth = 0;
    for (const char character : argument) {
      if (character == '[' || character == '(') ++depth;
      if (character == ']' || character == ')') --depth;
      if (character == ',' && depth <= 0) {
        patterns.emplace_back();
      } else {
        patterns.back() += character;
      }
    }
  }
  for (std::string& pattern : patterns) pattern = tidy(pattern);
  std::erase(patterns, "");
  return patterns;
}

/// The first few names, for a message.
inline std::string listed(const Names& names) {
  constexpr std::size_t most = 12;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), most); ++i) {
    text += (i > 0 ? ", " : "") + in_quotes(names[i]);
  }
  if (names.size() > most) text += " and " + std::to_string(names.size() - most) + " more";
  return text;
}

inline std::string text_left_out(const Names& names, const std::string& source) {
  return "Left out " + listed(names) + " of " + source + ": text, not numbers.";
}

using detail::reports::counted;

}  // namespace condflow::cli
