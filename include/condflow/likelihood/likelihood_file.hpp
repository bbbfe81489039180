// The record of a likelihood in a model file (docs/model-format.md).
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "condflow/io/model_file.hpp"
#include "condflow/likelihood/coded_design.hpp"
#include "condflow/likelihood/likelihood.hpp"

namespace condflow::detail {

void fields(Archive auto& io, Is<DataColumn> auto& c) {
  io(c.name, c.words, c.blank_is_outcome, c.blank_share, c.gaps, c.middle, c.reach, c.tie.weights,
     c.tie.ratio, c.tie.tolerance);
}

void fields(Archive auto& io, Is<BlockCoding> auto& c) {
  io(c.data, c.conditions.values, c.conditions.names, c.conditions.words, c.series);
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

/// `inputs` is the number that the parameters give. A series' state is what its network takes
/// beyond its features.
inline void check_members(RowLikelihood& members, const BlockCoding& coding, Index inputs,
                          const std::vector<RowSteps>& steps = {}) {
  const Index columns = std::ssize(coding.data);
  const Design no_rows{{}, {MatrixXd(0, coding.conditions.size())}, {}, coding.series};
  const CodedDesign coded(coding, no_rows);
  for (MixtureLayer& member : members) {
    for (MixtureColumn& column : member.columns)
      column.states =
          coding.series ? std::max<Index>(column.network.inputs() - column.given(), 0) : 0;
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

/// Of parameters with so many coordinates and inputs.
inline std::shared_ptr<const Likelihood> read_likelihood(Reader& in, const FlowMethods& methods,
                                                         Index coordinates, Index inputs) {
  BlockCoding coding;
  std::vector<Bounds> bounds;
  MatrixXd points;
  in(coding, bounds, points);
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
