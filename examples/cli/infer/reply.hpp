#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "condflow/error.hpp"
#include "infer/reply_lines.hpp"
#include "table/line_reader.hpp"

// Reads what a simulator wrote. A table's reader refuses a file with one bad line; here every row
// that can be matched to its run has been paid for, and is kept.

namespace condflow::cli {

struct Reply {
  std::size_t runs = 0;               ///< The first runs, or all.
  std::vector<double> values{};       ///< Theirs, row after row. NaN where a line was not numbers.
  std::vector<std::size_t> broken{};  ///< The runs with such a line.
  std::string failure{};              ///< Why a run is missing or broken.
  /// If the rows were all there, but not the columns: those that may be missing.
  Names unwritten{};
};

class ReplyReader {
 public:
  explicit ReplyReader(const Wanted& wanted) : wanted_(wanted), lines_(wanted) {}

  /// The rows of a program that ended well.
  Reply whole(const std::string& output, std::size_t runs) && {
    const std::size_t rows = runs * wanted_.steps;
    if (std::string fault = read(output); !fault.empty()) return {.failure = std::move(fault)};
    const std::optional<Choice> choice = choice_of(rows);
    if (choice && lines_.other_header.empty() && !only_short_rows(rows))
      return taken(*choice, runs);
    if (choice || only_short_rows(rows)) return lacking_columns();
    const std::string& odd = lines_.garbled.empty() ? lines_.stray : lines_.garbled;
    return {.failure = "the simulator wrote " +
                       counted(count(LineKind::row) + count(LineKind::new_word), "row") + " of " +
                       counted(wanted_.names.size(), "number") + " for " + counted(runs, "run") +
                       (wanted_.steps == 1 ? ""
                                           : " of " + counted(wanted_.steps, "step") +
                                                 ", which need " + std::to_string(rows)) +
                       (odd.empty() ? "" : ", and lines such as " + in_quotes(odd))};
  }

  /// The runs that a program had surely finished when it died.
  Reply until_crash(std::string output, std::size_t runs) && {
    const std::size_t rows = runs * wanted_.steps;
    output.erase(output.find_last_of('\n') + 1);
    if (!read(output).empty() || !lines_.other_header.empty() || count(LineKind::row) > rows)
      return {};
    if (count(LineKind::row) == rows) return taken(only_rows, runs);
    const auto sure = std::find_if(lines_.kinds.begin(), lines_.kinds.end(),
                                   [](LineKind kind) { return kind != LineKind::row; });
    return taken(only_rows, static_cast<std::size_t>(sure - lines_.kinds.begin()) / wanted_.steps);
  }

 private:
  /// The kinds of line that stand for rows, a bit for each.
  using Choice = unsigned;
  static constexpr Choice only_rows = 1;
  static constexpr Choice all_kinds = 31;
  static constexpr std::size_t longest_line = 1 << 24;

  static bool has(Choice choice, LineKind kind) {
    return ((choice >> static_cast<unsigned>(kind)) & 1U) != 0;
  }

  /// Returns what makes the whole output useless, if anything does.
  std::string read(const std::string& output) {
    std::istringstream in(output);
    ByteReader bytes(in, "the simulator's output");
    LineReader lines(bytes, longest_line);
    try {
      for (std::string line; lines.read(line);) lines_.take(line);
      lines_.finish();
    } catch (const Error& error) {
      return error.what();
    }
    for (const LineKind kind : lines_.kinds) ++counts_.at(static_cast<std::size_t>(kind));
    return "";
  }

  [[nodiscard]] std::size_t count(LineKind kind) const {
    return counts_.at(static_cast<std::size_t>(kind));
  }

  /// A line that is no plain row may be a run, or may be chatter. The count of rows tells. Blank
  /// lines at the end may be some of each.
  [[nodiscard]] std::optional<Choice> choice_of(std::size_t rows) const {
    const auto last = std::find_if(lines_.kinds.rbegin(), lines_.kinds.rend(),
                                   [](LineKind kind) { return kind != LineKind::blank; });
    const auto padding = static_cast<std::size_t>(last - lines_.kinds.rbegin());
    for (const std::size_t spare : {std::size_t{0}, padding}) {
      for (Choice choice = only_rows; choice <= all_kinds; choice += 2) {
        std::size_t found = 0;
        for (std::size_t kind = 0; kind < counts_.size(); ++kind) {
          found += has(choice, static_cast<LineKind>(kind)) ? counts_.at(kind) : 0;
        }
        if (found >= rows && found <= rows + (has(choice, LineKind::blank) ? spare : 0))
          return choice;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] Reply taken(Choice choice, std::size_t runs) const {
    const std::size_t width = wanted_.names.size();
    Reply reply{runs};
    auto next = lines_.values.begin();
    for (const LineKind kind : lines_.kinds) {
      const std::size_t run = reply.values.size() / width / wanted_.steps;
      if (run == runs) break;
      const auto first = next;
      if (kind <= LineKind::new_word) next += static_cast<std::ptrdiff_t>(width);
      if (!has(choice, kind)) continue;
      reply.values.insert(reply.values.end(), first, next);
      if (first != next) continue;
      reply.values.insert(reply.values.end(), width, std::numeric_limits<double>::quiet_NaN());
      if (kind == LineKind::blank || (!reply.broken.empty() && reply.broken.back() == run))
        continue;
      if (reply.broken.empty()) {
        const std::string& line = kind == LineKind::garbled ? lines_.garbled : lines_.stray;
        reply.failure = "the simulator wrote " + in_quotes(line) + " in place of a row";
      }
      reply.broken.push_back(run);
    }
    return reply;
  }

  /// Whether each run has its line, and none of those has enough cells.
  [[nodiscard]] bool only_short_rows(std::size_t rows) const {
    return !lines_.has_header() && lines_.values.empty() && lines_.short_rows == rows;
  }

  [[nodiscard]] Reply lacking_columns() const {
    const NameIndex written(lines_.partial_header);
    Reply reply;
    for (const std::string& name : wanted_.names) {
      const auto found = written.find(name);
      if (!found || wanted_.is_echo(lines_.partial_header[*found], name))
        reply.unwritten.push_back(name);
    }
    const bool known =
        reply.unwritten.size() < wanted_.names.size() || !lines_.other_header.empty();
    const std::string header = lines_.other_header.empty() ? listed(lines_.partial_header)
                                                           : in_quotes(lines_.other_header);
    reply.failure = known ? "the simulator's header " + header + " lacks the observation's column" +
                                (reply.unwritten.size() > 1 ? "s " : " ") + listed(reply.unwritten)
                          : "the simulator's rows are too short for the observation's columns " +
                                listed(wanted_.names);
    return reply;
  }

  const Wanted& wanted_;
  ReplyLines lines_;
  std::array<std::size_t, 5> counts_{};  // of each kind of line
};

}  // namespace condflow::cli
