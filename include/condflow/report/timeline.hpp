// The axis along which a series is drawn: its own times or dates if the table has them.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "condflow/detail/decimal.hpp"
#include "condflow/plot/panel.hpp"
#include "condflow/study/design.hpp"

namespace condflow::detail::reports {

struct Timeline {
  std::string name;
  std::vector<double> places;        ///< Of each row.
  std::vector<std::string> dates{};  ///< Of each row, if the places are no numbers to show.

  /// A step ahead is as long as the usual step.
  [[nodiscard]] double place(Index row) const {
    const Index last = std::ssize(places) - 1;
    if (row <= last) return at(places, row);
    return places.back() +
           real(row - last) * (last > 0 ? (places.back() - places.front()) / real(last) : 1);
  }

  [[nodiscard]] bool rises_in(const Design& table) const {
    for (Index i = 0; i < table.rows(); ++i) {
      const Index step = table.step_of(i);
      if (step > 0 && !(at(places, i) > at(places, table.row(table.block_of(i), step - 1))))
        return false;
    }
    return true;
  }

  /// Labels the axis of a panel that shows these rows, with so many dates.
  void label(plot::Panel& panel, const std::vector<Index>& rows, Index count) const {
    AxisSettings& axis = PanelAccess::content(panel).x;
    axis.label = name;
    count = std::min(count, std::ssize(rows));
    for (Index k = 0; k < count && !dates.empty(); ++k) {
      const Index row = at(rows, (2 * k + 1) * std::ssize(rows) / (2 * count));
      axis.named.push_back({place(row), at(dates, row)});
    }
  }
};

/// Of a date such as 2020-03-15, or NaN.
inline double day_number(const std::string& text) {
  std::istringstream in(text);
  int year = 0;
  unsigned month = 0;
  unsigned day = 0;
  char first = 0;
  char second = 0;
  in >> year >> first >> month >> second >> day;
  const std::chrono::year_month_day date{std::chrono::year(year), std::chrono::month(month),
                                         std::chrono::day(day)};
  return in && first == '-' && second == '-' && date.ok()
             ? static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count())
             : not_a_number;
}

/// The first that rises of the ignored columns and the conditions. Dates that are written in
/// another way only label the steps.
inline Timeline timeline_of(const Design& table,
                            const std::map<std::string, std::vector<std::string>>& ignored) {
  Timeline steps{"step", {}};
  for (Index i = 0; i < table.rows(); ++i) steps.places.push_back(real(table.step_of(i) + 1));
  for (const auto& [name, texts] : ignored) {
    if (std::ssize(texts) != table.rows()) continue;
    Timeline numbers{name, {}};
    Timeline days{name, {}, texts};
    bool like_dates = true;
    for (const std::string& text : texts) {
      constexpr std::size_t longest_date = 20;
      numbers.places.push_back(decimal_number(text).value_or(not_a_number));
      days.places.push_back(day_number(text));
      like_dates = like_dates && std::isnan(numbers.places.back()) && text.size() <= longest_date &&
                   text.find_first_of("0123456789") != std::string::npos;
    }
    if (numbers.rises_in(table)) return numbers;
    if (days.rises_in(table)) return days;
    if (like_dates && texts.front() != texts.back()) steps = {name, steps.places, texts};
  }
  for (Index k = 0; k < table.conditions.size(); ++k) {
    const auto values = table.conditions.values.col(k);
    Timeline own{at(table.conditions.names, k), {values.begin(), values.end()}};
    if (at(table.conditions.words, k).empty() && own.rises_in(table)) return own;
  }
  return steps;
}

}  // namespace condflow::detail::reports
