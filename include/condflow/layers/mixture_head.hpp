// The law of one column that a network's head gives, for a tile of rows at once.
//
// A softmax picks one of the atoms, or the rest. The rest is a mixture of Johnson's S_U laws:
//
//     t = (y − μ) / σ,   z = (asinh(c cosh(b) t + sinh b) − b) / c ~ N(0, 1)
//
// c → 0 is the normal law, b = 0 has two heavy tails, and b → ∞ is a lognormal law with its edge.
#pragma once

#include <concepts>
#include <vector>

#include "condflow/detail/normal_tiles.hpp"
#include "condflow/detail/slice.hpp"
#include "condflow/layers/network.hpp"

namespace condflow::detail {

/// The head's columns: a logit for each atom; a shift and a log-stretch for all components; each
/// one's own numbers; then a gate and a proposal for each number of a series' state.
struct MixtureLayout {
  enum Number : std::uint8_t { logit, mean, log_sd, bend, skew, numbers };

  Index atoms = 0;
  Index components = 0;
  Index states = 0;

  [[nodiscard]] Index shift() const { return atoms; }
  [[nodiscard]] Index stretch() const { return atoms + 1; }
  [[nodiscard]] Index of(Index component, Number number) const {
    return atoms + 2 + numbers * component + number;
  }
  [[nodiscard]] Index law_size() const { return components > 0 ? of(components, logit) : atoms; }
  [[nodiscard]] Index size() const { return law_size() + 2 * states; }
};

/// Stands for infinity in the ends of an interval. Its square is finite.
inline constexpr double far_end = 1e12;

/// What was seen in each lane.
template <std::floating_point T>
struct Outcome {
  Tile<T> kind;       ///< An atom's number, the number of atoms for the rest, or −1 for a gap.
  Tile<T> low, high;  ///< The value, or the ends of its cell.
};

template <std::floating_point T>
class MixtureHead {
  using Lanes = Tile<T>;

 public:
  /// `cells`: values stand for intervals, and get their mass. `cut`: the rest has bounds.
  MixtureHead(MixtureLayout layout, bool cells, bool cut)
      : layout_(layout),
        cells_(cells),
        cut_(cut),
        log_chances_(layout.atoms + 1),
        counts_(layout.atoms + 1),
        parts_(static_cast<std::size_t>(layout.components)) {}

  /// Takes the law from a head, and forgets all gradients.
  CONDFLOW_KERNEL void set(Slice<const T> head, const Lanes& lower, const Lanes& upper) {
    set_chances(head);
    counts_.set_zero();
    if (parts_.empty()) return;
    set_parts(head);
    lower_ = lower;
    upper_ = upper;
    log_within_ = cut_ ? log_mass(lower, upper) : 0;
  }

  /// Of each lane's outcome. 0 for a gap.
  [[nodiscard]] Lanes log_density(const Outcome<T>& seen) {
    Lanes sum;
    for (Index a = 0; a < layout_.atoms; ++a) sum.add_product(is(seen, a), log_chances_[a]);
    if (parts_.empty()) return sum;
    const Lanes rest = cells_ ? log_mass(seen.low, seen.high) : log_height(seen.low);
    return sum + is(seen, layout_.atoms) * (log_chances_[layout_.atoms] + rest - log_within_);
  }

  /// Adds weight × the gradient of the last `log_density`, which was of this outcome.
  void add_gradient(const Outcome<T>& seen, const Lanes& weight) {
    for (Index a = 0; a <= layout_.atoms; ++a) counts_[a].add_product(is(seen, a), weight);
    if (parts_.empty()) return;
    const Lanes own = is(seen, layout_.atoms) * weight;
    cells_ ? pull_mass(own) : pull_height(own);
  }

  /// Adds weight × the gradient of the log of the mass between two values.
  void add_mass_gradient(const Lanes& low, const Lanes& high, const Lanes& weight) {
    (void)log_mass(low, high);
    pull_mass(weight);
  }

  /// The derivative of all that was added, by the value that was seen.
  [[nodiscard]] Lanes by_value() const {
    Lanes sum;
    for (const Part& part : parts_) sum -= part.by_mean;
    return sum;
  }

  /// Replaces the head that was set by the derivatives that were added up.
  CONDFLOW_KERNEL void write_gradient(Slice<T> head) {
    Lanes total = parts_.empty() ? 0 : counts_[layout_.atoms];
    for (Index a = 0; a < layout_.atoms; ++a) total += counts_[a];
    for (Index a = 0; a < layout_.atoms; ++a) {
      (counts_[a] - total * safe_exp(log_chances_[a])).store(&head(0, a));
    }
    if (parts_.empty()) return;
    if (cut_) {
      (void)log_mass(lower_, upper_);
      pull_mass(-counts_[layout_.atoms]);
    }
    write_parts(head);
  }

  /// Of the atom, or for the number of atoms of the rest.
  [[nodiscard]] const Lanes& log_chance(Index kind) const { return log_chances_[kind]; }

  [[nodiscard]] const Lanes& lower() const { return lower_; }
  [[nodiscard]] const Lanes& upper() const { return upper_; }
  /// The mixture's mass within those bounds.
  [[nodiscard]] const Lanes& log_within() const { return log_within_; }

  /// The mixture's log-density, before it is cut.
  [[nodiscard]] CONDFLOW_KERNEL Lanes log_height(const Lanes& y) {
    for (Part& part : parts_) {
      part.low = bent(part, y);
      part.share = part.log_peak - T(0.5) * part.low.z.square();
      part.factor = part.low.flatness;
    }
    return log_total();
  }

  /// And its mass between two values.
  [[nodiscard]] CONDFLOW_KERNEL Lanes log_mass(const Lanes& low, const Lanes& high) {
    // The ends of a narrower interval would cancel, so it takes its share of one this wide, in sd.
    constexpr T narrowest = sizeof(T) > 4 ? T(2e-5) : T(0.03);
    for (Part& part : parts_) {
      const Lanes width = (high - low).max(T(1e-30));
      const Lanes spare = (narrowest / part.precision - width).max(0);
      part.low = bent(part, low - T(0.5) * spare);
      part.high = bent(part, high + T(0.5) * spare);
      part.mass = CutMass<T>(part.low.z, part.high.z);
      part.share = part.log_weight + part.mass.log_mass;
      part.factor = width / (width + spare);
    }
    return log_total();
  }

  struct Tail {
    Lanes log_mass;
    Lanes hazard;  ///< The density, over that mass.
  };

  /// The mixture's mass above y where `side` is 1, and below it where that is −1.
  [[nodiscard]] CONDFLOW_KERNEL Tail tail(const Lanes& y, const Lanes& side) {
    for (Part& part : parts_) {
      part.low = bent(part, y);
      const Lanes z = side * part.low.z;
      const Lanes inside = step_of(-z);
      const Lanes height = safe_exp(T(-0.5) * z.min(0).square());
      part.factor = T(root_two_pi) * inside + (1 - 2 * inside) * height * mills_ratio(z.abs());
      part.share = part.log_weight - T(0.5) * z.max(0).square() - T(log_root_two_pi);
      part.hazard = height * part.cosh * part.precision * part.low.flatness / part.factor;
    }
    Tail found{log_total(), 0};
    for (const Part& part : parts_) found.hazard.add_product(part.share, part.hazard);
    return found;
  }

  struct Bracket {
    Lanes low = T(far_end), high = T(-far_end), guess;
  };

  /// The mixture's value at z lies between those of its components.
  [[nodiscard]] Bracket bracket(const Lanes& z) const {
    Bracket range;
    for (const Part& part : parts_) {
      const Lanes power = (part.bend * z + part.skew).min(40).max(-40).exp();
      const Lanes t = (T(0.5) * (power - power.inverse()) - part.sinh) / (part.bend * part.cosh);
      const Lanes y = (part.mean + t / part.precision).min(T(far_end)).max(T(-far_end));
      range = {range.low.min(y), range.high.max(y), range.guess + safe_exp(part.log_weight) * y};
    }
    return range;
  }

 private:
  // log c lies in this range: from a law that float cannot tell from the normal one, to tails that
  // are heavier than Cauchy's for as far as a table reaches.
  static constexpr T least_log_bend = T(-4.5);
  static constexpr T log_bend_span = T(5.8);
  static constexpr T largest_skew = 8;
  static constexpr T largest_log_scale = 12;

  struct Bent {
    Lanes t, w, flatness, z;  // w is asinh's argument, and flatness its slope
  };

  struct Part {
    Lanes log_weight, mean, precision, bend, bend_gate, skew, skew_slope, cosh, sinh, log_peak;
    Bent low, high;  // of the last value or interval
    CutMass<T> mass;
    Lanes factor, share, hazard;
    Lanes by_logit, by_mean, by_log_sd, by_log_bend, by_skew;
  };

  static Lanes get(Slice<const T> head, Index j) { return Lanes::load(&head(0, j)); }
  static Lanes limited(const Lanes& a) { return a.min(largest_log_scale).max(-largest_log_scale); }

  static Lanes is(const Outcome<T>& seen, Index kind) {
    return (1 - (seen.kind - static_cast<T>(kind)).abs()).max(0);
  }

  void set_chances(Slice<const T> head) {
    log_chances_.set_zero();
    if (layout_.atoms == 0) return;
    const Index kinds = layout_.atoms + (parts_.empty() ? 0 : 1);
    for (Index a = 0; a < layout_.atoms; ++a) log_chances_[a] = get(head, a);
    normalise(kinds, [&](Index a) -> Lanes& { return log_chances_[a]; });
  }

  template <std::invocable<Index> Logit>
  static void normalise(Index count, const Logit& logit) {
    Lanes top = logit(0);
    for (Index k = 1; k < count; ++k) top = top.max(logit(k));
    Lanes sum;
    for (Index k = 0; k < count; ++k) sum += safe_exp(logit(k) - top);
    if (count > 1) top += sum.log();
    for (Index k = 0; k < count; ++k) logit(k) -= top;
  }

  void set_parts(Slice<const T> head) {
    using Layout = MixtureLayout;
    const Lanes log_stretch = limited(get(head, layout_.stretch()));
    stretch_ = log_stretch.exp();
    for (Index k = 0; k < layout_.components; ++k) {
      at(parts_, k).log_weight = get(head, layout_.of(k, Layout::logit));
    }
    normalise(layout_.components, [&](Index k) -> Lanes& { return at(parts_, k).log_weight; });
    for (Index k = 0; k < layout_.components; ++k) {
      Part& part = at(parts_, k);
      const Lanes log_scale = log_stretch + limited(get(head, layout_.of(k, Layout::log_sd)));
      part.mean = get(head, layout_.shift()) + stretch_ * get(head, layout_.of(k, Layout::mean));
      part.precision = (-log_scale).exp();
      part.bend_gate = sigmoid(get(head, layout_.of(k, Layout::bend)));
      part.bend = (least_log_bend + log_bend_span * part.bend_gate).exp();
      const Lanes raw = get(head, layout_.of(k, Layout::skew));
      const Lanes damping = (1 + (raw * (1 / largest_skew)).square()).sqrt().inverse();
      part.skew = raw * damping;
      part.skew_slope = damping * damping.square();
      const Lanes power = part.skew.exp();
      part.cosh = T(0.5) * (power + power.inverse());
      part.sinh = power - part.cosh;
      part.log_peak = part.log_weight - log_scale + part.cosh.log() - T(log_root_two_pi);
      part.by_logit = part.by_mean = part.by_log_sd = part.by_log_bend = part.by_skew = 0;
    }
  }

  static Bent bent(const Part& part, const Lanes& y) {
    const Lanes t = ((y - part.mean) * part.precision).min(T(far_end)).max(T(-far_end));
    const Lanes w = part.bend * part.cosh * t + part.sinh;
    const Lanes root = (1 + w.square()).sqrt();
    return {t, w, root.inverse(), (sign_of(w) * (w.abs() + root).log() - part.skew) / part.bend};
  }

  /// log Σ factor × exp(share). Leaves each part's share of that sum.
  Lanes log_total() {
    Lanes top = parts_.front().share;
    for (const Part& part : parts_) top = top.max(part.share);
    Lanes sum = T(1e-37);
    for (Part& part : parts_) {
      part.share = safe_exp(part.share - top) * part.factor;
      sum += part.share;
    }
    const Lanes inverse = sum.inverse();
    for (Part& part : parts_) part.share *= inverse;
    return top + sum.log();
  }

  /// Takes a derivative by z, and a further one by w, back to the part's numbers.
  static void pull(Part& part, const Bent& at_end, const Lanes& by_z, const Lanes& further) {
    Lanes by_w = further;
    const Lanes by_asinh = by_z / part.bend;
    by_w.add_product(by_asinh, at_end.flatness);
    const Lanes by_t = by_w * part.bend * part.cosh;
    part.by_mean -= by_t * part.precision;
    part.by_log_sd -= by_t * at_end.t;
    part.by_log_bend += by_t * at_end.t - by_z * at_end.z;
    part.by_skew += by_w * (part.bend * part.sinh * at_end.t + part.cosh) - by_asinh;
  }

  CONDFLOW_KERNEL void pull_height(const Lanes& weight) {
    for (Part& part : parts_) {
      const Lanes own = weight * part.share;
      pull(part, part.low, -own * part.low.z, -own * part.low.w * part.low.flatness.square());
      part.by_logit += own;
      part.by_log_sd -= own;
      part.by_skew += own * part.sinh / part.cosh;
    }
  }

  CONDFLOW_KERNEL void pull_mass(const Lanes& weight) {
    for (Part& part : parts_) {
      const Lanes own = weight * part.share;
      pull(part, part.low, own * part.mass.by_lower, 0);
      pull(part, part.high, own * part.mass.by_upper, 0);
      part.by_logit += own;
    }
  }

  void write_parts(Slice<T> head) const {
    using Layout = MixtureLayout;
    Lanes total, by_shift, by_stretch;
    for (const Part& part : parts_) total += part.by_logit;
    for (Index k = 0; k < layout_.components; ++k) {
      const Part& part = at(parts_, k);
      const auto put = [&](MixtureLayout::Number number, const Lanes& value) {
        value.store(&head(0, layout_.of(k, number)));
      };
      by_shift += part.by_mean;
      by_stretch +=
          part.by_log_sd + part.by_mean * stretch_ * get(head, layout_.of(k, Layout::mean));
      put(Layout::logit, part.by_logit - total * safe_exp(part.log_weight));
      put(Layout::mean, part.by_mean * stretch_);
      put(Layout::log_sd, part.by_log_sd);
      put(Layout::bend, part.by_log_bend * log_bend_span * part.bend_gate * (1 - part.bend_gate));
      put(Layout::skew, part.by_skew * part.skew_slope);
    }
    by_shift.store(&head(0, layout_.shift()));
    by_stretch.store(&head(0, layout_.stretch()));
  }

  MixtureLayout layout_;
  bool cells_, cut_;
  Tiles<T> log_chances_, counts_;
  std::vector<Part> parts_;
  Lanes stretch_, lower_, upper_, log_within_;
};

}  // namespace condflow::detail
