#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "condflow/detail/team.hpp"
#include "condflow/error.hpp"
#include "condflow/io/csv_text.hpp"
#include "condflow/options.hpp"
#include "inputs.hpp"
#include "system/path.hpp"
#include "table/table.hpp"

// Reads one process's share of the simulations, and checks it while rows can still be traced to
// their files and lines.

namespace condflow::cli {

/// The texts that rank `root` holds, on every rank. None may hold a zero byte.
inline Names broadcast_texts(const detail::Team& team, const Names& texts, int root) {
  std::string bytes;
  for (const std::string& text : texts) bytes += text + '\0';
  team.broadcast(bytes, root);
  Names result;
  for (std::size_t at = 0; at < bytes.size(); at += result.back().size() + 1) {
    result.push_back(bytes.substr(at, bytes.find('\0', at) - at));
  }
  return result;
}

/// With at least as many files as ranks, each rank reads whole files. With fewer, it reads all of
/// them and keeps a share of the rows. Either way it gets at least one table.
inline std::vector<Table> read_share(const detail::Team& team, const Names& paths,
                                     ReadOptions options) {
  const Share share{static_cast<std::size_t>(team.rank()), static_cast<std::size_t>(team.size())};
  const bool whole_files = paths.size() >= share.count;
  if (!whole_files) options.share = share;
  std::vector<Table> tables;
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (whole_files && !share.holds(i)) continue;
    std::error_code ignored;
    if (share.count > 1 && (paths[i] == "-" || (!whole_files && std::filesystem::is_other(
                                                                    path_of(paths[i]), ignored)))) {
      throw Error("several processes cannot share standard input or a pipe; name a file");
    }
    tables.push_back(read_table(paths[i], options));
  }
  return tables;
}

/// A column that only some of the files have is more likely a mistake than data.
inline void require_no_other_columns(const MatchedTable& part, const std::string& first_source) {
  if (part.table.rows() == 0) return;  // nothing shows which of its columns are remarks
  for (std::size_t column = 0; column < part.table.names.size(); ++column) {
    if (std::count(part.positions.begin(), part.positions.end(), column) > 0) continue;
    throw Error(part.table.source + " has the column " + in_quotes(part.table.names[column]) +
                ", which " + first_source + " lacks; leave it out with --ignore");
  }
}

/// Failed simulations are dropped later, whatever their parameters.
inline void require_within_bounds(const MatchedTable& part, const std::vector<Bounds>& bounds) {
  const auto& columns = part.table.columns;
  for (std::size_t row = 0; row < part.table.rows(); ++row) {
    const auto finite = [&](std::size_t column) { return std::isfinite(columns[column][row]); };
    for (std::size_t i = 0; i < bounds.size(); ++i) {
      const double value = columns[part.positions[i]][row];
      if (value >= bounds[i].lower && value <= bounds[i].upper) continue;
      if (!std::all_of(part.positions.begin(), part.positions.end(), finite)) break;
      throw Error(part.table.where(row, part.positions[i]) + ": " + detail::exact_text(value) +
                  " is outside the bounds " + detail::exact_text(bounds[i].lower) + ":" +
                  detail::exact_text(bounds[i].upper));
    }
  }
}

/// A column without a single number would make every row a failed simulation.
inline void require_values(const detail::Team& team, const Eigen::MatrixXd& values,
                           const Names& names, const std::string& source) {
  if (detail::team_sum(team, static_cast<double>(values.rows())) == 0) {
    throw Error(source + " has no rows");
  }
  for (Eigen::Index column = 0; column < values.cols(); ++column) {
    const auto finite = static_cast<double>(values.col(column).array().isFinite().count());
    if (detail::team_sum(team, finite) > 0) continue;
    throw Error(source + ", column " + in_quotes(names[static_cast<std::size_t>(column)]) +
                " has no finite value in any row; leave it out with --ignore");
  }
}

/// Whether the values are whole numbers that rise in equal steps, as a row number does.
inline bool counts_rows(const std::vector<double>& values) {
  constexpr std::size_t fewest = 10;
  if (values.size() < fewest) return false;
  const double step = values[1] - values[0];
  const auto off_step = [step](double a, double b) { return b - a != step || b != std::floor(b); };
  return step > 0 && std::adjacent_find(values.begin(), values.end(), off_step) == values.end();
}

}  // namespace condflow::cli
