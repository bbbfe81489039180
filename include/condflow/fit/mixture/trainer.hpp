// Trains the network of one mixture column. A series is trained back through the steps of a batch.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "condflow/fit/front/network_trainer.hpp"
#include "condflow/fit/mixture/examples.hpp"

namespace condflow::detail {

/// The size of a column's network, and of its mixture.
struct MixtureShape {
  Index components = 1;
  Index products = 12;
  Index hidden = 24;
  bool rigid = false;  ///< Only the shift and the stretch of the mixture depend on the inputs.
};

/// A network that starts as a standard normal law, split among its components.
inline GatedNetwork<> initial_network(const MixtureColumn& column, MixtureShape shape, Rng rng) {
  constexpr float bias_sd = 0.5F;
  constexpr float product_sd = 0.5F;
  const MixtureLayout layout = column.layout();
  const auto random = [&](Index rows, Index columns) {
    MatrixXf weights = normal_matrix<float>(rows, columns, rng);
    for (Index j = 0; j < columns; ++j) {
      for (Index i = 0; i < rows; ++i) {
        weights(i, j) *= i == 0 ? bias_sd : 1 / std::sqrt(static_cast<float>(rows - 1));
      }
    }
    return weights;
  };
  const Index inputs = 1 + column.given() + column.states;
  const Index middle = inputs + shape.products + shape.hidden;
  GatedNetwork<> network{random(inputs, 2 * shape.products + shape.hidden),
                         random(middle, shape.hidden),
                         zeros<float>(middle + shape.hidden, layout.size())};
  for (Index j = 0; j < 2 * shape.products; ++j) scale(column_of(network.first, j), product_sd);
  for (Index k = 0; k < layout.components && layout.components > 1; ++k) {
    const double level = (real(k) + 0.5) / real(layout.components);
    network.last(0, layout.of(k, MixtureLayout::mean)) = static_cast<float>(tail_quantile(level));
    network.last(0, layout.of(k, MixtureLayout::log_sd)) =
        -0.3F * std::log(static_cast<float>(layout.components + 2));
  }
  for (Index j = 0; j < layout.states; ++j) {  // memories from one step to some twenty
    network.last(0, layout.law_size() + j) =
        2 - 5 * static_cast<float>(j) / static_cast<float>(layout.states);
    copy_cells(random(network.last.rows(), 1),
               columns_of(network.last, layout.law_size() + layout.states + j, 1));
    scale(column_of(network.last, layout.law_size() + layout.states + j), 0.5F);
  }
  return network;
}

/// Passes bundles of examples through a column's network.
class BundlePass {
 public:
  Tiles<float> state;  ///< After the last step.

  BundlePass(const MixtureColumn& column, const GatedNetwork<>& network,
             const MixtureExamples& examples, Index place, Index tiles)
      : state(column.states),
        examples_(examples),
        place_(place),
        layout_(column.layout()),
        given_(column.given()),
        pass_(network, tiles),
        head_(column.head<float>()),
        by_state_(column.states) {}

  /// The sum of the log-densities of a step, which must follow the last one or be a first.
  double score(Index bundle, Index step, Index tile = 0) {
    const Slice<float> inputs = pass_.inputs(tile);
    const Slice<const float> features = examples_.features(bundle, step);
    for (Index j = 0; j < given_; ++j) Floats::load(&features(0, j)).store(&inputs(0, j));
    if (step == 0) state.set_zero();
    for (Index j = 0; j < layout_.states; ++j) state[j].store(&inputs(0, given_ + j));
    pass_.forward(tile);
    for (Index j = 0; j < layout_.states; ++j) {
      state[j] = next_state<float>(layout_, pass_.head(tile), j, state[j]);
    }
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
    by_state_.set_zero();
    for (Index tile = std::ssize(first) - 1; tile >= 0; --tile) {
      pull_state(tile);
      pass_.backward(tile);
      if (layout_.states == 0) continue;
      const Slice<float> by_inputs = pass_.input_gradient(tile);
      for (Index j = 0; j < layout_.states; ++j) {
        const Floats pull = by_state_[j] + Floats::load(&by_inputs(0, given_ + j));
        by_state_[j] = at(first, tile) ? 0 : pull.min(largest_pull).max(-largest_pull);
      }
    }
    return pass_.weight_gradient(std::ssize(first));
  }

 private:
  using Floats = Tile<float>;
  static constexpr float worst_score = -50;
  static constexpr float largest_pull = 30;  // an unstable state would multiply it without end

  void pull_state(Index tile) {
    const Slice<float> head = pass_.head(tile);
    for (Index j = 0; j < layout_.states; ++j) {
      float* const gates = &head(0, layout_.law_size() + j);
      float* const proposals = &head(0, layout_.law_size() + layout_.states + j);
      const Floats gate = sigmoid(Floats::load(gates));
      const Floats damping = state_damping(Floats::load(proposals));
      const Floats move = gate * (damping * Floats::load(proposals) -
                                  Floats::load(&pass_.inputs(tile)(0, given_ + j)));
      const Floats pull = by_state_[j];
      (pull * move * (1 - gate)).store(gates);
      (pull * gate * damping * damping.square()).store(proposals);
      by_state_[j] = pull * (1 - gate);
    }
  }

  const MixtureExamples& examples_;
  Index place_;
  MixtureLayout layout_;
  Index given_;
  NetworkPass<float> pass_;
  MixtureHead<float> head_;
  Tiles<float> by_state_;
  Outcome<float> seen_;
  Floats log_density_;
};

class MixtureTrainer {
 public:
  GatedNetwork<> weights;
  GatedNetwork<> average;

  struct Pace {
    Index tiles;  ///< In a batch.
    float rate;
    float decay;      ///< Of all weights but the regression's, for each unit of rate.
    float sparsity;   ///< Of the weights of each output and each unit, likewise.
    float averaging;  ///< The new weights' share in the average.
    bool rigid;
  };

  /// Learns the column at `place` in its layer from the listed bundles, starting from its network.
  MixtureTrainer(const MixtureColumn& column, const MixtureExamples& examples, Index place,
                 std::vector<Index> bundles, Index most_tiles, Rng rng)
      : weights(column.network),
        average(column.network),
        layout_(column.layout()),
        examples_(examples),
        bundles_(std::move(bundles)),
        readers_(bundles_at_once, Reader{Tiles<float>(column.states)}),
        rng_(rng),
        pass_(column, weights, examples, place, most_tiles) {
    std::erase_if(bundles_, [&](Index bundle) { return examples.length(bundle) == 0; });
    for (const MatrixXf* layer : layers(weights))
      optimisers_.emplace_back(layer->rows(), layer->cols());
  }

  MixtureTrainer(const MixtureTrainer&) = delete;
  MixtureTrainer& operator=(const MixtureTrainer&) = delete;

  static std::array<MatrixXf*, 3> layers(GatedNetwork<>& network) {
    return {&network.first, &network.second, &network.last};
  }

  /// One update.
  void step(const Pace& pace) {
    if (bundles_.empty()) return;
    Reader& reader = at(readers_, random_index(std::ssize(readers_), rng_));
    std::swap(pass_.state, reader.state);
    std::vector<bool> first;
    for (Index tile = 0; tile < pace.tiles; ++tile) {
      if (reader.step == 0) reader.bundle = next_bundle();
      first.push_back(reader.step == 0);
      pass_.learn(reader.bundle, reader.step, tile);
      reader.step = (reader.step + 1) % examples_.length(reader.bundle);
    }
    std::swap(pass_.state, reader.state);
    GatedNetwork<> gradient = pass_.gradient(first);
    if (pace.rigid) stiffen(gradient);
    if (!clip(gradient, pace.tiles)) return;
    for (std::size_t k = 0; k < optimisers_.size(); ++k) {
      MatrixXf& layer = *layers(weights)[k];
      if (layer.size() == 0) continue;
      const MatrixXf direction = optimisers_[k].direction(*layers(gradient)[k]);
      shrink(layer, &layer == &weights.last ? weights.first.rows() : 1, pace);
      add_scaled(cells(layer), -pace.rate, cells(direction));
      if (pace.rigid) stiffen(weights);
      MatrixXf& mean = *layers(average)[k];
      scale(cells(mean), 1 - pace.averaging);
      add_scaled(cells(mean), pace.averaging, cells(layer));
    }
  }

 private:
  /// Batches come from several bundles in turn, or the network would chase the parameters of one.
  static constexpr std::size_t bundles_at_once = 8;

  struct Reader {
    Tiles<float> state;
    Index bundle = 0;
    Index step = 0;
  };

  Index next_bundle() {
    if (cursor_ == 0) shuffle(bundles_, rng_);
    const Index bundle = at(bundles_, cursor_);
    cursor_ = (cursor_ + 1) % std::ssize(bundles_);
    return bundle;
  }

  void stiffen(GatedNetwork<>& network) const {
    for (Index j = layout_.stretch() + 1; j < layout_.law_size(); ++j) {
      std::fill_n(&network.last(1, j), network.last.rows() - 1, 0.0F);
    }
  }

  /// Weight decay, and a proximal step that lets an output depend on the regression alone.
  void shrink(MatrixXf& layer, Index spared, const Pace& pace) const {
    for (Index j = 0; j < layer.cols() && layer.rows() > spared; ++j) {
      const std::span<float> own = column_of(rows_of(layer, spared, layer.rows() - spared), j);
      float kept = 1 - pace.rate * pace.decay;
      if (&layer == &weights.last && pace.sparsity > 0) {
        kept *= kept_share(dot<float>(own, own) / static_cast<float>(own.size()),
                           pace.rate * pace.sparsity);
      }
      scale(own, kept);
    }
  }

  /// Keeps one outlier from wrecking the optimiser's state. False if the gradient is unusable.
  /// Clipping biases the fit, so it spares all but rare batches.
  bool clip(GatedNetwork<>& gradient, Index tiles) {
    constexpr float most_in_usual = 4;
    constexpr float memory = 0.95F;
    float squares = 0;
    for (const MatrixXf* layer : layers(gradient))
      squares += dot<float>(cells(*layer), cells(*layer));
    const float root_tiles = std::sqrt(static_cast<float>(tiles));
    const float norm = std::sqrt(squares) / root_tiles;
    if (!std::isfinite(norm) || norm == 0) return false;
    const float allowed = usual_norm_ > 0 ? std::min(norm, most_in_usual * usual_norm_) : norm;
    usual_norm_ = usual_norm_ > 0 ? memory * usual_norm_ + (1 - memory) * allowed : norm;
    for (MatrixXf* layer : layers(gradient))
      scale(cells(*layer), allowed / (norm * usual_norm_ * root_tiles));
    return true;
  }

  MixtureLayout layout_;
  const MixtureExamples& examples_;
  std::vector<Index> bundles_;
  Index cursor_ = 0;
  std::vector<Reader> readers_;
  Rng rng_;
  BundlePass pass_;
  std::vector<LayerOptimiser> optimisers_;
  float usual_norm_ = 0;
};

}  // namespace condflow::detail
