#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/prior/continuous_laws.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/whole_laws.hpp"

// The laws that a prior file can name.

namespace condflow::detail {

inline constexpr std::array named_laws{&laws::uniform,   &laws::loguniform,     &laws::normal,
                                       &laws::lognormal, &laws::exponential,    &laws::gamma,
                                       &laws::beta,      &laws::cauchy,         &laws::student_t,
                                       &laws::circular,  &laws::discrete_range, &laws::categorical,
                                       &laws::bernoulli, &laws::poisson};

// The laws of several parameters at once. `PriorWalk` gives each member a law of its own.
inline constexpr std::string_view dirichlet_name = laws::share.name;
inline constexpr std::string_view multi_normal_name = "multi_normal";

inline bool is_joint(std::string_view name) {
  return name == dirichlet_name || name == multi_normal_name;
}

inline std::vector<std::string> law_names() {
  std::vector<std::string> names;
  for (const NamedLaw* law : named_laws) names.emplace_back(law->name);
  names.emplace_back(dirichlet_name);
  names.emplace_back(multi_normal_name);
  return names;
}

inline bool is_law(std::string_view name) {
  return is_joint(name) || std::any_of(named_laws.begin(), named_laws.end(),
                                       [&](const NamedLaw* law) { return law->name == name; });
}

inline const NamedLaw& law_named(std::string_view name, std::size_t arguments) {
  for (const NamedLaw* law : named_laws) {
    if (law->name != name) continue;
    std::string listed(law->arguments[0].name);
    for (std::size_t k = 1; k < law->count; ++k) listed += sentence(", ", law->arguments[k].name);
    require(law->count == 0 || law->count == arguments, name, "(", listed, ") takes ", law->count,
            law->count == 1 ? " argument" : " arguments", ", not ", arguments);
    return *law;
  }
  throw Error("unknown law " + shown(name));
}

}  // namespace condflow::detail
