#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "table/cell.hpp"
#include "table/decimal_marks.hpp"
#include "table/names.hpp"
#include "table/text_columns.hpp"

// Sorts the lines that a simulator wrote. Which of them stand for runs is left to reply.hpp.

namespace condflow::cli {

/// The data that a simulator must give.
struct Wanted {
  Names names;
  bool named = true;  ///< False if the observation has no header, so that only their order counts.
  std::vector<Names> words{};  ///< For each column, or for none: those of the observed table.
  std::size_t steps = 1;       ///< The rows of a run.
  Names parameters{};          ///< A simulator may write them back, and then k is not the datum K.

  Names covariates{};  ///< Those that it is not given, and so cannot write back.

  void require_no_covariate(const Names& written) const {
    for (const std::string& name : covariates) {
      if (std::count(written.begin(), written.end(), name) == 0) continue;
      throw Error("the simulator writes " + in_quotes(name) +
                  ", but the prior reads that column as a covariate. A column is either data or a "
                  "covariate: take it out of one of the two");
    }
  }

  [[nodiscard]] bool is_echo(const std::string& written, const std::string& name) const {
    return written != name && std::count(parameters.begin(), parameters.end(), written) > 0;
  }

  [[nodiscard]] bool worded(std::size_t k) const { return k < words.size() && !words[k].empty(); }

  /// All words that the table lacks are one outcome, since the observed ones are never among them.
  [[nodiscard]] double number_of(std::size_t k, std::optional<std::size_t> place) const {
    return static_cast<double>(place.value_or(words[k].size()) + 1);
  }
};

/// In the order of how likely such a line is to stand for a row.
enum class LineKind : std::uint8_t {
  row,
  new_word,  ///< A row, but with a word that the table lacks.
  garbled,   ///< Shaped like a row, but with text for a number.
  blank,     ///< No cell has anything in it.
  text
};

class ReplyLines {
 public:
  std::vector<LineKind> kinds;  ///< Of the lines since the header.
  std::vector<double> values;   ///< Of those that are rows, with or without a new word.
  std::string garbled;          ///< The first such line.
  std::string stray;            ///< The first line of text.
  std::string other_header;     ///< A header of the right width, but with other names.
  Names partial_header;         ///< One that has only some of the names.
  std::size_t short_rows = 0;   ///< Lines like rows, but not of the wanted columns.

  explicit ReplyLines(const Wanted& wanted) : wanted_(wanted), marks_(wanted.names.size()) {
    for (const Names& words : wanted.words) words_.emplace_back(words);
  }

  [[nodiscard]] bool has_header() const { return header_.has_value(); }

  /// Throws if the numbers' marks leave doubt.
  void take(std::string_view line) {
    const bool comment = line.starts_with('#') && !starts_with_spreadsheet_error(line);
    const std::string_view whole = line;
    if (comment) line.remove_prefix(1);  // NumPy begins a header so
    if (header_ && line == header_->line) return;
    if (line.find_first_not_of(delimiters) == std::string_view::npos) {
      const bool delimited = line.find_first_not_of(' ') != std::string_view::npos;
      if (!comment && (delimited || wanted_.names.size() == 1)) kinds.push_back(LineKind::blank);
      return;
    }
    if (!header_ && (values.empty() || has_letter(line)) && take_header(line)) return;
    if (!comment || begins_with_value(whole)) take_row(whole);
  }

  void finish() const {
    std::vector<std::string> ignored;
    if (header_ && header_->delimiter == ',') marks_.finish(',', ignored);
  }

 private:
  static constexpr std::size_t most_cells = 1 << 20;

  struct Header {
    std::string line;
    char delimiter;
    std::size_t width;
    Positions positions;
  };

  static char delimiter_of(std::string_view line) {
    for (const char delimiter : delimiters) {
      if (line.find(delimiter) != std::string_view::npos) return delimiter;
    }
    return ',';
  }

  static bool has_letter(std::string_view line) {
    return line.find_first_not_of("0123456789.,;+-eE \t") != std::string_view::npos;
  }

  /// Whether a line's # begins a word such as #2, or a lost value, and so not a comment.
  bool begins_with_value(std::string_view line) {
    split(line, delimiter_for(line), most_cells, cells_);
    const std::string_view first = cells_.front().text;
    if (cells_.size() < wanted_.names.size()) return false;
    if (is_lost_value(first))
      return cells_.size() == 1 || has_number() || is_lost_value(cells_[1].text);
    for (std::size_t k = 0; k < wanted_.names.size(); ++k) {
      if ((header_ ? header_->positions[k] : k) != 0) continue;
      return wanted_.worded(k) && (is_hash_label(first) || words_[k].find(first));
    }
    return false;
  }

  [[nodiscard]] char delimiter_for(std::string_view line) const {
    const bool lone_word = wanted_.names.size() == 1 && wanted_.worded(0);
    return header_ ? header_->delimiter : lone_word ? ',' : delimiter_of(line);
  }

  /// What came before the first header was a title, or chatter.
  bool take_header(std::string_view line) {
    if (!wanted_index_) wanted_index_.emplace(wanted_.names);
    for (const char delimiter : delimiters) {
      split(line, delimiter, most_cells, cells_);
      if (cells_.size() == 1 && delimiter != delimiters.front()) continue;
      const auto is_wanted = [&](const Cell& cell) { return wanted_index_->find(word_in(cell)); };
      if (std::none_of(cells_.begin(), cells_.end(), is_wanted)) continue;
      Names names;
      for (const Cell& cell : cells_) names.push_back(word_in(cell));
      wanted_.require_no_covariate(names);
      const NameIndex index(names);
      Positions positions;
      for (const std::string& name : wanted_.names) {
        const auto found = index.find(name);
        if (found && !wanted_.is_echo(names[*found], name)) positions.push_back(*found);
      }
      if (positions.size() < wanted_.names.size()) {
        if (!partial_header.empty()) continue;
        partial_header = names;
        partial_line_ = line;
        partial_delimiter_ = delimiter;
        continue;
      }
      begin_again();
      header_ = {std::string(line), names.size() > 1 ? delimiter : ',', names.size(), positions};
      return true;
    }
    return false;
  }

  void begin_again() {
    kinds.clear();
    values.clear();
    garbled.clear();
    stray.clear();
    other_header.clear();
    partial_header.clear();
    short_rows = 0;
    marks_ = DecimalMarks(wanted_.names.size());
  }

  void take_row(std::string_view line) {
    const char delimiter = delimiter_for(line);
    split(line, delimiter, most_cells, cells_);
    const std::size_t held = values.size();
    const LineKind kind = read_cells(line, delimiter);
    if (kind > LineKind::new_word) values.resize(held);
    if (kind == LineKind::garbled && garbled.empty()) garbled = line;
    if (kind == LineKind::text && stray.empty()) stray = line;
    if (kind == LineKind::text && held == 0) last_text_ = line;
    if (kind == LineKind::row && held == 0 && !header_) note_other_header(delimiter);
    kinds.push_back(kind);
  }

  /// Columns with other names than the observation's might be in another order too.
  void note_other_header(char delimiter) {
    std::vector<Cell> names;
    split(last_text_, delimiter, most_cells, names);
    if (last_text_.empty() || names.size() != wanted_.names.size()) return;
    if (last_text_.find_first_not_of("*, ") == std::string::npos) return;
    if (wanted_.named && wanted_.names.size() > 1) other_header = last_text_;
    if (!wanted_.named) kinds.clear();
  }

  /// Appends the line's values. R's row names come first, without a name of their own.
  LineKind read_cells(std::string_view line, char delimiter) {
    const std::size_t width = header_ ? header_->width : wanted_.names.size();
    while (cells_.size() > width && cells_.back().text.empty()) cells_.pop_back();
    const bool row_name = header_ && delimiter != ',' && cells_.size() == width + 1;
    if (cells_.size() != width && !row_name) return kind_of_misfit(line);
    const auto cell_of = [&](std::size_t k) -> const Cell& {
      return cells_[(header_ ? header_->positions[k] : k) + (row_name ? 1 : 0)];
    };
    LineKind kind = LineKind::row;
    for (std::size_t k = 0; k < wanted_.names.size(); ++k) {
      const std::optional<double> value =
          wanted_.worded(k) ? word_number(k, cell_of(k), kind) : number_in(cell_of(k));
      if (!value) return has_lost_value() || has_number() ? LineKind::garbled : LineKind::text;
      values.push_back(*value);
    }
    for (std::size_t k = 0; k < wanted_.names.size(); ++k) {
      if (wanted_.worded(k)) continue;
      marks_.note(k, cell_of(k).text, [&] { return "the simulator's " + wanted_.names[k]; });
    }
    return kind;
  }

  std::optional<double> word_number(std::size_t k, const Cell& cell, LineKind& kind) const {
    const auto place = words_[k].find(cell.quoted ? word_in(cell) : std::string(cell.text));
    if (place) return wanted_.number_of(k, place);
    if (is_lost_value(cell.text)) return std::nullopt;
    const auto value = parse_cell(cell.text);
    if (value && std::isnan(*value) && !is_word(cell.text)) return value;
    kind = LineKind::new_word;
    return wanted_.number_of(k, std::nullopt);
  }

  /// Under a header that has only some of the names, its own width tells a row.
  LineKind kind_of_misfit(std::string_view line) {
    split(line, partial_header.empty() ? delimiter_of(line) : partial_delimiter_, most_cells,
          cells_);
    const auto is_value = [](const Cell& cell) { return parse_cell(cell.text).has_value(); };
    const bool narrow =
        cells_.size() < wanted_.names.size() && std::all_of(cells_.begin(), cells_.end(), is_value);
    const bool headed = cells_.size() == partial_header.size() && line != partial_line_;
    short_rows += narrow || headed ? 1 : 0;
    return LineKind::text;
  }

  static std::optional<double> number_in(const Cell& cell) {
    const std::optional<double> value = parse_cell(cell.text);
    return value && std::isnan(*value) && is_lost_value(cell.text) ? std::nullopt : value;
  }

  [[nodiscard]] bool has_lost_value() const {
    return std::any_of(cells_.begin(), cells_.end(),
                       [](const Cell& cell) { return is_lost_value(cell.text); });
  }

  [[nodiscard]] bool has_number() const {
    return std::any_of(cells_.begin(), cells_.end(), [](const Cell& cell) {
      return !cell.text.empty() && parse_plain(cell.text).has_value();
    });
  }

  const Wanted& wanted_;
  std::optional<NameIndex> wanted_index_;
  std::vector<NameIndex> words_;
  std::optional<Header> header_;
  std::vector<Cell> cells_;
  std::string last_text_;  // above the first row
  std::string partial_line_;
  char partial_delimiter_ = ',';
  DecimalMarks marks_;
};

}  // namespace condflow::cli
