#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "condflow/io/model_file.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/two_way/stand_in_prior.hpp"
#include "condflow/two_way/two_way_parts.hpp"

// The record of a two-way model in a model file (docs/model-format.md).

namespace condflow::detail {

/// A prior has its text, or its flow. A user's own has neither, and must be given to `load`.
/// Its draws are for `stand_in_prior`.
struct SavedPrior {
  Support support;
  std::string text;
  std::optional<Model> flow;
  MatrixXd draws{};
};

void fields(Archive auto& io, Is<SavedPrior> auto& p) {
  io(p.support.bounds, p.support.kinds, p.support.shares, p.text, p.flow);
  if (io.version >= 3) io(p.draws);
}

void fields(Archive auto& io, Is<ViewedColumn> auto& c) {
  io(c.column, c.count, c.spacing, c.atom, c.blur);
}

void fields(Archive auto& io, Is<Factors> auto& f) { io(f.first, f.second); }

/// All that follows the model's description and its prior.
void blend_fields(Archive auto& io, Is<TwoWayParts> auto& p) {
  io(p.report, p.user_summary_size, p.data_coding, p.info.labels, p.direct, p.view.of_estimate,
     p.view.columns, p.likelihood, p.success, p.rows_law, p.weight, p.trials_weight, p.thin_level);
  if (io.version >= 3)
    io(p.info.conditions, p.info.data_labels, p.row_model.members, p.row_model.typical, p.products);
}

inline void write_two_way(const TwoWayParts& parts, std::ostream& out) {
  SavedPrior prior{parts.prior.support(), parts.prior.text(), std::nullopt};
  if (const Model* flow = flow_of(parts.prior)) prior.flow = *flow;
  if (!prior.flow && prior.text.empty()) prior.draws = parts.prior.sample(saved_prior_draws, 0);
  Writer body;
  body(ModelKind::two_way, parts.info, prior);
  blend_fields(body, parts);
  write_model_file(body, out);
}

inline void save_two_way(const TwoWayParts& parts, const std::filesystem::path& path) {
  write_atomically(path, [&](std::ostream& out) { write_two_way(parts, out); });
}

/// A flow of the right size, whose maps stay within their arrays.
inline void check_part(const Model& flow, Index parameters, Index data) {
  check_model(flow);
  require(flow.to_gaussian() && flow.user_summary_size == 0 &&
              std::ssize(flow.info.parameter_names) == parameters &&
              std::ssize(flow.info.data_names) == data,
          "its flows do not fit together");
}

inline void check_saved_support(const Support& support, Index d) {
  std::vector<Index> shares;
  for (const std::vector<Index>& group : support.shares) {
    require(group.size() > 1, "its prior is not valid");
    shares.insert(shares.end(), group.begin(), group.end());
  }
  require(std::ssize(support.bounds) == d && std::ssize(support.kinds) == d &&
              distinct_columns(shares, d) &&
              std::all_of(support.bounds.begin(), support.bounds.end(),
                          [](Bounds b) { return b.lower < b.upper; }) &&
              std::all_of(support.kinds.begin(), support.kinds.end(),
                          [](Support::Kind kind) { return kind <= Support::Kind::whole; }),
          "its prior is not valid");
}

inline void check_row_model(const TwoWayParts& parts, Index inputs) {
  const ModelInfo& info = parts.info;
  const Index m = std::ssize(info.data_names);
  require(distinct_columns(info.conditions, m) &&
              (info.data_labels.empty() || std::ssize(info.data_labels) == m),
          "its conditions are not valid");
  if (parts.row_model.empty()) return;
  const Index measured = m - std::ssize(info.conditions);
  const Index width = inputs + condition_inputs(info, zeros(1, m)).cols();
  const auto fits = [&](const MixtureLayer& member) {
    return std::ssize(member.columns) == measured && sound(member, measured, width);
  };
  require(measured > 0 && parts.user_summary_size == 0 && parts.data_coding.size(m) == m &&
              has_shape(parts.row_model.typical, inputs, 1) &&
              std::all_of(parts.row_model.members.begin(), parts.row_model.members.end(), fits),
          "its likelihood of a row is not valid");
}

inline void check_two_way(const TwoWayParts& parts) {
  const Index size = parts.chart.size();
  const Index inputs = parts.chart.as_inputs(zeros(1, parts.prior.size())).cols();
  const Index m = std::ssize(parts.info.data_names);
  const Index summarised = parts.user_summary_size > 0 ? parts.user_summary_size : m;
  require(sound(parts.info, parts.prior.size(), m) && summarised <= Index{1} << 30U &&
              sound(parts.data_coding, m, summarised),
          "its columns do not fit together");
  require(parts.info.labels.size() == parts.info.discrete_values.size(),
          "its labels are not valid");
  for (std::size_t k = 0; k < parts.info.labels.size(); ++k) {
    const std::size_t words = parts.info.labels[k].size();
    require(words == 0 || words == parts.info.discrete_values[k].size(),
            "its labels are not valid");
  }
  const Index data = parts.data_coding.size(summarised);
  check_report(parts.report);
  check_row_model(parts, inputs);
  check_part(parts.direct, size, data);
  for (const auto* flow : {&parts.likelihood, &parts.success, &parts.rows_law}) {
    require(!parts.direct.coded() && !(*flow && (*flow)->coded()), "its flows do not fit together");
  }
  for (const auto [first, second] : parts.products)
    require(0 <= first && first < second && second < inputs, "its products are not valid");
  if (parts.likelihood)
    check_part(*parts.likelihood, parts.view.size(), inputs + std::ssize(parts.products));
  if (parts.success) check_part(*parts.success, 1, inputs);
  if (parts.rows_law) check_part(*parts.rows_law, size, 1);
  for (const ViewedColumn& c : parts.view.columns) {
    require(c.column >= 0 && c.column < (parts.view.of_estimate ? size : data) &&
                std::isfinite(c.spacing + c.atom + c.blur),
            "its view of the data is not valid");
  }
  require(parts.user_summary_size >= 0 && parts.weight >= 0 &&
              parts.weight <= parts.trials_weight &&
              parts.trials_weight <= (parts.likelihood ? 1 : 0) && std::isfinite(parts.thin_level),
          "its blend is not valid");
}

/// None if the file holds its prior, or is too old to hold draws of it.
inline std::optional<Prior> stand_in_for(const ModelFile& file, const FlowMethods& methods) {
  if (file.kind != ModelKind::two_way) return std::nullopt;
  TwoWayParts rest{.methods = &methods, .prior = Prior::parse("unused ~ normal(0, 1)")};
  SavedPrior saved;
  file.parse([&](Reader& reader) {
    reader(rest.info, saved);
    check_saved_support(saved.support, std::ssize(rest.info.parameter_names));
    require(saved.draws.size() == 0 ||
                (saved.draws.cols() == std::ssize(saved.support.kinds) && all_finite(saved.draws)),
            "its prior is not valid");
    blend_fields(reader, rest);
  });
  if (saved.draws.size() == 0) return std::nullopt;
  return stand_in_prior(methods, rest.info.parameter_names, saved.support, saved.draws);
}

/// `own_prior` is for a model whose prior could not be saved.
inline std::shared_ptr<const TwoWayParts> two_way_in(const ModelFile& file,
                                                     const FlowMethods& methods,
                                                     const std::optional<Prior>& own_prior) {
  require(file.kind == ModelKind::two_way, file.name,
          " holds a single flow, not a two-way model: open it as a ConditionalFlow");
  std::optional<TwoWayParts> parts;
  bool saved_prior = true;
  file.parse([&](Reader& reader) {
    ModelInfo info;
    SavedPrior saved;
    reader(info, saved);
    const std::vector<std::string>& names = info.parameter_names;
    check_saved_support(saved.support, std::ssize(names));
    if (saved.flow) check_part(*saved.flow, std::ssize(names), 1);
    saved_prior = saved.flow || !saved.text.empty();
    // Without a text or a flow, a stand-in gives the chart until the user's own takes its place.
    const Prior prior = saved.flow    ? learnt_prior(methods, *saved.flow)
                        : saved_prior ? Prior::parse(saved.text, names)
                                      : Prior(
                                            names, [](Rng&) { return VectorXd(); },
                                            [](const VectorXd&) { return 0.0; }, saved.support);
    require(prior.names() == names, "its prior is of other parameters");
    parts = {.methods = &methods, .prior = prior, .info = std::move(info)};
    blend_fields(reader, *parts);
    parts->describe_codings();
    check_two_way(*parts);
  });
  require(parts->info.feature == methods.feature(), "the model was fitted with the feature '",
          parts->info.feature, "', so it cannot be opened with the feature '", methods.feature(),
          "'");
  require(saved_prior || own_prior, file.name,
          " was fitted with a prior that has no text form: pass the same prior to load");
  require(!saved_prior || !own_prior, file.name,
          " holds its own prior, so load takes none: to use another, call with_prior");
  if (own_prior) {
    const Support support = parts->prior.support();
    require(own_prior->names() == parts->prior.names() &&
                own_prior->support().kinds == support.kinds &&
                own_prior->support().shares == support.shares,
            "the prior is not the one that ", file.name, " was fitted with");
    parts->prior = *own_prior;
  }
  return std::make_shared<const TwoWayParts>(*std::move(parts));
}

}  // namespace condflow::detail
