#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <numeric>
#include <string_view>
#include <vector>

#include "condflow/prior/check_support.hpp"
#include "condflow/prior/formula.hpp"
#include "condflow/prior/truncated_law.hpp"

namespace condflow::detail {

/// Beyond these shapes the incomplete gamma and beta functions fail.
inline constexpr Bounds allowed_shapes{1e-4, 1e7};

/// What an argument may be. The two ends of a law also bound its values.
enum class Role : std::uint8_t {
  location,
  scale,
  shape,
  chance,
  trials,
  end,
  positive_end,
  whole_end
};

struct NormalGuess {
  Formula centre;
  Formula spread;
};

/// All that the library knows of a law of one parameter. Its functions get the arguments as `a`.
struct NamedLaw {
  struct Argument {
    std::string_view name{};
    Role role = Role::location;
  };

  std::string_view name;
  std::size_t count;  ///< Of the arguments. It is 0 also for a list of chances.
  std::array<Argument, 3> arguments;
  Bounds values{};  ///< For any arguments.
  Support::Kind kind = Support::Kind::continuous;

  /// The first three are as in `ScalarLaw`. Without a quantile, draws are found by bisection.
  Formula (*log_density)(Formula x, Formulas a);
  double (*log_tail)(Tail tail, double x, Doubles a) = nullptr;
  double (*quantile)(Tail tail, double log_p, Doubles a) = nullptr;
  /// A normal law that is like a continuous one, for a sampler's coordinates.
  NormalGuess (*guess)(Formulas a) = nullptr;

  [[nodiscard]] const Argument& argument(std::size_t k) const {
    return arguments[takes_list() ? 0 : k];
  }
  /// One chance for each of the values 1, 2, ...
  [[nodiscard]] bool takes_list() const { return count == 0 && arguments[0].role == Role::chance; }
  /// Whether its first argument is its highest value.
  [[nodiscard]] bool counts_trials() const { return arguments[0].role == Role::trials; }
  [[nodiscard]] bool has_ends() const { return arguments[0].role >= Role::end; }

  void check_argument(std::size_t k, double x) const {
    constexpr double largest_end = 1e15;  // A double holds every whole number up to 9e15.
    const auto [own, role] = argument(k);
    require(x > 0 || (role != Role::scale && role != Role::shape && role != Role::positive_end),
            "the ", own, role == Role::positive_end ? " end of " : " of ", name,
            " must be positive, not ", x);
    require(role != Role::shape || (x >= allowed_shapes.lower && x <= allowed_shapes.upper), "the ",
            own, " of ", name, " must lie between ", allowed_shapes.lower, " and ",
            allowed_shapes.upper, ", not ", x);
    require(role != Role::whole_end || (x == std::floor(x) && std::abs(x) <= largest_end),
            "the ends of ", name, " must be whole numbers of at most 15 digits, not ", x);
    require(role != Role::trials || (x == std::floor(x) && x >= 1 && x <= allowed_shapes.upper),
            "the ", own, " of ", name, " must be a whole number from 1 to ", allowed_shapes.upper,
            ", not ", x);
    if (role != Role::chance) return;
    require(takes_list() || (x > 0 && x < 1), "the probability of ", name,
            " must lie strictly between 0 and 1, not ", x);
    require(x >= 0, "a probability of ", name, " is negative: ", x);
  }

  void check(Doubles a) const {
    for (std::size_t k = 0; k < a.size(); ++k) check_argument(k, a[k]);
    if (has_ends()) {
      require(a[0] < a[1], "the lower end of ", name, " must be below the upper, but they are ",
              a[0], " and ", a[1]);
    }
    if (!takes_list()) return;
    const double sum = std::accumulate(a.begin(), a.end(), 0.0);
    require(std::abs(sum - 1) <= share_tolerance, "the probabilities of ", name,
            " must sum to 1, but they sum to ", sum);
    require(std::count_if(a.begin(), a.end(), [](double p) { return p > 0; }) >= 2, name,
            " needs at least two positive probabilities");
  }
};

/// A named law with numbers for its arguments.
class LawWithNumbers : public ScalarLaw {
 public:
  LawWithNumbers(const NamedLaw& law, Doubles a)
      : ScalarLaw(law.has_ends()        ? Bounds{a[0], a[1]}
                  : law.counts_trials() ? Bounds{0, a[0]}
                  : law.takes_list()    ? Bounds{1, real(std::ssize(a))}
                                        : law.values,
                  law.kind),
        law_(law),
        a_(a.begin(), a.end()) {}

  [[nodiscard]] Bounds within(Bounds limits) const override {
    Bounds ends = ScalarLaw::within(limits);
    if (!law_.takes_list()) return ends;
    const auto never = [&](double x) { return a_[static_cast<std::size_t>(x) - 1] == 0; };
    while (ends.lower < ends.upper && never(ends.lower)) ++ends.lower;
    while (ends.lower < ends.upper && never(ends.upper)) --ends.upper;
    return ends;
  }
  [[nodiscard]] double log_density(double x) const override {
    return law_.log_density(x, std::vector<Formula>(a_.begin(), a_.end())).number;
  }
  [[nodiscard]] double log_tail(Tail tail, double x) const override {
    return law_.log_tail(tail, x, a_);
  }
  [[nodiscard]] double quantile(Tail tail, double log_p) const override {
    return law_.quantile != nullptr ? law_.quantile(tail, log_p, a_) : not_a_number;
  }

 private:
  const NamedLaw& law_;
  std::vector<double> a_;
};

/// Throws if the arguments are wrong.
inline std::shared_ptr<const ScalarLaw> law_at(const NamedLaw& law, Doubles a) {
  law.check(a);
  return std::make_shared<const LawWithNumbers>(law, a);
}

}  // namespace condflow::detail
