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
  io(c.name, c.words, c.blank_is_outcome, c.blank_share, c.gaps, c.middle, c.reach);
}

void fields(Archive auto& io, Is<BlockCoding> auto& c) {
  io(c.data, c.conditions.values, c.conditions.names, c.conditions.words, c.series);
}

inline void write_likelihood(const Likelihood& l, Writer& out) {
  out(l.coding, l.region.bounds(), l.region.points(), l.members, l.typical, l.runs, l.values,
      l.rival, l.rivals_share);
}

/// `inputs` is the number that the parameters give. A series' state is what its network takes
/// beyond its features.
inline void check_members(RowLikelihood& members, const BlockCoding& coding, Index inputs) {
  const Index columns = std::ssize(coding.data);
  const Design no_rows{{}, {MatrixXd(0, coding.conditions.size())}, {}, coding.series};
  const Index width = inputs + CodedDesign(coding, no_rows).input_count();
  for (MixtureLayer& member : members) {
    for (MixtureColumn& column : member.columns)
      column.states =
          coding.series ? std::max<Index>(column.network.inputs() - column.given(), 0) : 0;
    require(columns > 0 && std::ssize(member.columns) == columns && sound(member, columns, width),
            "its likelihood is not valid");
  }
}

/// Of parameters with so many coordinates and inputs.
inline std::shared_ptr<const Likelihood> read_likelihood(Reader& in, Index coordinates,
                                                         Index inputs) {
  BlockCoding coding;
  std::vector<Bounds> bounds;
  MatrixXd points;
  in(coding, bounds, points);
  const NamedColumns& conditions = coding.conditions;
  require(conditions.values.rows() > 0 && all_finite(conditions.values) &&
              std::ssize(conditions.names) == conditions.size() &&
              std::ssize(conditions.words) == conditions.size() &&
              std::all_of(coding.data.begin(), coding.data.end(),
                          [](const DataColumn& c) { return c.reach.lower < c.reach.upper; }),
          "its columns are not valid");
  require(std::ssize(bounds) == coordinates && points.rows() >= Region::fewest_points &&
              has_shape(points, points.rows(), coordinates) &&
              std::all_of(bounds.begin(), bounds.end(), [](Bounds b) { return b.lower < b.upper; }),
          "its region is not valid");
  Likelihood l{std::move(coding), {}, {}, Region(bounds, points)};
  in(l.members, l.typical, l.runs, l.values, l.rival, l.rivals_share);
  check_members(l.members, l.coding, inputs);
  check_members(l.rival, l.coding, inputs);
  require(!l.members.empty() && has_shape(l.typical, inputs, 1) && l.runs > 0 &&
              l.runs < Index{1} << 60U,
          "its likelihood is not valid");
  return std::make_shared<const Likelihood>(std::move(l));
}

}  // namespace condflow::detail
