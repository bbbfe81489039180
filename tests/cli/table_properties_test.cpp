#include <bit>
#include <random>

#include "condflow/error.hpp"
#include "table/table_writer.hpp"
#include "tables.hpp"

namespace condflow::cli::testing {
namespace {

/// Awkward names, and doubles from the whole range. Long tables span several of the reader's
/// blocks.
struct RandomTable {
  explicit RandomTable(std::mt19937_64& random, std::uint64_t most_rows) {
    const Names starts{"x", "=", "'=", "-", "@", "#", "\"", "a,b", "a; b", "θ", "<b>&\""};
    for (std::uint64_t left = 1 + random() % 5; left > 0; --left) {
      names.push_back(starts[random() % starts.size()] + "n" + std::to_string(left));
    }
    values.resize(static_cast<Eigen::Index>(1 + random() % most_rows), std::ssize(names));
    for (double& value : values.reshaped()) {
      value = std::bit_cast<double>(random());
      if (std::isnan(value) || random() % 4 == 0)
        value = static_cast<double>(random() % 2000) / 16 - 60;
    }
    for (const auto& column : values.colwise()) columns.emplace_back(column.begin(), column.end());
  }

  [[nodiscard]] std::string written(TableFormat format) const {
    std::ostringstream out;
    TableWriter(out, format, names, values.rows()).write(values);
    return out.str();
  }

  Names names;
  Eigen::MatrixXd values;
  Columns columns;
};

}  // namespace

TEST_CASE("what is written reads back exactly") {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const RandomTable table(random, trial % 10 == 0 ? 3000 : 5);
    const Table text = read_bytes(table.written(TableFormat::csv));
    REQUIRE(text.names == table.names);
    REQUIRE(text.columns == table.columns);
    REQUIRE(read_bytes(table.written(TableFormat::npy)).columns == table.columns);
  }
}

TEST_CASE("no written name starts a formula") {
  CHECK(csv_name("=1+1") == "'=1+1");
  CHECK(csv_name("@a,b") == "\"'@a,b\"");
  CHECK(csv_name("a-b") == "a-b");
}

TEST_CASE("the shares of a table hold each row once") {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 10; ++trial) {
    const RandomTable table(random, trial < 4 ? 3 : 500);
    const std::string bytes = table.written(trial % 2 == 0 ? TableFormat::csv : TableFormat::npy);
    const std::size_t count = 2 + random() % 3;
    Columns merged(table.names.size(), std::vector<double>(table.columns[0].size(), HUGE_VAL));
    for (std::size_t index = 0; index < count; ++index) {
      const Table share = read_bytes(bytes, {.share = {index, count}});
      for (std::size_t column = 0; column < merged.size(); ++column) {
        for (std::size_t row = 0; row < share.rows(); ++row) {
          merged[column].at(index + row * count) = share.columns.at(column).at(row);
        }
      }
    }
    REQUIRE(merged == table.columns);
  }
}

TEST_CASE("a line end may straddle two blocks of the file") {
  for (std::size_t padding = 0; padding < 5; ++padding) {
    std::string bytes = "a" + std::string(padding, ' ') + ",b\r\n";
    for (int row = 0; row < 14'000; ++row) bytes += "1,2\r\n";
    REQUIRE(read_bytes(bytes).lines.back() == 14'001);
  }
}

TEST_CASE("damaged bytes give a rectangular table or an error that names the file") {
  std::mt19937_64 random(3);
  const std::string_view hazards = "\"\n\r,; \t#.-e0\xFF\xC3";
  for (int trial = 0; trial < 500; ++trial) {
    std::string bytes =
        RandomTable(random, 4).written(trial % 4 == 0 ? TableFormat::npy : TableFormat::csv);
    for (int change = 0; change < 2; ++change)
      bytes[random() % bytes.size()] = hazards[random() % hazards.size()];
    CAPTURE(bytes);
    try {
      const Table table = read_bytes(bytes);
      for (const auto& column : table.columns) REQUIRE(column.size() == table.rows());
    } catch (const Error& error) {
      REQUIRE_THAT(error.what(), Catch::StartsWith("t.csv"));
    }
  }
}

}  // namespace condflow::cli::testing
