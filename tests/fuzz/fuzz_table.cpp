// Any bytes must give a consistent table or a condflow::Error.

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <sstream>
#include <string>

#include "condflow/error.hpp"
#include "table/table.hpp"
#include "table/unicode.hpp"

namespace {

using condflow::cli::ReadOptions;
using condflow::cli::Table;

void require(bool condition) {
  if (!condition) std::abort();
}

std::optional<Table> read(const std::string& bytes, const ReadOptions& options) {
  std::istringstream in(bytes);
  try {
    return condflow::cli::read_table(in, "input", options);
  } catch (const condflow::Error& error) {
    require(condflow::detail::decode_utf8(error.what()).has_value());
    return std::nullopt;
  }
}

void require_consistent(const Table& table) {
  require(table.names.size() == table.columns.size());
  require(table.lines.empty() || table.lines.size() == table.rows());
  for (const auto& column : table.columns) require(column.size() == table.rows());
  for (const std::string& warning : table.warnings) {
    require(condflow::detail::decode_utf8(warning).has_value());
  }
  for (const std::string& name : table.names) {
    require(!name.empty() && condflow::detail::decode_utf8(name).has_value());
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  // Small limits, so that short inputs reach them.
  ReadOptions options{
      .expected = {"a", "b*", "0"},
      .only_expected = size % 4 == 1,
      .ignore = {"t?xt", "c:d"},
      .limits = {.rows = 300, .cells = 900, .columns = 40, .line_bytes = 600, .skipped_lines = 50}};
  const ReadOptions as_study{.limits = options.limits,
                             .any_may_be_worded = true,
                             .passed_on = {"a"},
                             .labels = {"b*"},
                             .conditions = {"a"},
                             .words_may_have_digits = true};
  if (auto study = read(bytes, as_study)) {
    const std::size_t rows = study->rows() + study->blank_rows.size();
    study->restore_blank_rows(study->blank_rows.size());
    require_consistent(*study);
    require(study->rows() == rows);
  }
  if (const auto side = read(
          bytes, {.expected = {"a", "b"}, .limits = options.limits, .may_be_transposed = true})) {
    require_consistent(*side);
  }

  const auto whole = read(bytes, options);
  if (!whole) return 0;
  require_consistent(*whole);

  options.share = {.index = 1, .count = 2};
  if (const auto half = read(bytes, options)) {
    require_consistent(*half);
    require(half->names == whole->names && half->rows() == whole->rows() / 2);
  }
  return 0;
}
