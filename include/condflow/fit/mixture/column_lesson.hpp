// What the network of a mixture column learns from. A series is trained back through the steps of a
// batch.
#pragma once

#include <algorithm>
#include <vector>

#include "condflow/fit/mixture/examples.hpp"
#include "condflow/fit/training/lesson.hpp"
#include "condflow/layers/series_state.hpp"

namespace condflow::detail {

inline Network layers_of(GatedNetwork<> network) {
  Network layers;
  for (MatrixXf* layer : {&network.first, &network.second, &network.last})
    layers.push_back(std::move(*layer));
  return layers;
}

inline GatedNetwork<> gated(const Network& layers) { return {layers[0], layers[1], layers[2]}; }

/// Passes bundles of examples through a column's network.
class BundlePass {
 public:
  SeriesState<float> state;  ///< After the last step.

  BundlePass(const MixtureColumn& column, const GatedNetwork<>& network,
             const MixtureExamples& examples, Index place, Index tiles)
      : state(column),
        examples_(examples),
        place_(place),
        layout_(column.layout()),
        given_(column.given()),
        pass_(network, tiles),
        head_(column.head<float>()),
        by_state_(column),
        slots_(tiles) {}

  /// The sum of the log-densities of a step, which must follow the last one or be a first.
  double score(Index bundle, Index step, Index tile = 0) {
    const Slice<float> inputs = pass_.inputs(tile);
    const Slice<const float> features = examples_.features(bundle, step);
    for (Index j = 0; j < given_; ++j) Floats::load(&features(0, j)).store(&inputs(0, j));
    if (step == 0) state.clear();
    state.select(slots_[tile] = examples_.slots(bundle, step));
    state.forward(pass_, tile);
    const Slice<const float> targets = examples_.targets(bundle, step, place_);
    const auto target = [&](Seen::Column j) { return Floats::load(&targets(0, j)); };
    head_.set(pass_.head(tile), target(Seen::lower), target(Seen::upper));
    seen_ = {target(Seen::kind), target(Seen::low), target(Seen::high)};
    log_density_ = head_.log_density(seen_);
    return static_cast<double>(log_density_.max(worst_score).sum());
  }

  /// The same, and leaves the loss's derivatives in the tile's head.
  double learn(Index bundle, Index step, Index tile) {
    const double sum = score(bundle, step, tile);
    // A wild row pulls no harder than one that is merely far out.
    head_.add_gradient(seen_, worst_score / (-log_density_).max(-worst_score));
    head_.write_gradient(pass_.head(tile));
    return sum;
  }

  /// The loss's gradient in the weights. `first` tells which tiles began their bundles.
  GatedNetwork<> gradient(const std::vector<bool>& first) {
    by_state_.clear();
    for (Index tile = std::ssize(first) - 1; tile >= 0; --tile) {
      if (layout_.states == 0) {
        pass_.backward(tile);
        continue;
      }
      by_state_.select(slots_[tile]);
      by_state_.backward(pass_, tile);
      if (at(first, tile)) by_state_.clear();
    }
    return pass_.weight_gradient(std::ssize(first));
  }

 private:
  using Floats = Tile<float>;
  static constexpr float worst_score = -50;

  const MixtureExamples& examples_;
  Index place_;
  MixtureLayout layout_;
  Index given_;
  NetworkPass<float> pass_;
  MixtureHead<float> head_;
  SeriesState<float> by_state_;
  Tiles<float> slots_;  // of each tile
  Outcome<float> seen_;
  Floats log_density_;
};

/// The column at `place` in its layer, on the listed bundles. None of those may be only gaps.
class ColumnLesson final : public Lesson {
 public:
  /// `rigid` is as in `MixtureShape`.
  ColumnLesson(const MixtureColumn& column, bool rigid, const MixtureExamples& examples,
               Index place, std::vector<Index> bundles, Index most_tiles, Rng rng)
      : Lesson(std::move(bundles), rng),
        network_(column.network),
        layout_(column.layout()),
        rigid_(rigid),
        tiles_(examples),
        readers_(bundles_at_once, Reader{SeriesState<float>(column)}),
        pass_(column, network_, examples, place, most_tiles) {}

  /// Clipping biases the fit, so it spares all but rare batches.
  [[nodiscard]] Clipping clipping() const override { return {.most_growth = 4, .memory = 0.95F}; }

  double learn(const Network& weights, Index batch, Network& gradient) override {
    network_ = gated(weights);
    Reader& reader = at(readers_, random_index(std::ssize(readers_), rng_));
    std::swap(pass_.state, reader.state);
    std::vector<bool> first;
    double loss = 0;
    for (Index tile = 0; tile < batch; ++tile) {
      if (reader.step == 0) reader.bundle = next_example();
      first.push_back(reader.step == 0);
      loss -= pass_.learn(reader.bundle, reader.step, tile);
      reader.step = (reader.step + 1) % tiles_.length(reader.bundle);
    }
    std::swap(pass_.state, reader.state);
    gradient = layers_of(pass_.gradient(first));
    if (rigid_) stiffen(gradient.back());
    return loss;
  }

  /// The penalties spare the biases and the regression, and let an output depend on those alone.
  void descend(Index k, MatrixXf& layer, const MatrixXf& direction,
               UpdateRates rates) const override {
    const bool last = k == 2;
    const Index spared = last ? network_.first.rows() : 1;
    for (Index j = 0; j < layer.cols() && layer.rows() > spared; ++j) {
      const std::span<float> own = column_of(rows_of(layer, spared, layer.rows() - spared), j);
      float kept = 1 - rates.rate * rates.decay;
      if (last && rates.sparsity > 0) kept *= kept_share(own, rates.rate * rates.sparsity);
      scale(own, kept);
    }
    add_scaled(cells(layer), -rates.rate, cells(direction));
    if (last && rigid_) stiffen(layer);
  }

 private:
  /// Batches come from several bundles in turn, or the network would chase the parameters of one.
  static constexpr std::size_t bundles_at_once = 8;

  struct Reader {
    SeriesState<float> state;
    Index bundle = 0;
    Index step = 0;
  };

  /// Leaves only biases to the outputs that shape the mixture.
  void stiffen(MatrixXf& last) const {
    for (Index j = layout_.stretch() + 1; j < layout_.law_size(); ++j) {
      std::fill_n(&last(1, j), last.rows() - 1, 0.0F);
    }
  }

  GatedNetwork<> network_;
  MixtureLayout layout_;
  bool rigid_;
  const MixtureExamples& tiles_;
  std::vector<Reader> readers_;
  BundlePass pass_;
};

}  // namespace condflow::detail
