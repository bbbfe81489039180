// The learnt law of what a block lacks, given its parameters and all that was observed of it:
//     p(h | y, x) = Π_t p(h_t | h_1 … h_{t−1}, y, x)
// So one pass draws a joint path. The past reaches a step as it does in a likelihood. The future
// reaches it as averages over the later observations, which makes this smoothing and not filtering.
#pragma once

#include <array>
#include <deque>
#include <string>
#include <vector>

#include "condflow/layers/mixture_map.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/likelihood.hpp"

namespace condflow::detail {

struct HiddenLaw {
  std::vector<std::string> hidden{};  ///< As in `Design`.
  Index ahead = 0;
  BlockCoding coding{};  ///< Of all the columns that the simulator writes. None: nothing is hidden.
  ColumnWarps observed{};      ///< Those of them that the table has values of.
  std::vector<Index> drawn{};  ///< Those that the members are a law of.
  RowLikelihood members{};     ///< None if the table lacked no value.
  Audit audit{};

  [[nodiscard]] bool empty() const { return coding.data.empty(); }
};

/// One block as the law sees it. Its runs are as in `CodedDesign`.
struct PartialRun {
  Index block = 0;
  VectorXd known;             ///< NaN where it has no value.
  std::vector<bool> lacking;  ///< Which of those were not observed. The others are blank outcomes.
};

/// The values and one more, with a guess for each that is missing, so that the law has little to
/// unlearn there: the line between the ends of a gap, and after the last value a moving average.
inline VectorXd bridged_values(const VectorXd& known, double if_none) {
  constexpr double memory = 0.7;
  VectorXd values(known.size() + 1);
  Index last = -1;
  double average = if_none;
  for (Index t = 0; t < known.size(); ++t) {
    if (std::isnan(known(t))) continue;
    if (last < 0) average = known(t);
    for (Index s = last + 1; s <= t; ++s) {
      values(s) = std::lerp(known(last < 0 ? t : last), known(t), real(s - last) / real(t - last));
      average = std::lerp(values(s), average, memory);
    }
    last = t;
  }
  values.tail(known.size() - last).setConstant(average);
  return values;
}

/// The inputs of a step are the parameters', then its outlook, and then those of `CodedDesign`.
class HiddenCoding {
 public:
  /// Both must outlive this. The design has the law's columns.
  HiddenCoding(const HiddenLaw& law, const Design& whole) : law_(law), past_(law.coding, whole) {}

  [[nodiscard]] const CodedDesign& past() const { return past_; }
  [[nodiscard]] const Design& design() const { return past_.design(); }
  [[nodiscard]] Index columns() const { return past_.columns(); }

  [[nodiscard]] Index outlook_size() const {
    return law_.observed.size() * 2 * (1 + (law_.coding.steps > 1 ? std::ssize(memories) : 0));
  }

  [[nodiscard]] PartialRun observed(Index block) const {
    const Design& table = design();
    PartialRun run{block, constants(table.steps() * columns(), not_a_number), {}};
    run.lacking.resize(static_cast<std::size_t>(run.known.size()));
    for (Index j = 0; j < table.length(block) * columns(); ++j) {
      const Index row = table.row(block, j / columns());
      run.known(j) = table.data.values(row, j % columns());
      at(run.lacking, j) =
          std::isnan(run.known(j)) &&
          (!past_.column(j % columns()).blank_is_outcome || row >= table.rows() - table.ahead);
    }
    return run;
  }

  /// Whether it lacks a value that the law can draw.
  [[nodiscard]] bool is_open(const PartialRun& run) const {
    for (Index step = 0; step < design().length(run.block); ++step) {
      for (const Index k : law_.drawn) {
        if (at(run.lacking, step * columns() + k)) return true;
      }
    }
    return false;
  }

  /// A row for each step: its own observations, and averages of later ones. Each comes with the
  /// weight of those that there are.
  [[nodiscard]] MatrixXd outlook(const PartialRun& run) const {
    MatrixXd all = zeros(design().length(run.block), outlook_size());
    for (Index c = 0, j = 0; c < law_.observed.size(); ++c) {
      const Index k = at(law_.observed.columns, c);
      const VectorXd known = run.known(Eigen::seqN(k, all.rows(), columns()));
      VectorXd warped = bridged_values(known, past_.column(k).middle);
      const Index now = j;
      all.col(now) = warped.head(all.rows());
      all.col(now + 1) = (!known.array().isNaN()).cast<double>();
      for (double& value : cells(warped)) value = at(law_.observed.warps, c).forward(value);
      j += 2;
      if (law_.coding.steps == 1) continue;
      for (const double memory : memories) {
        all(all.rows() - 1, j) = warped(all.rows());
        for (Index t = all.rows() - 2; t >= 0; --t) {
          all(t, j) = std::lerp(warped(t + 1), all(t + 1, j), memory);
          all(t, j + 1) = std::lerp(all(t + 1, now + 1), all(t + 1, j + 1), memory);
        }
        j += 2;
      }
    }
    return all;
  }

 private:
  static constexpr std::array memories{0.0, 0.5, 0.8, 0.95};

  const HiddenLaw& law_;
  CodedDesign past_;
};

/// Draws what blocks lack under one member, on the calling thread.
class HiddenDrawer {
 public:
  /// The law and its coding must outlive this.
  HiddenDrawer(const HiddenLaw& law, const HiddenCoding& coding, Index member)
      : drawn_(law.drawn), coding_(coding), layer_(at(law.members, member)) {
    for (const MixtureColumn& column : layer_.columns) laws_.emplace_back(column);
  }

  /// The run with its values filled in, for each of up to a tile of the parameters' inputs.
  [[nodiscard]] MatrixXd completed(const PartialRun& run, const MatrixXd& parameters, Rng& rng) {
    const Index count = parameters.rows();
    const MatrixXd outlook = coding_.outlook(run);
    const Index own = coding_.past().input_count();
    MatrixXd paths = run.known.transpose().replicate(count, 1);
    MatrixXd inputs = side_by_side(parameters, zeros(count, outlook.cols() + own));
    for (ColumnLaw<float>& law : laws_) law.restart();
    for (Index step = 0; step < outlook.rows(); ++step) {
      inputs.middleCols(parameters.cols(), outlook.cols()).rowwise() = outlook.row(step);
      for (Index i = 0; i < count; ++i)
        coding_.past().write_inputs(coding_.design().row(run.block, step), paths, i,
                                    columns_of(inputs, inputs.cols() - own, own), i);
      draw_step(run, step, inputs, paths, rng);
    }
    return paths;
  }

 private:
  void draw_step(const PartialRun& run, Index step, const MatrixXd& inputs, MatrixXd& paths,
                 Rng& rng) {
    MatrixXd y = MatrixXd::Constant(inputs.rows(), std::ssize(drawn_), gap_mark);
    MatrixXd features = layer_.features(inputs, y);
    const auto slot =
        static_cast<float>(coding_.past().slots() > 1 ? inputs(0, inputs.cols() - 1) : 0);
    for (std::size_t k = 0; k < laws_.size(); ++k) {
      const MixtureColumn& column = layer_.columns[k];
      const Index place = step * coding_.columns() + at(drawn_, column.column);
      laws_[k].condition(features, y, slot);
      if (!at(run.lacking, place)) continue;
      const VectorXf z = normal_matrix<float>(lanes<float>, 1, rng);
      laws_[k].from_reference(Tile<float>::load(z.data()), y);
      // Nothing taught the tails beyond all simulated values, and one such draw could swamp a mean.
      const auto [lower, upper] = coding_.past().column(at(drawn_, column.column)).reach;
      for (double& value : column_of(y, column.column))
        value = std::isfinite(value) ? std::clamp(value, lower, upper) : value;
      paths.col(place) = y.col(column.column);
      if (k + 1 < laws_.size())
        column.write_features(y, columns_of(features, column.given(), column.feature_count()));
    }
  }

  const std::vector<Index>& drawn_;
  const HiddenCoding& coding_;
  const MixtureLayer& layer_;
  std::deque<ColumnLaw<float>> laws_;
};

}  // namespace condflow::detail
