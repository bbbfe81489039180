#pragma once

// Hermite steps behind the mixture layer of a likelihood: z ← exp(−s(x)) (z − m(x)). A network
// smooths over the conditions. These steps do not, so they learn what is sharp or oscillates in
// them.

#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "condflow/detail/normal_tiles.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/transport/data_features.hpp"

namespace condflow::detail {

/// One Newton step. Its features see the parameters, and each key has coefficients of its own.
struct RowStep {
  DataFeatures features;
  MatrixXd keys;  ///< One a row: a data column, and then the inputs that tell the rows apart.
  MatrixXf beta;  ///< Two columns for each key: of its shift, and of its log-stretch.
};

/// Moves z behind one step.
inline Tile<float> stepped(const Tile<float>& z, const Tile<float>& shift,
                           const Tile<float>& stretch) {
  constexpr float most_shift = 3;  // as in a flow's steps
  constexpr float most_stretch = 1;
  return (z - shift.min(most_shift).max(-most_shift)) *
         (-stretch.min(most_stretch).max(-most_stretch / 2)).exp();
}

/// The steps behind one member of a likelihood.
struct RowSteps {
  const FlowMethods* methods = nullptr;
  std::vector<RowStep> steps{};

  [[nodiscard]] bool empty() const { return steps.empty(); }

  /// A step, and the first of a key's two columns in it.
  using Place = std::pair<Index, Index>;

  /// Those that move a column, for each row of the inputs that follow the parameters'.
  [[nodiscard]] std::vector<std::vector<Place>> places(Index column, const MatrixXd& inputs) const {
    std::vector<std::vector<Place>> all(static_cast<std::size_t>(inputs.rows()));
    if (empty()) return all;
    std::map<std::vector<double>, std::vector<Place>> known;
    for (Index s = 0; s < std::ssize(steps); ++s) {
      const MatrixXd& keys = at(steps, s).keys;
      for (Index j = 0; j < keys.rows(); ++j) {
        const VectorXd key = row_of(keys, j);
        if (key(0) == real(column)) known[{key.begin() + 1, key.end()}].emplace_back(s, 2 * j);
      }
    }
    for (Index i = 0; i < inputs.rows(); ++i) {
      const VectorXd key = row_of(inputs, i);
      const auto found = known.find({key.begin(), key.begin() + steps.front().keys.cols() - 1});
      if (found != known.end()) at(all, i) = found->second;
    }
    return all;
  }
};

/// The steps at up to a tile of the parameters' inputs.
class StepsAt {
 public:
  StepsAt(const RowSteps& steps, Slice<const double> parameters) {
    for (const RowStep& step : steps.steps)
      coefficients_.push_back(
          product<float>(steps.methods->feature_values(step.features, parameters), step.beta));
  }

  [[nodiscard]] Tile<float> moved(const Tile<float>& start,
                                  const std::vector<RowSteps::Place>& places) const {
    Tile<float> z = start;
    for (const auto& [step, j] : places) {
      const MatrixXf& own = at(coefficients_, step);
      z = stepped(z, Tile<float>::load(&own(0, j), own.rows()),
                  Tile<float>::load(&own(0, j + 1), own.rows()));
    }
    return z;
  }

  /// The map is affine.
  [[nodiscard]] Tile<float> moved_back(const Tile<float>& z,
                                       const std::vector<RowSteps::Place>& places) const {
    const Tile<float> origin = moved(0, places);
    return (z - origin) / (moved(1, places) - origin);
  }

  /// What they add to the log-likelihood of an outcome with this cell. A value that has a density
  /// gets a narrow cell, whose ends float can still tell apart.
  [[nodiscard]] Tile<float> log_gain(const Tile<float>& start, const Tile<float>& end,
                                     const std::vector<RowSteps::Place>& places) const {
    constexpr float narrowest = 0.02F;
    constexpr float farthest = 1000;
    const Tile<float> spare = 0.5F * (narrowest - (end - start)).max(0);
    const Tile<float> low = (start - spare).max(-farthest).min(farthest);
    const Tile<float> high = (end + spare).min(farthest + narrowest).max(low + narrowest);
    return CutMass<float>(moved(low, places), moved(high, places)).log_mass -
           CutMass<float>(low, high).log_mass;
  }

 private:
  std::vector<MatrixXf> coefficients_;
};

/// The same for the parameters of one group after another.
class StepsByCell {
 public:
  StepsByCell(const RowSteps& steps, std::function<MatrixXd(Index)> parameters)
      : steps_(steps), parameters_(std::move(parameters)) {}

  const StepsAt& operator()(Index cell) {
    if (!last_ || cell != cell_) last_.emplace(steps_, parameters_(cell));
    cell_ = cell;
    return *last_;
  }

 private:
  const RowSteps& steps_;
  std::function<MatrixXd(Index)> parameters_;
  std::optional<StepsAt> last_;
  Index cell_ = 0;
};

/// The places in a cell that stand for its ends.
inline constexpr float cell_start = 1e-6F;
inline constexpr float cell_end = 1 - cell_start;

}  // namespace condflow::detail
