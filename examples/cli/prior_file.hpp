#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <optional>
#include <set>
#include <sstream>
#include <string>

#include "condflow/study.hpp"
#include "condflow/two_way.hpp"
#include "inputs.hpp"
#include "system/path.hpp"
#include "table/cell.hpp"
#include "table/line_reader.hpp"
#include "table/npy_header.hpp"

namespace condflow::cli {

/// What --prior names: statements, or a table of draws from which the prior is learnt.
class PriorFile {
 public:
  explicit PriorFile(std::string path) : path_(std::move(path)) {
    std::error_code ignored;
    if (std::filesystem::is_directory(path_of(path_), ignored)) {
      throw Error("cannot read " + path_ + ": it is a folder");
    }
    std::ifstream file(path_of(path_), std::ios::binary);
    if (!file) throw Error("cannot read " + path_ + ": " + std::generic_category().message(errno));
    ByteReader bytes(file, path_);
    std::istringstream start{std::string(bytes.peek(most_statement_bytes + 1))};
    if (holds_statements(start)) return;
    std::stringstream whole;  // a pipe cannot be read again
    whole << start.str();
    if (file.good()) whole << file.rdbuf();
    whole.clear();
    draws_ = read_table(whole, path_);
    for (const std::string& warning : draws_->warnings) warn(warning);
  }

  /// The parameters that it is of, in the order of a table's columns if there are any.
  [[nodiscard]] Names parameters(const Names& columns = {}) const {
    if (!draws_) return Prior::parse(text_, columns, path_).names();
    if (columns.empty()) return draws_->names;
    if (!draws_->named) throw Error(path_ + " has no column names, so --params must give them");
    const NameIndex index(columns);
    std::set<std::size_t> positions;
    for (const std::string& name : draws_->names) {
      const auto found = index.find(name);
      if (!found) {
        throw Error(path_ + " has draws of " + in_quotes(name) +
                    ", which is not among the columns " + listed(columns));
      }
      positions.insert(*found);
    }
    Names names;
    for (const std::size_t position : positions) names.push_back(columns[position]);
    return names;
  }

  [[nodiscard]] bool is_table() const { return draws_.has_value(); }

  /// One whose statements may name the columns of a study, as covariates.
  [[nodiscard]] Prior prior_for(const Study& study, Options options = {}) const {
    if (!draws_) return Prior::parse(text_, study, path_);
    options.parameter_names = parameters();
    return prior(options);
  }

  /// The prior of `options.parameter_names`. The options' bounds and seed serve a learnt one.
  [[nodiscard]] Prior prior(const Options& options) const {
    const Names& names = options.parameter_names;
    if (!draws_) return Prior::parse(text_, names, path_);
    MatchedTable matched = match_columns(*draws_, names);
    require_finite(matched, GapRule::refused);
    try {
      return TwoWayModel<double>::learn_prior(take_simulations({&matched, 1}, 0).y,
                                              {.seed = options.seed,
                                               .threads = options.threads,
                                               .bounds = options.bounds,
                                               .parameter_names = names,
                                               .kinds = options.kinds});
    } catch (const Error& error) {
      throw Error(path_ + ": " + error.what());
    }
  }

 private:
  static constexpr std::size_t most_statement_bytes = 1 << 20;

  /// Statements have a ~. So that a mistake gets the right message, a file also counts as
  /// statements if none of its lines is a row of numbers.
  bool holds_statements(std::istream& start) {
    ByteReader bytes(start, path_);
    if (bytes.peek(npy_magic.size()) == npy_magic) return false;
    LineReader lines(bytes, 2 * most_statement_bytes);
    bool tilde = false;
    bool numbers = false;
    for (std::string line; lines.read(line); text_ += line + '\n') {
      const std::string code = line.substr(0, line.find('#'));
      tilde = tilde || code.find('~') != std::string::npos;
      numbers =
          numbers || (code.find_first_of(digits) != std::string::npos &&
                      code.find_first_not_of("0123456789+-.eE,;|\"' \t") == std::string::npos);
    }
    return tilde || !numbers;
  }

  std::string path_;
  std::string text_;
  std::optional<Table> draws_;
};

}  // namespace condflow::cli
