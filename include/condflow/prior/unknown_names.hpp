#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/prior/laws.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/spellings.hpp"

// What to say of an unknown law or function. A name that looks like a known one is often another
// thing, as skew_normal and asinh are, so the nearest name will not do.

namespace condflow::detail {

/// In small letters and without underscores, so that HalfNormal and half_normal are one.
inline std::string lookup_key(std::string_view name) {
  std::string result;
  for (const char c : name) {
    if (c != '_') result += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return result;
}

/// Of two such keys. Other laws and functions differ by a prefix, a suffix or a digit, and short
/// ones by any letter. So a slip is a swap of neighbours, a doubled letter, or one wrong letter
/// within a long name.
inline bool is_slip(const std::string& typed, const std::string& known) {
  constexpr std::size_t long_name = 5;
  if (typed.size() > known.size() + 1 || edit_distance(typed, known) != 1) return false;
  if (std::is_permutation(typed.begin(), typed.end(), known.begin(), known.end())) return true;
  if (typed.ends_with(known) || typed[0] != known[0]) return false;
  if ((typed + known).find_first_of("0123456789") != std::string::npos) return false;
  const auto undoubled = [](std::string name) {
    name.erase(std::unique(name.begin(), name.end()), name.end());
    return name;
  };
  return undoubled(typed) == undoubled(known) ||
         (known.size() >= long_name && !typed.starts_with(known));
}

/// The end of a message, if the name is a known one as another library writes it. Modules, as in
/// scipy.stats.norm, do not count.
inline std::optional<std::string> respelt(std::string_view name,
                                          std::span<const Spelling> spellings,
                                          const std::vector<std::string>& known) {
  for (const std::string_view suffix : {"_rng", "_lpdf", "_lpmf", ".rvs"}) {
    if (name.ends_with(suffix)) name.remove_suffix(suffix.size());
  }
  for (std::string key = lookup_key(name);; key.erase(0, key.find_first_of(".:") + 1)) {
    for (const auto& [names, written, caution] : spellings) {
      if (sentence(" ", names, " ").find(sentence(" ", key, " ")) == std::string::npos) continue;
      return sentence("; write '", written, "'", caution.empty() ? "" : ": ", caution);
    }
    for (const std::string& own : known) {
      if (lookup_key(own) == key) return "; write " + shown(own);
    }
    if (key.find_first_of(".:") == std::string::npos) return std::nullopt;
  }
}

/// The end of a message: the name that was mistyped, or else all the known ones.
inline std::string slip_or_choices(std::string_view name, const std::vector<std::string>& known) {
  std::string choices;
  for (const std::string& own : known) {
    if (is_slip(lookup_key(name), lookup_key(own))) return "; did you mean " + shown(own) + "?";
    choices += (choices.empty() ? "" : ", ") + shown(own);
  }
  return "; no equivalent is known, and the choices are " + choices;
}

inline void require_law(std::string_view name) {
  if (is_law(name)) return;
  require(name.size() <= most_name_bytes, "unknown law ", shown(name));
  std::optional<std::string> advice = respelt(name, law_spellings, law_names());
  if (!advice && function_named(name) != nullptr)
    advice = "; it is a function, so write '=' for '~'";
  throw Error("unknown law " + shown(name) + advice.value_or(slip_or_choices(name, law_names())));
}

[[noreturn]] inline void refuse_function(std::string_view name) {
  require(name.size() <= most_name_bytes, "unknown function ", shown(name));
  std::vector<std::string> known{"sum", "mean", "quad_form_diag"};
  for (const Operation* function : operation::functions) known.emplace_back(function->name);
  const std::optional<std::string> advice = respelt(name, function_spellings, known);
  if (const auto law = respelt(name, law_spellings, law_names()); law && !advice) {
    throw Error(sentence("expected '~' before the law ", shown(name),
                         ": it cannot follow '=', or be part of an expression",
                         is_law(name) ? "" : *law));
  }
  throw Error("unknown function " + shown(name) + advice.value_or(slip_or_choices(name, known)));
}

}  // namespace condflow::detail
