// A series over its time: the data on the band of the replicates, with what was not observed as a
// fan.
#pragma once

#include <string>
#include <vector>

#include "condflow/report/replicates.hpp"
#include "condflow/report/timeline.hpp"

namespace condflow::detail::reports {

/// The central 90% and 50% of each sample, and its median. A lone sample is a bar.
inline void draw_fan(plot::Panel& panel, std::vector<double> places,
                     std::vector<SortedValues> samples, plot::Colour colour,
                     const std::string& label) {
  const Index count = std::ssize(places);
  const VectorXd x = VectorXd::Map(places.data(), count);
  const auto level = [&](double share) -> VectorXd {
    return VectorXd::NullaryExpr(count, [&](Index k) {
      return at(samples, k).size() > 0 ? at(samples, k).quantile(share) : not_a_number;
    });
  };
  if (count == 1) {
    panel.line(x.replicate(2, 1), VectorXd{{level(0.05)(0), level(0.95)(0)}},
               {.colour = colour, .label = label, .size = 4, .opacity = 0.5});
    panel.points(x, level(0.5), {.colour = colour});
    return;
  }
  panel.band(x, level(0.05), level(0.95), {.colour = colour, .label = label});
  panel.band(x, level(0.25), level(0.75), {.colour = colour, .opacity = 1.5});
  panel.line(x, level(0.5), {.colour = colour, .size = 1.2});
}

class SeriesFigure {
 public:
  /// All must outlive this.
  SeriesFigure(const StudyInference& result, const Design& table, const Timeline& time)
      : result_(result), table_(table), time_(time), hidden_(hidden_columns(result)) {}

  /// A panel for each data column, and below them one for each column that is wholly hidden.
  [[nodiscard]] plot::Figure operator()(Index block) const {
    constexpr std::size_t most_panels = 8;
    Names names = table_.data.names;
    for (const HiddenColumn& column : hidden_) {
      if (!is_among(names, column.name)) names.push_back(column.name);
    }
    names.resize(std::min(names.size(), most_panels));
    const bool alone = table_.blocks() == 1;
    plot::Figure figure({.rows = std::ssize(names),
                         .width = (alone ? 1.7 : 1) * small_panel.width,
                         .height = small_panel.height,
                         .shared_axes = true});
    std::vector<Index> rows = table_.layout.rows(block);
    double end = time_.place(rows.back());
    for (const HiddenColumn& column : hidden_) {
      if (alone) end = std::max(end, time_.place(column.by_row.rbegin()->first));
    }
    const AxisRange range = AxisRange{time_.place(rows.front()), end}.padded(0.02);
    for (Index k = 0; k < std::ssize(names); ++k) {
      plot::Panel& panel =
          figure.panel(k).labels("", at(names, k)).x_range(range.lower, range.upper);
      time_.label(panel, rows, alone ? 3 : 2);
      if (k < table_.data.size()) draw_data(panel, rows, k);
      for (const HiddenColumn& column : hidden_) {
        if (column.name == at(names, k)) draw_hidden(panel, rows, column);
      }
    }
    if (!alone)
      figure.panel().title(table_.factors.front().name + " " +
                           at(table_.factors.front().levels, block));
    return figure;
  }

 private:
  void draw_data(plot::Panel& panel, const std::vector<Index>& rows, Index k) const {
    constexpr std::size_t most_dots = 400;
    const Measure measure = measure_of(table_, result_.report.replicates, k);
    std::vector<double> places;
    std::vector<SortedValues> simulated;
    for (const Index row : rows) {
      places.push_back(time_.place(row));
      simulated.emplace_back(row_of(measure.simulated, row));
    }
    const VectorXd x = VectorXd::Map(places.data(), std::ssize(places));
    const Names& words = at(table_.data.words, k);
    if (words.size() <= 2 &&
        few_values(measure.observed).size() == 2) {  // its quantiles tell nothing
      const VectorXd means = VectorXd::NullaryExpr(
          x.size(), [&](Index t) { return Estimate(row_of(measure.simulated, at(rows, t))).mean; });
      panel.line(x, means, {.label = "model's mean", .size = 1.2});
    } else {
      draw_fan(panel, places, simulated, plot::blue, "model");
    }
    panel.points(
        x, picked_values(measure.observed, rows),
        {.colour = plot::black, .label = "observed", .size = rows.size() > most_dots ? 1.6 : 3});
    for (Index w = 0; w < std::ssize(words); ++w)
      PanelAccess::content(panel).y.named.push_back({real(w + 1), at(words, w)});
  }

  /// A fan for each stretch of rows.
  void draw_hidden(plot::Panel& panel, std::vector<Index> rows, const HiddenColumn& column) const {
    for (Index row = table_.rows(); column.by_row.contains(row); ++row) rows.push_back(row);
    std::vector<double> places;
    std::vector<SortedValues> samples;
    rows.push_back(-1);  // ends the last stretch
    for (const Index row : rows) {
      if (const auto found = column.by_row.find(row); found != column.by_row.end()) {
        places.push_back(time_.place(row));
        samples.emplace_back(column_of(result_.draws, found->second));
      } else if (!places.empty()) {
        draw_fan(panel, std::exchange(places, {}), std::exchange(samples, {}), plot::orange,
                 "not observed");
      }
    }
  }

  const StudyInference& result_;
  const Design& table_;
  const Timeline& time_;
  std::vector<HiddenColumn> hidden_;
};

}  // namespace condflow::detail::reports
