#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "table/cell.hpp"
#include "table/line_reader.hpp"
#include "table/table.hpp"

namespace condflow::cli {

/// Rows without a value that were passed over.
struct Blanks {
  std::size_t empty = 0;      ///< Lines with nothing on them.
  std::size_t delimited = 0;  ///< Lines such as ",,".
};

/// A line of cells. It spans several lines of the file where a quoted cell does.
struct Record {
  std::string text;
  std::size_t line = 0;
  Blanks above{};
  std::size_t lines = 1;
  bool marked = false;  ///< It begins with #, so it is a comment unless that begins a label.

  /// What follows the #.
  [[nodiscard]] Record unmarked() const { return {text.substr(text.find('#') + 1), line}; }
};

/// Reads records, and passes over empty rows and Markdown's code fences.
class RecordReader {
 public:
  RecordReader(ByteReader& bytes, const Limits& limits)
      : lines_(bytes, limits.line_bytes), limits_(limits) {}

  /// Returns false at the end of the file.
  bool read(Record& record) {
    record.above = {};
    while (lines_.read(record.text)) {
      record.line = lines_.number();
      const std::string_view text = record.text;
      const std::string_view start =
          text.substr(std::min(text.find_first_not_of(" \t"), text.size()));
      record.lines = 1;
      record.marked = start.starts_with('#') && !starts_with_spreadsheet_error(start);
      if (record.marked) return true;
      const bool fence =
          start.starts_with("```") && start.find_first_of(",;|") == std::string::npos;
      if (!fence && start.find_first_not_of(delimiters) != std::string_view::npos) {
        join_quoted_lines(record);
        return true;
      }
      if (!fence) {
        ++(text.find_first_not_of(' ') == std::string_view::npos ? record.above.empty
                                                                 : record.above.delimited);
      }
      count_skipped_line();
    }
    return false;
  }

  void count_skipped_line() {
    if (++skipped_ > limits_.skipped_lines) {
      fail(lines_.number(), "there are more than the limit of " +
                                std::to_string(limits_.skipped_lines) + " lines without data");
    }
  }

  [[noreturn]] void fail(std::size_t line, const std::string& cause) const {
    lines_.fail(line, cause);
  }

 private:
  void join_quoted_lines(Record& record) {
    std::string& text = record.text;
    for (std::size_t at = text.find('"'); at != std::string::npos; at = text.find('"', at + 1)) {
      // A quote in the middle of a cell, as in 5", opens nothing.
      if (at > 0 && delimiters.find(text[at - 1]) == std::string_view::npos) continue;
      at = closing_quote(text, at);
      for (std::string next; at == std::string::npos;) {
        if (text.size() > limits_.line_bytes || !lines_.read(next)) {
          fail(record.line, "a quote opens here and is never closed");
        }
        const std::size_t joint = text.size();
        text += ' ' + next;
        ++record.lines;
        at = closing_quote(text, joint);
      }
    }
  }

  LineReader lines_;
  Limits limits_;
  std::size_t skipped_ = 0;
};

}  // namespace condflow::cli
