#pragma once

#include <concepts>
#include <type_traits>

#include "condflow/io/archive.hpp"
#include "condflow/model/model.hpp"

// The fields of format version 1, in order (docs/model-format.md). Files in this format must open
// for ever: a change here needs a new version, and a way to read the old one.

namespace condflow::detail {

/// T, which is const for a `Writer`.
template <class Record, class T>
concept Is = std::same_as<std::remove_const_t<Record>, T>;

template <class T>
concept Archive = std::same_as<T, Writer> || std::same_as<T, Reader>;

void fields(Archive auto& io, Is<Model> auto& m) {
  io(m.info, m.report, m.seed, m.user_summary_size, m.front, m.steps, m.spread, m.reference,
     m.markers);
  if (io.version >= 2) io(m.data_coding, m.parameter_coding);
  if (io.version >= 4) io(m.hermite_steps);
  if constexpr (!std::is_const_v<std::remove_reference_t<decltype(m)>>) describe_codings(m);
}

void fields(Archive auto& io, Is<ModelInfo> auto& i) {
  io(i.feature, i.parameter_names, i.data_names, i.bounds, i.direction, i.layers, i.steps, i.rows,
     i.focus, i.example_x, i.example_y);
}

void fields(Archive auto& io, Is<Bounds> auto& b) { io(b.lower, b.upper); }

void fields(Archive auto& io, Is<Layers> auto& l) {
  io(l.warp, l.linear, l.kernel, l.network, l.transport);
  if (io.version >= 3) io(l.mixture);
  if constexpr (!std::is_const_v<std::remove_reference_t<decltype(l)>>)
    l.mixture = l.mixture && io.version >= 3;
}

void fields(Archive auto& io, Is<FitReport> auto& r) {
  io(r.stop_reason, r.rows, r.held_out_rows, r.dropped_rows, r.held_out_score, r.learning_curve,
     r.warnings);
}

void fields(Archive auto& io, Is<Progress> auto& p) {
  io(p.stage, p.iteration, p.fraction, p.training_score, p.held_out_score);
}

void fields(Archive auto& io, Is<Front> auto& f) {
  io(f.scaling, f.location_scale, f.summary_scaling);
  if (io.version >= 3) io(f.mixture, f.mixture_alone);
}

void fields(Archive auto& io, Is<ColumnWarps> auto& c) { io(c.columns, c.warps); }

void fields(Archive auto& io, Is<Warp> auto& w) {
  io(w.centre, w.width, w.logarithmic, w.mean, w.sd, w.edges);
}

void fields(Archive auto& io, Is<SoftEdges> auto& e) { io(e.lower, e.upper, e.margin); }

void fields(Archive auto& io, Is<LocationScale> auto& l) {
  io(l.linear_inputs, l.network_inputs, l.kernel, l.factor, l.members, l.lower, l.upper);
}

void fields(Archive auto& io, Is<Member> auto& m) {
  io(m.coefficients, m.kernel_weights, m.network);
}

void fields(Archive auto& io, Is<KernelMean> auto& k) { io(k.points, k.precisions); }

void fields(Archive auto& io, Is<Step> auto& s) {
  io(s.columns, s.scales, s.mobility, s.centres, s.bandwidths, s.beta);
}

// The Hermite steps, from version 4.

void fields(Archive auto& io, Is<HermiteStep> auto& s) { io(s.features, s.beta, s.spread); }

void fields(Archive auto& io, Is<DataFeatures> auto& f) {
  io(f.origin, f.scales, f.directions, f.limits, f.centres, f.bandwidths);
}

// The mixture layer, from version 3.

void fields(Archive auto& io, Is<MixtureLayer> auto& l) {
  io(l.inputs.warps, l.inputs.whitening, l.columns);
}

void fields(Archive auto& io, Is<MixtureColumn> auto& c) {
  io(c.column, c.atoms, c.components, c.spacing, c.origin, c.edges, c.gaps, c.warp, c.regression,
     c.unit, c.network.first, c.network.second, c.network.last);
}

// The codings, from version 2.

void fields(Archive auto& io, Is<DataCoding> auto& c) {
  io(c.noise, c.noise_free, c.gaps, c.digests);
  if (io.version >= 3) io(c.extremes);
}

void fields(Archive auto& io, Is<Noise> auto& n) { io(n.sd, n.relative); }

void fields(Archive auto& io, Is<Gaps> auto& g) { io(g.warps, g.groups, g.telling); }

void fields(Archive auto& io, Is<GapGroup> auto& g) { io(g.columns, g.mean, g.precision); }

void fields(Archive auto& io, Is<Digest> auto& d) {
  io(d.kind, d.parts, d.inputs, d.loadings, d.noise_blind);
}

void fields(Archive auto& io, Is<ParameterCoding> auto& c) {
  io(c.discrete, c.inputs, c.relations.orders, c.relations.totals, c.held_out_score);
}

void fields(Archive auto& io, Is<Discrete> auto& d) { io(d.column, d.values, d.words, d.members); }

void fields(Archive auto& io, Is<Order> auto& o) { io(o.lesser, o.greater, o.strict); }

void fields(Archive auto& io, Is<Total> auto& t) {
  io(t.columns, t.weights, t.value, t.tolerance, t.exact, t.shares);
}

}  // namespace condflow::detail
