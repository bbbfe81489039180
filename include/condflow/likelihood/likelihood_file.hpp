// The record of a likelihood in a model file (docs/model-format.md).
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "condflow/io/model_file.hpp"
#include "condflow/layers/series_state.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/hidden_law.hpp"
#include "condflow/likelihood/likelihood.hpp"

namespace condflow::detail {

void fields(Archive auto& io, Is<DataColumn> auto& c) {
  io(c.name, c.words, c.blank_is_outcome, c.blank_share, c.gaps, c.middle, c.reach, c.tie.weights,
     c.tie.ratio, c.tie.tolerance);
}

void fields(Archive auto& io, Is<Lag> auto& l) { io(l.column, l.steps); }

void fields(Archive auto& io, Is<BlockCoding> auto& c) {
  io(c.data, c.conditions.values, c.conditions.names, c.conditions.words, c.series, c.steps,
     c.lags);
}

void fields(Archive auto& io, Is<RowSteps> auto& r) { io(r.steps); }

void fields(Archive auto& io, Is<RowStep> auto& s) { io(s.features, s.keys, s.beta); }

/// A warning's figures are not kept.
void fields(Archive auto& io, Is<Warning> auto& w) { io(w.code, w.columns, w.text); }

void fields(Archive auto& io, Is<Audit> auto& a) {
  io(a.noise, a.bias, a.values, a.worst, a.warnings);
}

inline void write_likelihood(const Likelihood& l, Writer& out) {
  out(l.coding, l.region.bounds(), l.region.points(), l.members, l.typical, l.runs, l.audit,
      l.steps);
}

void fields(Archive auto& io, Is<HiddenLaw> auto& h) {
  io(h.hidden, h.ahead, h.coding, h.observed, h.drawn, h.members, h.audit);
}

/// `inputs` is the number that the parameters give. A series' state is what its network takes
/// beyond its features. The members are of so many `columns`, or else of all.
inline void check_members(RowLikelihood& members, const BlockCoding& coding, Index inputs,
                          const std::vector<RowSteps>& steps = {}, Index columns = 0) {
  if (columns == 0) columns = std::ssize(coding.data);
  const Design no_rows{{}, {MatrixXd(0, coding.conditions.size())}, {}, coding.series};
  const CodedDesign coded(coding, no_rows);
  for (MixtureLayer& member : members) {
    for (MixtureColumn& column : member.columns) {
      column.states =
          coding.series ? std::max<Index>(column.network.inputs() - column.given(), 0) : 0;
      column.slots = coded.slots();
      require(column.slots == 1 || column.states >= SeriesState<float>::numbers_in_a_slot,
              "its likelihood is not valid");
    }
    require(columns > 0 && std::ssize(member.columns) == columns &&
                sound(member, columns, inputs + coded.input_count()),
            "its likelihood is not valid");
  }
  const auto sound_step = [&](const RowStep& step) {
    return sound(step.features, inputs) &&
           has_shape(step.keys, step.keys.rows(), 1 + coded.key_inputs()) &&
           step.beta.rows() == step.features.size() && step.beta.cols() == 2 * step.keys.rows();
  };
  for (const RowSteps& own : steps) {
    require(steps.size() == members.size() &&
                std::all_of(own.steps.begin(), own.steps.end(), sound_step),
            "a step of its likelihood is not valid");
  }
}

inline void check_coding(const BlockCoding& coding) {
  const NamedColumns& conditions = coding.conditions;
  require(conditions.values.rows() > 0 && all_finite(conditions.values) &&
              std::ssize(conditions.names) == conditions.size() &&
              std::ssize(conditions.words) == conditions.size() &&
              std::all_of(coding.data.begin(), coding.data.end(),
                          [&](const DataColumn& c) {
                            const Index weights = conditions.size() + std::ssize(coding.data) + 1;
                            return c.reach.lower < c.reach.upper &&
                                   (c.tie.empty() ||
                                    (!coding.series && has_shape(c.tie.weights, weights, 1)));
                          }),
          "its columns are not valid");
  const auto sound_lag = [&](Lag lag) {
    return lag.column >= 0 && lag.column < std::ssize(coding.data) && lag.steps > 0 &&
           lag.steps < coding.steps;
  };
  require(coding.steps >= 1 && coding.steps <= (coding.series ? conditions.values.rows() : 1) &&
              std::all_of(coding.lags.begin(), coding.lags.end(), sound_lag),
          "its lags are not valid");
}

/// It goes with a likelihood that has this coding, and whose parameters give so many inputs.
inline void check_hidden_law(HiddenLaw& law, const BlockCoding& seen, Index inputs) {
  if (law.empty())
    return require(law.hidden.empty() && law.ahead == 0 && law.members.empty() && law.drawn.empty(),
                   "its hidden columns are not valid");
  check_coding(law.coding);
  const auto in_table = [&](Index k) { return k >= 0 && k < std::ssize(law.coding.data); };

  require(law.coding.series == seen.series &&
              law.coding.conditions.words == seen.conditions.words &&
              law.members.empty() == law.drawn.empty() &&
              std::all_of(law.drawn.begin(), law.drawn.end(), in_table) &&
              sound(law.observed, std::ssize(law.coding.data)),
          "its hidden columns are not valid");
  const Design no_rows{{}, {MatrixXd(0, seen.conditions.size())}, {}, seen.series};
  check_members(law.members, law.coding, inputs + HiddenCoding(law, no_rows).outlook_size(), {},
                std::ssize(law.drawn));
}

/// Of parameters with so many coordinates and inputs.
inline std::shared_ptr<const Likelihood> read_likelihood(Reader& in, const FlowMethods& methods,
                                                         Index coordinates, Index inputs) {
  BlockCoding coding;
  std::vector<Bounds> bounds;
  MatrixXd points;
  in(coding, bounds, points);
  check_coding(coding);
  require(std::ssize(bounds) == coordinates && points.rows() >= Region::fewest_points &&
              has_shape(points, points.rows(), coordinates) &&
              std::all_of(bounds.begin(), bounds.end(), [](Bounds b) { return b.lower < b.upper; }),
          "its region is not valid");
  Likelihood l{std::move(coding), {}, {}, Region(bounds, points)};
  in(l.members, l.typical, l.runs, l.audit, l.steps);
  for (RowSteps& own : l.steps) own.methods = &methods;
  check_members(l.members, l.coding, inputs, l.steps);
  require(!l.members.empty() && has_shape(l.typical, inputs, 1) && l.runs > 0 &&
              l.runs < Index{1} << 60U,
          "its likelihood is not valid");
  return std::make_shared<const Likelihood>(std::move(l));
}

}  // namespace condflow::detail
