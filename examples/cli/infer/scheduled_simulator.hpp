#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <filesystem>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include "condflow/io/csv_text.hpp"
#include "infer/simulator_terms.hpp"
#include "inputs.hpp"

// Without --simulator, the user runs each round as one batch, by any means.

namespace condflow::cli {

/// Ends the command until the user has run a round.
class AwaitingResults : public Error {
 public:
  AwaitingResults(const BatchSimulator::Request& request, const SimulatorTerms& terms)
      : Error("Run the " + counted(request.x.rows(), "simulation") + " in " +
              (request.folder / "parameters.csv").string() + under(request, terms) +
              ".\nWrite their data to " + (request.folder / "results.csv").string() + ", " +
              (terms.series() ? counted(request.steps, "row") : "one row") +
              " a run in the same order, with NaN for one that fails.\nThen give this command "
              "again."),
        folder(request.folder.string()) {}

  std::string folder;

 private:
  static std::string under(const BatchSimulator::Request& request, const SimulatorTerms& terms) {
    const std::filesystem::path file = terms.conditions_file(request);
    return file.empty() ? "" : ", under the conditions in " + file.string();
  }
};

/// A study's folder is binary, so its parameters.csv is written only here.
inline void require_whole_round(const BatchSimulator::Request& request,
                                const SimulatorTerms& terms) {
  const std::filesystem::path file = request.folder / "parameters.csv";
  const std::string input = terms.input(request);
  const auto is_batch = [](const std::filesystem::directory_entry& entry) {
    return entry.path().filename().string().starts_with("runs_");
  };
  const std::filesystem::directory_iterator files(request.folder);
  if (!exists(file) && std::none_of(begin(files), end(files), is_batch)) {
    write_text(file, input);
  }
  // A folder of text holds the parameters nowhere else, so there only their number can differ.
  const std::string kept = text_of(file);
  const auto lines = [](const std::string& text) {
    return std::count(text.begin(), text.end(), '\n');
  };
  if (terms.of_study() ? kept == input : lines(kept) == lines(input)) return;
  throw Error(request.folder.string() + " was begun with --simulator, or with another budget; " +
              "finish it the same way");
}

/// Results that repeat the parameters show whether their rows are in order.
inline void require_same_order(const MatchedTable& matched, const BatchSimulator::Request& request,
                               std::size_t steps) {
  const Table& results = matched.table;
  const Positions& data = matched.positions;
  constexpr double rounding = 1e-3;  // as by a program that prints four digits
  const NameIndex index(results.names);
  for (Eigen::Index k = 0; k < request.x.cols(); ++k) {
    const auto column = index.find(request.names[static_cast<std::size_t>(k)]);
    if (column && std::count(data.begin(), data.end(), *column) > 0) continue;
    const double slack = rounding * request.x.col(k).cwiseAbs().maxCoeff();
    for (std::size_t row = 0; column && row < results.rows(); ++row) {
      const double asked = request.x(static_cast<Eigen::Index>(row / steps), k);
      if (!(std::abs(results.columns[*column][row] - asked) > slack)) continue;
      throw Error(results.where(row, *column) + ": this run was asked for at " +
                  detail::exact_text(asked) + "; keep the rows in the order of parameters.csv");
    }
  }
}

/// Blank rows are failed runs if just they are missing. Any others must be padding at the end.
inline void require_rows(Table& results, std::size_t runs, std::size_t steps) {
  const std::size_t wanted = runs * steps;
  const std::vector<std::size_t>& blanks = results.blank_rows;
  const std::size_t missing = wanted - std::min(wanted, results.rows());
  if (missing > 0 && (missing == blanks.size() ||
                      (missing < blanks.size() && blanks[missing] == results.rows()))) {
    results.restore_blank_rows(missing);
  }
  if (results.rows() == wanted) return;
  throw Error(results.source + " has " + counted(results.rows(), "row") + " for " +
              counted(runs, "run") +
              (steps == 1 ? "; give a row of NaN for each run that failed"
                          : " of " + counted(steps, "step") + ", which need " +
                                std::to_string(wanted) + "; give a row of NaN for a missing step"));
}

inline Table read_results(const BatchSimulator::Request& request, const Wanted& wanted) {
  const std::string path = (request.folder / "results.csv").string();
  ReadOptions options{.words_may_have_digits = true, .refuse_lost_values = true};
  for (std::size_t k = 0; k < wanted.names.size(); ++k) {
    if (!wanted.worded(k)) continue;
    options.worded.insert(options.worded.end(), {wanted.names[k], positional_name(k)});
  }
  if (!wanted.named) return read_table(path, options);
  options.expected = joined(wanted.names, request.names);
  return read_named_columns(path, options);
}

/// The data, row after row, with each word as its number in the observed table.
inline std::vector<double> values_of(const MatchedTable& matched, const Wanted& wanted) {
  const Table& table = matched.table;
  const std::size_t width = wanted.names.size();
  std::vector<double> values(table.rows() * width);
  for (std::size_t k = 0; k < width; ++k) {
    const std::size_t column = matched.positions[k];
    std::vector<double> numbers;
    if (const auto own = table.words.find(table.names[column]); own != table.words.end()) {
      const NameIndex known(wanted.words.at(k));
      for (const std::string& word : own->second) {
        numbers.push_back(wanted.number_of(k, known.find(word)));
      }
    }
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const double value = table.columns[column][row];
      const bool word = !numbers.empty() && !std::isnan(value);
      values[row * width + k] = word ? numbers[static_cast<std::size_t>(value) - 1] : value;
    }
  }
  return values;
}

/// A bad file of results is an error, and is left as it is. The result refers to `terms`.
inline BatchSimulator scheduled_simulator(const SimulatorTerms& terms) {
  const auto run = [&terms](const BatchSimulator::Request& request) {
    const Wanted wanted = terms.wanted_of(request);
    std::filesystem::create_directories(request.folder);
    require_whole_round(request, terms);
    if (!exists(request.folder / "results.csv")) throw AwaitingResults(request, terms);
    Table table = read_results(request, wanted);
    table.named = table.named && wanted.named;
    wanted.require_no_covariate(joined(table.names, table.left_out));
    MatchedTable matched;
    try {
      matched = match_columns(std::move(table), wanted.names);
      for (std::size_t k = 0; k < wanted.names.size(); ++k) {
        if (!wanted.is_echo(matched.table.names[matched.positions[k]], wanted.names[k])) continue;
        throw Error(matched.table.source + " lacks the column " + in_quotes(wanted.names[k]));
      }
    } catch (const Error& error) {
      throw Error(error.what() + std::string(terms.of_study() ? unwritten_advice : ""));
    }
    require_rows(matched.table, static_cast<std::size_t>(request.x.rows()), wanted.steps);
    require_same_order(matched, request, wanted.steps);
    return BatchSimulator::Reply{by_run(values_of(matched, wanted), wanted)};
  };
  return {.run = run, .batch_size = std::numeric_limits<Eigen::Index>::max()};
}

}  // namespace condflow::cli
