#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <memory>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/prior/check_support.hpp"
#include "condflow/prior/elementary_laws.hpp"
#include "condflow/prior/names.hpp"
#include "condflow/prior/special_laws.hpp"

// The laws of a prior file, by Stan's names and with Stan's arguments.

namespace condflow::detail {

// The laws of several parameters at once.
inline constexpr std::string_view dirichlet_name = "dirichlet";
inline constexpr std::string_view multi_normal_name = "multi_normal";

/// Beyond these shapes the incomplete gamma and beta functions fail.
inline constexpr Bounds allowed_shapes{1e-4, 1e7};

/// The arguments of a law, each checked as it is read.
class LawArguments {
 public:
  LawArguments(std::string_view law, const std::vector<double>& values)
      : law_(law), values_(values) {}

  [[nodiscard]] double any(std::size_t i) const { return values_[i]; }

  [[nodiscard]] double positive(std::size_t i, std::string_view name) const {
    require(any(i) > 0, "the ", name, " of ", law_, " must be positive, not ", any(i));
    return any(i);
  }

  /// An argument of the incomplete gamma and beta functions.
  [[nodiscard]] double shape(std::size_t i, std::string_view name) const {
    constexpr Bounds allowed = allowed_shapes;
    require(positive(i, name) >= allowed.lower && any(i) <= allowed.upper, "the ", name, " of ",
            law_, " must lie between ", allowed.lower, " and ", allowed.upper, ", not ", any(i));
    return any(i);
  }

  [[nodiscard]] Bounds ends() const {
    require(any(0) < any(1), "the lower end of ", law_, " must be below the upper, but they are ",
            any(0), " and ", any(1));
    return {any(0), any(1)};
  }

  [[nodiscard]] Bounds whole_ends() const {
    constexpr double largest = 1e15;  // A double holds every whole number up to 9e15.
    for (const double end : values_) {
      require(end == std::floor(end) && std::abs(end) <= largest, "the ends of ", law_,
              " must be whole numbers of at most 15 digits, not ", end);
    }
    return ends();
  }

  [[nodiscard]] double chance() const {
    require(any(0) > 0 && any(0) < 1, "the probability of ", law_,
            " must lie strictly between 0 and 1, not ", any(0));
    return any(0);
  }

  [[nodiscard]] const std::vector<double>& probabilities() const {
    int possible = 0;
    for (const double p : values_) {
      require(p >= 0, "a probability of ", law_, " is negative: ", p);
      possible += p > 0 ? 1 : 0;
    }
    const double sum = std::accumulate(values_.begin(), values_.end(), 0.0);
    require(std::abs(sum - 1) <= share_tolerance, "the probabilities of ", law_,
            " must sum to 1, but they sum to ", sum);
    require(possible >= 2, law_, " needs at least two positive probabilities");
    return values_;
  }

 private:
  std::string_view law_;
  const std::vector<double>& values_;
};

using SharedScalarLaw = std::shared_ptr<const ScalarLaw>;

template <std::derived_from<ScalarLaw> Law, class... Arguments>
SharedScalarLaw shared_law(const Arguments&... arguments) {
  return std::make_shared<const Law>(arguments...);
}

/// What an argument may be. The two ends of a law also bound its values.
enum class Role : std::uint8_t { location, scale, shape, chance, end, positive_end, whole_end };

struct NamedLaw {
  std::string_view name;
  std::string_view arguments;  ///< As messages show them.
  std::size_t count;           ///< Of the arguments, or 0 for any.
  std::array<Role, 3> roles;
  Bounds values;  ///< For any arguments.
  SharedScalarLaw (*make)(const LawArguments&);

  [[nodiscard]] Role role(std::size_t k) const { return roles[count == 0 ? 0 : k]; }
  [[nodiscard]] bool has_ends() const { return roles[0] >= Role::end; }
  [[nodiscard]] bool whole() const {
    return roles[0] == Role::whole_end || roles[0] == Role::chance || name == "poisson";
  }
};

inline SharedScalarLaw log_uniform_law(const LawArguments& a) {
  const Bounds logs{std::log(a.positive(0, "lower end")), std::log(a.ends().upper)};
  return shared_law<LogScaleLaw>(a.ends(), shared_law<UniformLaw>(logs, Support::Kind::continuous));
}

inline SharedScalarLaw normal_law(const LawArguments& a) {
  return shared_law<NormalLaw>(a.any(0), a.positive(1, "sigma"));
}

inline constexpr std::array<NamedLaw, 14> named_laws{{
    {"uniform",
     "lower, upper",
     2,
     {Role::end, Role::end},
     {},
     [](const LawArguments& a) {
       return shared_law<UniformLaw>(a.ends(), Support::Kind::continuous);
     }},
    {"loguniform",
     "lower, upper",
     2,
     {Role::positive_end, Role::positive_end},
     {0, infinity},
     log_uniform_law},
    {"normal", "mu, sigma", 2, {Role::location, Role::scale}, {}, normal_law},
    {"lognormal",
     "mu, sigma",
     2,
     {Role::location, Role::scale},
     {0, infinity},
     [](const LawArguments& a) {
       return shared_law<LogScaleLaw>(Bounds{0, infinity}, normal_law(a));
     }},
    {"exponential",
     "rate",
     1,
     {Role::scale},
     {0, infinity},
     [](const LawArguments& a) { return shared_law<ExponentialLaw>(a.positive(0, "rate")); }},
    {"gamma",
     "shape, rate",
     2,
     {Role::shape, Role::scale},
     {0, infinity},
     [](const LawArguments& a) {
       return shared_law<GammaLaw>(a.shape(0, "shape"), a.positive(1, "rate"));
     }},
    {"beta",
     "alpha, beta",
     2,
     {Role::shape, Role::shape},
     {0, 1},
     [](const LawArguments& a) {
       return shared_law<BetaLaw>(a.shape(0, "alpha"), a.shape(1, "beta"));
     }},
    {"cauchy",
     "mu, sigma",
     2,
     {Role::location, Role::scale},
     {},
     [](const LawArguments& a) { return shared_law<CauchyLaw>(a.any(0), a.positive(1, "sigma")); }},
    {"student_t",
     "nu, mu, sigma",
     3,
     {Role::shape, Role::location, Role::scale},
     {},
     [](const LawArguments& a) {
       return shared_law<StudentLaw>(a.shape(0, "nu"), a.any(1), a.positive(2, "sigma"));
     }},
    {"circular",
     "lower, upper",
     2,
     {Role::end, Role::end},
     {},
     [](const LawArguments& a) {
       return shared_law<UniformLaw>(a.ends(), Support::Kind::circular);
     }},
    {"discrete_range",
     "lower, upper",
     2,
     {Role::whole_end, Role::whole_end},
     {},
     [](const LawArguments& a) {
       return shared_law<UniformLaw>(a.whole_ends(), Support::Kind::whole);
     }},
    {"categorical",
     "p1, p2, ...",
     0,
     {Role::chance},
     {1, infinity},
     [](const LawArguments& a) { return shared_law<CategoricalLaw>(1.0, a.probabilities()); }},
    {"bernoulli",
     "p",
     1,
     {Role::chance},
     {0, 1},
     [](const LawArguments& a) {
       return shared_law<CategoricalLaw>(0.0, std::vector{1 - a.chance(), a.chance()});
     }},
    {"poisson",
     "rate",
     1,
     {Role::shape},
     {0, infinity},
     [](const LawArguments& a) { return shared_law<PoissonLaw>(a.shape(0, "rate")); }},
}};

inline bool is_law(std::string_view name) {
  return name == dirichlet_name || name == multi_normal_name ||
         std::any_of(named_laws.begin(), named_laws.end(),
                     [&](const NamedLaw& law) { return law.name == name; });
}

inline const NamedLaw& law_named(std::string_view name, std::size_t arguments) {
  for (const NamedLaw& law : named_laws) {
    if (law.name == name) {
      require(law.count == 0 || law.count == arguments, name, "(", law.arguments, ") takes ",
              law.count, law.count == 1 ? " argument" : " arguments", ", not ", arguments);
      return law;
    }
  }
  std::vector<std::string> known;
  for (const NamedLaw& law : named_laws) known.emplace_back(law.name);
  known.emplace_back(dirichlet_name);
  known.emplace_back(multi_normal_name);
  throw Error(sentence("unknown law ", shown(name), suggestion(name, known)));
}

}  // namespace condflow::detail
