#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "condflow/detail/types.hpp"

namespace condflow::detail {

/// Lines through points. A point that is not finite separates one line from the next.
using Polylines = std::vector<Eigen::Vector2d>;

/// An edge of the grid that a contour crosses: the row and column of its end above the level, then
/// of its end below.
using GridEdge = std::array<Index, 4>;

/// Marching squares: for each edge where the contour enters a cell, the edge where it leaves.
inline std::map<GridEdge, GridEdge> contour_links(const Eigen::MatrixXd& z, double level) {
  std::map<GridEdge, GridEdge> links;
  for (Index j = 0; j + 1 < z.cols(); ++j) {
    for (Index i = 0; i + 1 < z.rows(); ++i) {
      if (!z.block<2, 2>(i, j).allFinite()) continue;
      const std::array rows{i, i + 1, i + 1, i};
      const std::array columns{j, j, j + 1, j + 1};
      const auto above = [&](std::size_t k) { return z(rows[k % 4], columns[k % 4]) > level; };
      const auto edge = [&](std::size_t high, std::size_t low) {
        return GridEdge{rows[high % 4], columns[high % 4], rows[low % 4], columns[low % 4]};
      };
      // One segment cuts off each run of corners that lie above the level.
      for (std::size_t before = 0; before < 4; ++before) {
        if (above(before) || !above(before + 1)) continue;
        std::size_t last = before + 1;
        while (above(last + 1)) ++last;
        links[edge(before + 1, before)] = edge(last, last + 1);
      }
    }
  }
  return links;
}

/// The lines on which z equals `level`, where z(i, j) is the height at (x(i), y(j)).
inline Polylines contour_lines(const Eigen::VectorXd& x, const Eigen::VectorXd& y,
                               const Eigen::MatrixXd& z, double level) {
  std::map<GridEdge, GridEdge> links = contour_links(z, level);
  Polylines lines;
  const auto follow = [&](GridEdge edge) {
    while (true) {
      const auto [i, j, k, l] = edge;
      const double t = (z(i, j) - level) / (z(i, j) - z(k, l));
      lines.emplace_back(std::lerp(x(i), x(k), t), std::lerp(y(j), y(l), t));
      const auto link = links.extract(edge);
      if (link.empty()) break;
      edge = link.mapped();
    }
    lines.emplace_back(not_a_number, not_a_number);
  };
  // Open lines first, from the edges that nothing leads to. What remains is loops.
  std::set<GridEdge> starts;
  for (const auto& link : links) starts.insert(link.first);
  for (const auto& link : links) starts.erase(link.second);
  for (const GridEdge& start : starts) follow(start);
  while (!links.empty()) follow(links.begin()->first);
  return lines;
}

}  // namespace condflow::detail
