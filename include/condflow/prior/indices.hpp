#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/prior/names.hpp"

// What stands between the brackets of a name, as in Sigma[1,2], w[1:3] and size[rat].

namespace condflow::detail {

/// Far above any real prior. It keeps the work on a wrong file short.
inline constexpr std::size_t most_prior_parameters = 1000;

/// Each index of the name, without the spaces around it, as a view into the name.
inline std::vector<std::string_view> indices_in(std::string_view name) {
  std::vector<std::string_view> indices;
  for (std::size_t start = name.find('['); start != std::string_view::npos;) {
    const std::size_t end = name.find_first_of(",]", start + 1);
    if (end == std::string_view::npos) break;
    std::string_view index = name.substr(start + 1, end - start - 1);
    while (index.starts_with(' ')) index.remove_prefix(1);
    while (index.ends_with(' ')) index.remove_suffix(1);
    indices.push_back(index);
    start = name[end] == ',' ? end : name.find('[', end);
  }
  return indices;
}

/// A name around one of its indices.
struct AroundIndex {
  std::string before;
  std::string after;

  AroundIndex(std::string_view name, std::string_view index)
      : before(name.data(), index.data()), after(name.substr(before.size() + index.size())) {}
};

struct IndexRange {
  AroundIndex around;
  double first;
  double last;
};

inline std::optional<IndexRange> first_range(std::string_view name) {
  for (const std::string_view index : indices_in(name)) {
    std::string_view rest = index;
    const std::string_view first = take_digits(rest);
    const std::string_view last = take_prefix(rest, ":") ? take_digits(rest) : "";
    if (first.empty() || last.empty() || !rest.empty()) continue;
    return IndexRange{
        {name, index}, decimal_number(first).value_or(0), decimal_number(last).value_or(0)};
  }
  return std::nullopt;
}

/// The names that a name's ranges stand for. The last index runs fastest.
inline std::vector<std::string> names_in_ranges(const std::string& name) {
  constexpr double largest_index = 1e15;  // a double holds every whole number up to 9e15
  std::vector<std::string> names{name};
  while (first_range(names[0])) {
    std::vector<std::string> longer;
    for (const std::string& each : names) {
      const std::optional<IndexRange> range = first_range(each);
      if (!range) continue;
      require(range->first <= range->last, "the range in ", shown(name), " runs backwards");
      require(range->last <= largest_index, "the range in ", shown(name), " has too large an end");
      for (Index k = nearest_index(range->first); real(k) <= range->last; ++k) {
        longer.push_back(sentence(range->around.before, k, range->around.after));
        require(longer.size() <= most_prior_parameters, shown(name), " stands for more than ",
                most_prior_parameters, " parameters");
      }
    }
    names = std::move(longer);
  }
  return names;
}

/// `size` for size[rat], and `w[1]` for w[1,rat]. Nothing, if the name lacks the group's index.
struct GroupedName {
  AroundIndex around;
  std::string plain;
};

inline std::optional<GroupedName> grouped_name(std::string_view name, const std::string& group) {
  // A group's own name may hold commas and brackets.
  std::string_view rest = name;
  std::optional<AroundIndex> around;
  if (name.ends_with("[" + group + "]")) {
    rest.remove_suffix(group.size() + 2);
    around.emplace(name, name.substr(rest.size() + 1, group.size()));
  }
  for (const std::string_view index : indices_in(rest)) {
    if (index != group) continue;
    require(!around, shown(name), " has the index ", shown(group), " twice");
    around.emplace(name, index);
  }
  if (!around) return std::nullopt;
  std::string before = around->before.substr(0, around->before.find_last_not_of(' '));
  std::string after = around->after.substr(around->after.find_first_not_of(' '));
  if (name[before.size()] == '[') {
    if (after[0] == ',') before += '[';
    after.erase(0, after[0] == ',' ? after.find_first_not_of(", ") : 1);
  }
  require(!before.empty(), shown(name), " needs a name before its bracket");
  return GroupedName{*around, before + after};
}

}  // namespace condflow::detail
