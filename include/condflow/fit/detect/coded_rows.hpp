#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "condflow/fit/detect/choose_codings.hpp"
#include "condflow/fit/detect/notes.hpp"

namespace condflow::detail {

/// A table as the flow inside a coded model sees it: the usable rows in random order, each perhaps
/// several times in a row, with other noise and gaps.
struct CodedRows {
  MatrixXd parameters;     ///< As the user gave them.
  MatrixXd x;              ///< The free coordinates.
  MatrixXd data;           ///< The coded data, then the indicators of the discrete parameters.
  Index data_columns = 0;  ///< Without those indicators.
  Index summary_size = 0;
  Index copies = 1;
  Index total = 0;             ///< The team's rows, with the copies.
  double log_determinant = 0;  ///< The mean of log |det ∂t/∂x|.

  [[nodiscard]] Index without_copies() const { return ceil_div(total, copies); }
};

/// Gaps and a user's noise are drawn here, so a small table can be seen with several draws of them.
inline Index copies_for(const DataCoding& coding, Index rows, Index columns) {
  constexpr Index enough_rows = 24'000;
  constexpr Index most_cells = 6'000'000;
  constexpr Index most_copies = 6;  // from 8, a parameter's repeats would look like a grid
  if (!coding.gaps && (coding.noise.empty() || coding.noise_free)) return 1;
  return std::clamp<Index>(std::min(enough_rows, most_cells / columns) / rows, 1, most_copies);
}

/// Refuses new rows that a fitted coding cannot express.
inline void require_admitted(const Team& team, const Table& table, const Model& model) {
  const ParameterCoding& coding = model.parameter_coding;
  const std::vector<std::string>& names = model.info.parameter_names;
  const Share given(team, table.x.rows);
  together(team, [&] {
    for (const Index row : table.order) {
      const MatrixXd x = table.x.read({&row, 1});
      if (coding.admits(x, 0)) continue;
      for (const Discrete& each : coding.discrete) {
        require(each.takes(x(each.column)), "row ", given.first + row + 1, ", column '",
                at(names, each.column), "': ", x(each.column),
                " is not among the values that the flow was fitted to; fit anew");
      }
      throw Error(sentence("row ", given.first + row + 1, " breaks ",
                           relations_in_words(coding.relations, names),
                           ", which held in the first table; fit anew"));
    }
  });
}

/// Measures, summarises and encodes every row. Each copy has a random stream of its own.
inline CodedRows coded_rows(const FitContext& context, const Table& table, const Model& model) {
  const Summary& summary = context.options.summary;
  const DataCoding& coding = model.data_coding;
  const FreeCoordinates free(model.parameter_coding, model.info.bounds);
  const std::uint64_t seed = Rng(model.seed, static_cast<std::uint64_t>(table.share.total))();

  CodedRows coded;
  const MatrixXd first_row = table.sample(context.team, table.y, 1);
  together(context.team, [&] {
    coded.summary_size = summary ? loosely_summarised(first_row, summary).cols() : 0;
    require(model.user_summary_size == 0 || coded.summary_size == model.user_summary_size,
            "the summary returns ", coded.summary_size, " values, but the flow was fitted to ",
            model.user_summary_size);
  });
  coded.data_columns = coding.size(summary ? coded.summary_size : table.y.columns);
  Index columns = coded.data_columns;
  for (const Discrete& each : model.parameter_coding.discrete) columns += each.indicator_count();
  coded.copies = copies_for(coding, table.share.total, table.y.columns);
  const Index n = table.rows() * coded.copies;
  coded.parameters.resize(n, table.x.columns);
  coded.x.resize(n, free.size());
  coded.data.resize(n, columns);

  const auto code_block = [&](Index first, Index count, MatrixXd& sum) {
    std::vector<Index> rows = index_range(first, count);
    for (Index& row : rows) row = at(table.order, row / coded.copies);
    const MatrixXd x = table.x.read(rows);
    MatrixXd y = table.y.read(rows);
    for (Index i = 0; i < count; ++i) {
      Rng rng(seed, static_cast<std::uint64_t>(table.share.first * coded.copies + first + i));
      coding.measure(y, i, rng);
    }
    y = loosely_summarised(std::move(y), summary);
    require(!summary || y.cols() == coded.summary_size,
            "the summary must return the same number of values for every row");
    const MatrixXd data = model.parameter_coding.flow_data(coding.encode(std::move(y)), x);
    VectorXd log_determinants = constants(count, 0);
    copy_cells(free.forward(x, log_determinants), rows_of(coded.x, first, count));
    copy_cells(data, rows_of(coded.data, first, count));
    copy_cells(x, rows_of(coded.parameters, first, count));
    sum(0) += sum_of(cells(log_determinants));
  };
  together(context.team, [&] {  // a user's summary need not be safe on several threads
    const int threads = summary ? 1 : context.threads;
    coded.log_determinant = sum_blocks(n, threads, zeros(1, 1), code_block)(0);
  });
  coded.log_determinant =
      team_sum(context.team, coded.log_determinant) / real(table.share.total * coded.copies);

  // Those whose summary is finite.
  const auto kept = indices_where(n, [&](Index i) { return finite_row(coded.data, i); });
  for (MatrixXd* part : {&coded.parameters, &coded.x, &coded.data}) {
    if (std::ssize(kept) < n) *part = picked(*part, kept);
  }
  coded.total = Share(context.team, coded.x.rows()).total;
  return coded;
}

}  // namespace condflow::detail
