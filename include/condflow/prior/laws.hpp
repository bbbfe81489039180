#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/prior/names.hpp"
#include "condflow/prior/related_laws.hpp"
#include "condflow/prior/von_mises.hpp"
#include "condflow/prior/whole_laws.hpp"

// The laws that a prior file can name.

namespace condflow::detail {

inline constexpr std::array named_laws{
    &laws::uniform,   &laws::loguniform,      &laws::normal,
    &laws::lognormal, &laws::exponential,     &laws::gamma,
    &laws::beta,      &laws::cauchy,          &laws::student_t,
    &laws::circular,  &laws::discrete_range,  &laws::categorical,
    &laws::bernoulli, &laws::poisson,         &laws::std_normal,
    &laws::inv_gamma, &laws::weibull,         &laws::double_exponential,
    &laws::logistic,  &laws::beta_proportion, &laws::von_mises,
    &laws::binomial,  &laws::neg_binomial_2,  &laws::covariate};

// The laws of several parameters at once. `PriorWalk` gives each member a law of its own.
inline constexpr std::string_view dirichlet_name = laws::share.name;
inline constexpr std::string_view multi_normal_name = "multi_normal";

inline constexpr std::string_view lkj_name = laws::correlation.name;

inline bool is_joint(std::string_view name) {
  return name == dirichlet_name || name == multi_normal_name || name == lkj_name;
}

/// The K of a K × K matrix with so many entries above its diagonal, rounded down.
inline std::size_t matrix_side(std::size_t entries) {
  return static_cast<std::size_t>((1 + std::sqrt(1 + 8 * static_cast<double>(entries))) / 2);
}

inline std::vector<std::string> law_names() {
  std::vector<std::string> names;
  for (const NamedLaw* law : named_laws) names.emplace_back(law->name);
  names.emplace_back(dirichlet_name);
  names.emplace_back(multi_normal_name);
  names.emplace_back(lkj_name);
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
    require(law->takes_list() || law->count == arguments, name, "(", listed, ") takes ", law->count,
            law->count == 1 ? " argument" : " arguments", ", not ", arguments);
    return *law;
  }
  throw Error("unknown law " + shown(name));
}

}  // namespace condflow::detail
