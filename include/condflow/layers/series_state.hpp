#pragma once

#include <concepts>

#include "condflow/layers/mixture.hpp"

namespace condflow::detail {

/// What a column's network hands from step to step, for a tile of series. Where the steps fall into
/// kinds, such as the pairs of options in a learning task, the last few numbers are kept apart for
/// each kind, in its slot. Derivatives by the state are passed back in the same way.
template <std::floating_point T>
class SeriesState {
 public:
  static constexpr Index numbers_in_a_slot = 4;

  explicit SeriesState(const MixtureColumn& column)
      : layout_(column.layout()),
        given_(column.given()),
        now_(column.states),
        shelf_(zeros<T>(column.slots > 1 ? numbers_in_a_slot * column.slots : 0, lanes<T>)) {}

  void clear() {
    now_.set_zero();
    shelf_.setZero();
  }

  /// Before a step, with each lane's slot.
  void select(const Tile<T>& slots) {
    const Index first = now_.size() - numbers_in_a_slot;
    for (Index i = 0; i < lanes<T> && shelf_.size() > 0; ++i) {
      if (slots[i] == slots_[i]) continue;
      for (Index j = 0; j < numbers_in_a_slot; ++j) {
        shelf_(static_cast<Index>(slots_[i]) * numbers_in_a_slot + j, i) = now_[first + j][i];
        now_[first + j].set(i, shelf_(static_cast<Index>(slots[i]) * numbers_in_a_slot + j, i));
      }
    }
    slots_ = slots;
  }

  /// Passes a tile through the network, whose inputs have their features. Each number then moves
  /// toward its proposal as its gate says.
  void forward(NetworkPass<T>& pass, Index tile = 0) {
    const Slice<T> inputs = pass.inputs(tile);
    for (Index j = 0; j < now_.size(); ++j) now_[j].store(&inputs(0, given_ + j));
    pass.forward(tile);
    const Slice<T> head = pass.head(tile);
    for (Index j = 0; j < now_.size(); ++j) {
      const Tile<T> proposal = Tile<T>::load(proposals(head, j));
      now_[j] = now_[j] +
                sigmoid(Tile<T>::load(gates(head, j))) * (damping(proposal) * proposal - now_[j]);
    }
  }

  /// The way back through that step, for a state that holds derivatives. The tile's head has those
  /// by the law. Returns those by the network's inputs.
  Slice<T> backward(NetworkPass<T>& pass, Index tile) {
    constexpr T largest_pull = 30;  // an unstable state would multiply it without end
    const Slice<T> head = pass.head(tile);
    for (Index j = 0; j < now_.size(); ++j) {
      const Tile<T> gate = sigmoid(Tile<T>::load(gates(head, j)));
      const Tile<T> proposal = Tile<T>::load(proposals(head, j));
      const Tile<T> damped = damping(proposal);
      const Tile<T> move =
          gate * (damped * proposal - Tile<T>::load(&pass.inputs(tile)(0, given_ + j)));
      (now_[j] * move * (1 - gate)).store(gates(head, j));
      (now_[j] * gate * damped * damped.square()).store(proposals(head, j));
      now_[j] = now_[j] * (1 - gate);
    }
    pass.backward(tile);
    const Slice<T> by_inputs = pass.input_gradient(tile);
    for (Index j = 0; j < now_.size(); ++j)
      now_[j] =
          (now_[j] + Tile<T>::load(&by_inputs(0, given_ + j))).min(largest_pull).max(-largest_pull);
    return by_inputs;
  }

 private:
  /// Keeps a proposal within ±2, smoothly, so that no state feeds on itself for long.
  static Tile<T> damping(const Tile<T>& proposal) {
    return (1 + T(0.25) * proposal.square()).sqrt().inverse();
  }

  [[nodiscard]] T* gates(Slice<T> head, Index j) const { return &head(0, layout_.law_size() + j); }
  [[nodiscard]] T* proposals(Slice<T> head, Index j) const {
    return gates(head, layout_.states + j);
  }

  MixtureLayout layout_;
  Index given_;
  Tiles<T> now_;
  Tile<T> slots_;
  Eigen::MatrixX<T> shelf_;  // the slots that are not in use, with a column for each lane
};

}  // namespace condflow::detail
