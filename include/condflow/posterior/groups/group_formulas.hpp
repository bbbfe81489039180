#pragma once

#include <algorithm>
#include <concepts>
#include <vector>

#include "condflow/posterior/groups/place_on_line.hpp"
#include "condflow/posterior/groups/softplus.hpp"
#include "condflow/study/hierarchy.hpp"

namespace condflow::detail {

/// A square matrix of formulas, by rows.
using FormulaMatrix = std::vector<std::vector<Formula>>;

/// The lower triangle L with L Lᵀ = A, from that of A.
inline FormulaMatrix cholesky_of(FormulaMatrix a) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      for (std::size_t k = 0; k < j; ++k) a[i][j] -= a[i][k] * a[j][k];
      a[i][j] = j < i ? a[i][j] / a[j][j] : sqrt(a[i][j]);
    }
  }
  return a;
}

/// A hierarchy's prior as formulas, in two kinds of coordinates.
///
/// In centred ones each continuous parameter is its place on the line: θ for the shared ones, and v
/// for a group's. Given θ, v has a prior like N(m, Λ⁻¹), and its likelihood is like
/// exp((h + C θ)ᵀ v − ½ vᵀ P v), with a `pull` that the warm-up measures for each group. So
///
///     v = m + R⁻ᵀ (R⁻¹ (h + C θ − P m) + u),    R Rᵀ = Λ + P,
///
/// has a standard u whose posterior is nearly N(0, I), whatever θ is. That is non-centred where the
/// prior outweighs the data, and centred where the data do. A poor pull only costs efficiency.
/// With several factors this is done for each in turn, and the likelihood of one takes in those
/// after it, at fixed u. Where v is a logarithm, all this is done to the w of a `Softplus`.
class GroupFormulas {
 public:
  /// A parameter that has a coordinate.
  struct Coordinate {
    Index parameter;
    Index scope;
    bool whole;
    Formula centred;          ///< An input: θ, v or the whole number.
    Formula standard{};       ///< An input: u for a v, and else the same as `centred`.
    Formula from_standard{};  ///< `centred`, given the standard coordinates.
    Formula to_standard{};    ///< And the other way.
    Formula from_values{};    ///< `centred`, given `given_values`.

    bool is_logarithm = false;  ///< Of its distance from its one bound.

    [[nodiscard]] bool is_pulled() const { return scope > 0 && !whole; }
  };

  /// Inputs, for one v of each group.
  struct Pull {
    Index coordinate;
    Formula linear;                  ///< h
    std::vector<Formula> precision;  ///< Its row of P, up to the diagonal.
    std::vector<Formula> coupling;   ///< Its row of C, for the `coupled` coordinates.
    std::optional<Softplus<Formula>> softplus{};
    Formula spread{};  ///< Not an input: its sd under Λ + P, given all the others.
  };

  /// What belongs to one scope: the shared parameters, or those of a factor's levels.
  struct Stage {
    Formula prior{};      ///< The log-density of its centred coordinates, for each level.
    Formula log_slope{};  ///< log |∂v/∂u|
    std::vector<Pull> pulls{};
  };

  FormulaGraph graph;
  std::vector<Coordinate> coordinates;  ///< θ, then v stage by stage, and then the whole numbers.
  std::vector<Formula> values;          ///< Of each parameter, given the centred coordinates.
  std::vector<Formula> given_values;    ///< Inputs, one for each parameter.
  std::vector<Stage> stages;
  std::vector<Index> coupled;  ///< The θ that the likelihood sees even at a fixed v.

  explicit GroupFormulas(const Hierarchy& hierarchy)
      : stages(static_cast<std::size_t>(hierarchy.cell_scope())), hierarchy_(hierarchy) {
    for (Index j = 0; j < hierarchy.one_cell().size(); ++j)
      given_values.push_back(input(hierarchy.scope_of(j)));
    add_prior();
    add_way_back();
    add_pulls();
    for (Index scope = 0; scope < std::ssize(stages); ++scope) {
      Stage& stage = at(stages, scope);
      if (!stage.pulls.empty()) add_standard_coordinates(scope);
      stage.prior = graph.in_scope(stage.prior, scope);
      stage.log_slope = graph.in_scope(stage.log_slope, scope);
    }
  }

 private:
  using Room = Interval<Formula>;

  Formula input(Index scope, bool has_slope = false) { return graph.add({scope, has_slope}); }

  /// Walks through the prior, with choose(j, law, room) for each parameter that has a coordinate.
  template <std::invocable<Index, const Conditional&, const Room&> Choose>
  PriorWalk walk(const Choose& choose) {
    const auto value = [&](Index j, const Conditional& law,
                           const PriorWalk::Values& earlier) -> Formula {
      if (law.named == &laws::covariate) return at(given_values, j);
      const Bounds bounds = at(hierarchy_.one_cell().support().bounds, j);
      return law.implied ? *law.implied
                         : choose(j, law, room_of(j, law, bounds, hierarchy_.file(), earlier));
    };
    const auto view = [&](Formula parent, Index j) {
      return graph.scope_of(parent) > 0 ? graph.in_scope(parent, hierarchy_.scope_of(j)) : parent;
    };
    return {hierarchy_.file(), value, view};
  }

  Coordinate& coordinate_of(Index j) {
    return *std::find_if(coordinates.begin(), coordinates.end(),
                         [j](const Coordinate& each) { return each.parameter == j; });
  }

  void add_prior() {
    const PriorWalk prior = walk([&](Index j, const Conditional& law, const Room& room) {
      const Index scope = hierarchy_.scope_of(j);
      const bool whole = at(hierarchy_.one_cell().support().kinds, j) == Support::Kind::whole;
      const Formula centred = input(scope, !whole);
      coordinates.push_back({j, scope, whole, centred, centred, centred, centred});
      coordinates.back().is_logarithm = room.lower.has_value() != room.upper.has_value();
      const Room::Placed x = whole ? Room::Placed{centred, 0} : room.from_line(centred);
      at(stages, scope).prior += whole ? law.log_inside(centred) : x.log_slope;
      return x.value;
    });
    stages[0].prior += prior.log_in_order();
    for (Index j = 0; j < hierarchy_.one_cell().size(); ++j) {
      values.push_back(graph.stored(prior.value(j)));
      if (prior.law(j).named == nullptr || hierarchy_.file().is_covariate(j)) continue;
      at(stages, hierarchy_.scope_of(j)).prior += prior.law(j).log_density(prior.value(j));
    }
    std::stable_sort(coordinates.begin(), coordinates.end(), [](const auto& a, const auto& b) {
      return std::pair(a.whole, a.scope) < std::pair(b.whole, b.scope);
    });
  }

  void add_way_back() {
    walk([&](Index j, const Conditional& /*law*/, const Room& room) {
      Coordinate& own = coordinate_of(j);
      own.from_values = own.whole ? at(given_values, j) : room.to_line(at(given_values, j));
      return at(given_values, j);
    });
  }

  void add_pulls() {
    std::vector<bool> seen(graph.nodes().size());
    for (const Index j : hierarchy_.input_parameters()) at(seen, at(values, j).id) = true;
    for (Index id = std::ssize(seen) - 1; id >= 0; --id) {
      if (!at(seen, id)) continue;
      for (const Index operand : at(graph.nodes(), id).operands) at(seen, operand) = true;
    }
    for (Index c = 0; c < std::ssize(coordinates); ++c) {
      const Coordinate& own = at(coordinates, c);
      if (!own.whole && own.scope == 0 && at(seen, own.centred.id)) coupled.push_back(c);
      if (!own.is_pulled()) continue;
      std::vector<Pull>& pulls = at(stages, own.scope).pulls;
      Pull pull{c, input(own.scope), {}, {}};
      while (pull.precision.size() <= pulls.size()) pull.precision.push_back(input(own.scope));
      while (pull.coupling.size() < coupled.size()) pull.coupling.push_back(input(own.scope));
      if (own.is_logarithm)
        pull.softplus = {graph.add({.scope = own.scope, .initial = no_threshold})};
      pulls.push_back(std::move(pull));
    }
  }

  /// A normal law like each v's, if the earlier v are at `places`, or else at their own centres.
  std::vector<NormalGuess> guesses_at(Index scope, const std::vector<Formula>& places) {
    std::vector<NormalGuess> guesses;
    walk([&](Index j, const Conditional& law, const Room& room) {
      if (!coordinate_of(j).is_pulled() || coordinate_of(j).scope != scope) return at(values, j);
      guesses.push_back(guess_on_line(law, room));
      const std::size_t k = guesses.size() - 1;
      return room.from_line(places.empty() ? guesses[k].centre : places[k]).value;
    });
    return guesses;
  }

  /// Λ = Wᵀ W, where row k of W (v − m) is vₖ less the shift that earlier v give it, over its
  /// spread.
  FormulaMatrix prior_precision(Index scope, const std::vector<NormalGuess>& guesses) {
    constexpr double secant = 0.1;  // in spreads: short, and far above rounding
    const std::size_t size = guesses.size();
    FormulaMatrix w(size, std::vector<Formula>(size));
    for (std::size_t l = 0; l < size; ++l) {
      std::vector<Formula> places;
      for (const NormalGuess& guess : guesses) places.push_back(guess.centre);
      const Formula shift = secant * guesses[l].spread;
      places[l] += shift;
      const std::vector<NormalGuess> shifted = guesses_at(scope, places);
      w[l][l] = 1 / guesses[l].spread;
      for (std::size_t k = l + 1; k < size; ++k) {
        w[k][l] = (guesses[k].centre - shifted[k].centre) / shift / guesses[k].spread;
      }
    }
    FormulaMatrix precision(size, std::vector<Formula>(size));
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t l = 0; l <= k; ++l) {
        for (std::size_t row = k; row < size; ++row) precision[k][l] += w[row][k] * w[row][l];
      }
    }
    return precision;
  }

  /// Takes the prior's centres and precision from v to w, by the slope at the centre.
  static void straighten(const std::vector<Pull>& pulls, std::vector<NormalGuess>& guesses,
                         FormulaMatrix& precision) {
    for (std::size_t k = 0; k < pulls.size(); ++k) {
      const std::optional<Softplus<Formula>>& softplus = pulls[k].softplus;
      if (!softplus) continue;
      const Formula slope = softplus->slope(guesses[k].centre);
      guesses[k].centre = softplus->straightened(guesses[k].centre);
      for (std::size_t l = 0; l < pulls.size(); ++l) {
        precision[k][l] = precision[k][l] * slope;
        precision[l][k] = precision[l][k] * slope;
      }
    }
  }

  /// R⁻¹ (h + C θ − P m)
  std::vector<Formula> standard_shift(const std::vector<Pull>& pulls,
                                      const std::vector<NormalGuess>& guesses,
                                      const FormulaMatrix& root) {
    std::vector<Formula> shift;
    for (std::size_t k = 0; k < pulls.size(); ++k) {
      Formula sum = pulls[k].linear;
      for (std::size_t s = 0; s < coupled.size(); ++s) {
        sum += pulls[k].coupling[s] * at(coordinates, coupled[s]).centred;
      }
      for (std::size_t l = 0; l < pulls.size(); ++l) {
        sum -= pulls[std::max(k, l)].precision[std::min(k, l)] * guesses[l].centre;
        if (l < k) sum -= root[k][l] * shift[l];
      }
      shift.push_back(sum / root[k][k]);
    }
    return shift;
  }

  void add_standard_coordinates(Index scope) {
    std::vector<Pull>& pulls = at(stages, scope).pulls;
    Formula& log_slope = at(stages, scope).log_slope;
    const std::size_t size = pulls.size();
    std::vector<NormalGuess> guesses = guesses_at(scope, {});
    FormulaMatrix precision = prior_precision(scope, guesses);
    straighten(pulls, guesses, precision);
    for (std::size_t k = 0; k < size; ++k) {
      for (std::size_t l = 0; l <= k; ++l) precision[k][l] += pulls[k].precision[l];
      pulls[k].spread = 1 / sqrt(precision[k][k]);
    }
    const FormulaMatrix root = cholesky_of(std::move(precision));
    const std::vector<Formula> shift = standard_shift(pulls, guesses, root);
    std::vector<Formula> offsets(size);  // v − m
    for (std::size_t k = size; k-- > 0;) {
      Coordinate& own = at(coordinates, pulls[k].coordinate);
      own.standard = input(scope, true);
      own.to_standard = -shift[k];
      Formula sum = shift[k] + own.standard;
      for (std::size_t l = k; l < size; ++l) {
        const Formula v = at(coordinates, pulls[l].coordinate).centred;
        const std::optional<Softplus<Formula>>& softplus = pulls[l].softplus;
        own.to_standard +=
            root[l][k] * ((softplus ? softplus->straightened(v) : v) - guesses[l].centre);
        if (l > k) sum -= root[l][k] * offsets[l];
      }
      offsets[k] = sum / root[k][k];
      own.from_standard = guesses[k].centre + offsets[k];
      log_slope -= log(root[k][k]);
      if (const std::optional<Softplus<Formula>>& softplus = pulls[k].softplus) {
        own.from_standard = softplus->logarithm(own.from_standard);
        log_slope += log(softplus->slope(own.from_standard));
      }
    }
  }

  const Hierarchy& hierarchy_;
};

}  // namespace condflow::detail
