// The network of a mixture column. Each layer sees the inputs and all layers before it:
//
//     p = (A x) ∘ (B x),   h = SiLU(C x),   g = SiLU(D [x, p, h]),   head = E [x, p, h, g]
//
// So a regression, and a parameter times a condition, are exact, where a perceptron only nears
// them.
#pragma once

#include <concepts>
#include <utility>

#include "condflow/detail/product.hpp"
#include "condflow/layers/network.hpp"

namespace condflow::detail {

/// Each matrix has a first row of biases, then a row for each value that it sees.
template <std::floating_point T = float>
struct GatedNetwork {
  Eigen::MatrixX<T> first;   ///< A, B and C, side by side.
  Eigen::MatrixX<T> second;  ///< D
  Eigen::MatrixX<T> last;    ///< E

  [[nodiscard]] Index inputs() const { return first.rows() - 1; }
  [[nodiscard]] Index products() const { return first.cols() - (second.rows() - first.rows()); }
  [[nodiscard]] Index hidden() const { return first.cols() - 2 * products(); }
  [[nodiscard]] Index outputs() const { return last.cols(); }

  template <std::floating_point U>
  [[nodiscard]] GatedNetwork<U> in() const {
    return {matrix_of<U>(first), matrix_of<U>(second), matrix_of<U>(last)};
  }
};

/// Room for some tiles of rows to pass through a network, forward and back.
template <std::floating_point T>
class NetworkPass {
 public:
  /// The network must outlive this. Its weights may change.
  explicit NetworkPass(const GatedNetwork<T>& network, Index tiles = 1)
      : network_(network),
        values_(room(tiles, network.last.rows())),
        first_(room(tiles, network.first.cols())),
        second_(room(tiles, network.second.cols())),
        head_(room(tiles, network.outputs())),
        pulls_(room(1, network.last.rows())),
        spare_(room(1, network.second.rows())) {
    std::fill_n(values_.data(), values_.rows(), T(1));
  }

  [[nodiscard]] Slice<T> inputs(Index tile = 0) {
    return columns_of(part(values_, tile), 1, network_.inputs());
  }

  [[nodiscard]] Slice<T> head(Index tile = 0) { return part(head_, tile); }

  CONDFLOW_KERNEL void forward(Index tile = 0) {
    const Slice<T> values = part(values_, tile);
    const Slice<T> first = part(first_, tile);
    const Index p = network_.products();
    const Index start = network_.first.rows();
    through(values, network_.first, first);
    for (Index j = 0; j < p; ++j) (get(first, j) * get(first, p + j)).store(&values(0, start + j));
    activate(columns_of(first, 2 * p, network_.hidden()), values, start + p);
    through(values, network_.second, part(second_, tile));
    activate(part(second_, tile), values, network_.second.rows());
    through(values, network_.last, head(tile));
  }

  /// The head must hold a sum's derivatives by it. Leaves those by the layers' sums.
  CONDFLOW_KERNEL void backward(Index tile = 0) {
    const Slice<T> pulls = part(pulls_, 0);
    const Slice<T> first = part(first_, tile);
    const Index p = network_.products();
    const Index start = network_.first.rows();
    back_through(head(tile), network_.last, pulls);
    scale_slopes(part(second_, tile), network_.second.rows());
    add_pulls(part(second_, tile), network_.second);
    scale_slopes(columns_of(first, 2 * p, network_.hidden()), start + p);
    for (Index j = 0; j < p; ++j) {
      const Tile<T> left = get(first, j);
      (get(pulls, start + j) * get(first, p + j)).store(&first(0, j));
      (get(pulls, start + j) * left).store(&first(0, p + j));
    }
  }

  /// The derivatives by the inputs, right after `backward` on this tile.
  [[nodiscard]] CONDFLOW_KERNEL Slice<T> input_gradient(Index tile = 0) {
    add_pulls(part(first_, tile), network_.first);
    return columns_of(part(pulls_, 0), 1, network_.inputs());
  }

  /// The derivatives by the weights, after `backward` on each of the first tiles.
  [[nodiscard]] GatedNetwork<T> weight_gradient(Index tiles) const {
    const auto of = [&](const Eigen::MatrixX<T>& weights, const Eigen::MatrixX<T>& pulls) {
      return cross_product<T>(columns_of(rows_of(values_, 0, tiles * lanes<T>), 0, weights.rows()),
                              rows_of(pulls, 0, tiles * lanes<T>));
    };
    return {of(network_.first, first_), of(network_.second, second_), of(network_.last, head_)};
  }

 private:
  /// The spare half tile keeps columns from meeting in the same lines of the cache.
  static Eigen::MatrixX<T> room(Index tiles, Index columns) {
    return zeros<T>(tiles * lanes<T> + (tiles > 1 ? lanes<T> / 2 : 0), columns);
  }

  static Slice<T> part(Eigen::MatrixX<T>& all, Index tile) {
    return rows_of(all, tile * lanes<T>, lanes<T>);
  }

  static Tile<T> get(Slice<T> tiles, Index j) { return Tile<T>::load(&tiles(0, j)); }

  [[gnu::noinline]] static void multiply_tile(Slice<const T> a, RightFactor<T> b, Slice<T> out) {
    constexpr Index height = Panel<T>::size;
    for (Index i = 0; i < lanes<T>; i += height) {
      multiply_panel<T, Panel<T>>(rows_of(a, i, height), b, rows_of(out, i, height),
                                  std::make_index_sequence<6>{});
    }
  }

  static void through(Slice<T> values, const Eigen::MatrixX<T>& weights, Slice<T> sums) {
    multiply_tile(columns_of(values, 0, weights.rows()), {weights.data(), 1, weights.rows()}, sums);
  }

  static void back_through(Slice<T> pulls, const Eigen::MatrixX<T>& weights, Slice<T> out) {
    multiply_tile(pulls, {weights.data(), weights.rows(), 1}, columns_of(out, 0, weights.rows()));
  }

  void add_pulls(Slice<T> later, const Eigen::MatrixX<T>& weights) {
    if (later.cols() == 0) return;
    back_through(later, weights, spare_);
    for (Index j = 0; j < weights.rows(); ++j)
      (get(pulls_, j) + get(spare_, j)).store(&pulls_(0, j));
  }

  /// Puts SiLU of the sums among the values, and its slopes in their place.
  static void activate(Slice<T> sums, Slice<T> values, Index start) {
    for (Index j = 0; j < sums.cols(); ++j) {
      const Tile<T> a = get(sums, j);
      const Tile<T> gate = sigmoid(a);
      (a * gate).store(&values(0, start + j));
      (gate + a * gate * (1 - gate)).store(&sums(0, j));
    }
  }

  void scale_slopes(Slice<T> slopes, Index start) {
    for (Index j = 0; j < slopes.cols(); ++j) {
      (get(slopes, j) * get(pulls_, start + j)).store(&slopes(0, j));
    }
  }

  const GatedNetwork<T>& network_;
  Eigen::MatrixX<T> values_;  // 1, x, p, h, g
  Eigen::MatrixX<T> first_, second_, head_, pulls_, spare_;
};

}  // namespace condflow::detail
