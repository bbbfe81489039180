#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// Names as people write them: globs, near misses, and how a message shows them.

namespace condflow::detail {

/// Far above any real name. It keeps the work on a wrong file short.
inline constexpr std::size_t most_name_bytes = 1000;

/// The bytes in the first character of a text that is not empty, or 0 if it is not UTF-8.
inline std::size_t character_size(std::string_view text) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  const std::size_t size = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < size) return 0;
  // These limits shut out overlong forms, surrogates, and code points above U+10FFFF.
  const unsigned least = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const unsigned most = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < least || byte(1) > most) return 0;
  for (std::size_t i = 2; i < size; ++i) {
    if ((byte(i) & 0xC0U) != 0x80) return 0;
  }
  return size;
}

/// As `character_size`, but a stray byte counts as a character.
inline std::size_t character_step(std::string_view text) {
  return std::max<std::size_t>(character_size(text), 1);
}

inline bool is_control(char c) { return static_cast<unsigned char>(c) < ' ' || c == '\x7F'; }

/// In quotes, and fit for a message: short, on one line, and valid UTF-8.
inline std::string shown(std::string_view text) {
  constexpr std::size_t longest = 60;  // bytes, so that a message fits a line or two
  std::string result = "'";
  for (; !text.empty() && result.size() <= longest; text.remove_prefix(character_step(text))) {
    const std::size_t size = character_size(text);
    result += size == 0 || is_control(text[0]) ? "?" : text.substr(0, size);
  }
  return result + (text.empty() ? "'" : "...'");
}

/// A covariate that is 1 where a column has a word, and 0 elsewhere.
struct Comparison {
  std::string column, word;

  [[nodiscard]] std::string name() const { return column + " == '" + word + "'"; }

  static std::optional<Comparison> in(const std::string& name) {
    constexpr std::string_view sign = " == '";
    const std::size_t place = name.find(sign);
    const std::size_t start = place + sign.size();
    if (place == std::string::npos || start >= name.size() || name.back() != '\'')
      return std::nullopt;
    return Comparison{name.substr(0, place), name.substr(start, name.size() - start - 1)};
  }
};

/// `*` stands for any run of characters, and `?` for one.
inline bool matches_glob(std::string_view glob, std::string_view name) {
  // After a mismatch, it is enough to let the latest star take one more character.
  std::string_view after_star;
  std::string_view not_taken;
  while (!name.empty()) {
    if (glob.starts_with('*')) {
      after_star = glob = glob.substr(1);
      not_taken = name;
    } else if (glob.starts_with('?') || glob.starts_with(name[0])) {
      name.remove_prefix(glob[0] == '?' ? character_step(name) : 1);
      glob.remove_prefix(1);
    } else if (!not_taken.empty()) {
      name = not_taken = not_taken.substr(character_step(not_taken));
      glob = after_star;
    } else {
      return false;
    }
  }
  return glob.find_first_not_of('*') == std::string_view::npos;
}

/// The fewest insertions, deletions, changes and swaps of neighbours from a to b, ignoring case.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) {
    const auto small = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
    return small(a[i - 1]) == small(b[j - 1]);
  };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), std::size_t{0});
  std::vector<std::size_t> last = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    const std::vector<std::size_t> before_last = std::exchange(last, row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j))
        row[j] = std::min(row[j], before_last[j - 2] + 1);
    }
  }
  return row.back();
}

/// The end of a message about an unknown name: the nearest known one, or else the first few.
inline std::string suggestion(std::string_view name, const std::vector<std::string>& known) {
  std::size_t least = name.size() / 3 + 2;  // Any further, and it is another word.
  const std::string* nearest = nullptr;
  for (const std::string& other : known) {
    if (other.size() >= name.size() + least || name.size() >= other.size() + least) continue;
    if (const std::size_t distance = edit_distance(name, other); distance < least) {
      least = distance;
      nearest = &other;
    }
  }
  if (nearest != nullptr) return "; did you mean " + shown(*nearest) + "?";

  constexpr std::size_t most_listed = 16;  // a line or two
  std::string list;
  for (std::size_t i = 0; i < std::min(known.size(), most_listed); ++i) {
    list += (i == 0 ? "; the choices are " : ", ") + shown(known[i]);
  }
  return known.size() > most_listed ? list + ", ..." : list;
}

}  // namespace condflow::detail
