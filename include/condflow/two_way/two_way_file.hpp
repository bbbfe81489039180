#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "condflow/io/model_file.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/prior/saved_prior.hpp"
#include "condflow/two_way/two_way_parts.hpp"

// The record of a two-way model in a model file (docs/model-format.md).

namespace condflow::detail {

void fields(Archive auto& io, Is<ViewedColumn> auto& c) {
  io(c.column, c.count, c.spacing, c.atom, c.blur);
}

void fields(Archive auto& io, Is<Factors> auto& f) { io(f.first, f.second); }

/// All that follows the model's description and its prior.
void blend_fields(Archive auto& io, Is<TwoWayParts> auto& p, Is<RowModel> auto& rows) {
  io(p.report, p.user_summary_size, p.data_coding, p.info.labels, p.direct, p.view.of_estimate,
     p.view.columns, p.likelihood, p.success, p.rows_law, p.weight, p.trials_weight, p.thin_level);
  if (io.version >= 3)
    io(p.info.conditions, p.info.data_labels, rows.members, rows.typical, p.products);
}

inline void write_two_way(const TwoWayParts& parts, std::ostream& out) {
  if (parts.of_study)
    return write_study({parts.methods, parts.prior, parts.info, {}, parts.of_rows}, out);
  const RowModel rows =
      parts.of_rows ? RowModel{parts.of_rows->members, parts.of_rows->typical} : RowModel();
  Writer body;
  body(ModelKind::two_way, parts.info, saved_form(parts.prior));
  blend_fields(body, parts, rows);

  write_model_file(body, out);
}

inline void save_two_way(const TwoWayParts& parts, const std::filesystem::path& path) {
  write_atomically(path, [&](std::ostream& out) { write_two_way(parts, out); });
}

inline void check_row_model(const TwoWayParts& parts, RowModel& rows, Index inputs) {
  const ModelInfo& info = parts.info;
  const Index m = std::ssize(info.data_names);
  require(distinct_columns(info.conditions, m) &&
              (info.data_labels.empty() || std::ssize(info.data_labels) == m),
          "its conditions are not valid");
  if (rows.members.empty()) return;
  require(parts.user_summary_size == 0 && parts.data_coding.size(m) == m &&
              has_shape(rows.typical, inputs, 1) && info.example_x.rows() >= Region::fewest_points,
          "its likelihood of a row is not valid");
  check_members(rows.members, coding_for(trials_design(info, info.example_y)), inputs);
}

inline void check_two_way(const TwoWayParts& parts, RowModel& rows) {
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
  check_row_model(parts, rows, inputs);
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

/// `own_prior` is for a model whose prior could not be saved.
inline std::shared_ptr<const TwoWayParts> two_way_in(const ModelFile& file,
                                                     const FlowMethods& methods,
                                                     const std::optional<Prior>& own_prior) {
  if (file.kind == ModelKind::study) {
    const StudyParts study = study_in(file, methods, own_prior);
    require(study.plain_trials(), file.name,
            " holds the model of groups or of a series: open it as a StudyModel");
    return serving_two_way(study);
  }
  require(file.kind == ModelKind::two_way, file.name,
          " holds a single flow, not a two-way model: open it as a ConditionalFlow");
  std::optional<ModelHead> head;
  std::optional<TwoWayParts> parts;
  file.parse([&](Reader& reader) {
    head.emplace(reader);
    parts = {.methods = &methods, .prior = head->prior(methods), .info = head->info};
    RowModel rows;
    blend_fields(reader, *parts, rows);
    parts->describe_codings();
    parts->info.allow_missing =
        parts->info.allow_missing || !(rows.members.empty() || parts->likelihood);
    check_two_way(*parts, rows);
    parts->of_rows = std::move(rows).completed(parts->info, parts->chart);
  });
  head->require_fit_with(file, methods, own_prior);
  if (own_prior) parts->prior = *own_prior;

  return std::make_shared<const TwoWayParts>(*std::move(parts));
}

}  // namespace condflow::detail
