#include "tables.hpp"

namespace condflow::cli::testing {

using namespace std::string_literals;

TEST_CASE("a plain array is read in either order") {
  const Table by_row = read_bytes(npy_file("'|u1'", "(3, 2)", "\1\2\3\4\5\6"));
  CHECK_FALSE(by_row.named);
  CHECK(by_row.names == Names{"column_1", "column_2"});
  CHECK(by_row.columns == Columns{{1, 3, 5}, {2, 4, 6}});

  const std::string by_column = npy_file("'|u1'", "(3, 2)", "\1\2\3\4\5\6", "True");
  CHECK(read_bytes(by_column).columns == Columns{{1, 2, 3}, {4, 5, 6}});
  CHECK(read_bytes(by_column, {.ignore = {"column_1"}, .share = {0, 2}}).columns ==
        Columns{{4, 6}});
}

TEST_CASE("every real type is read in either byte order") {
  const auto [type, bytes, number] = GENERATE(table<std::string, std::string, double>({
      {"'<f8'", "\0\0\0\0\0\0\xF8\xBF"s, -1.5},
      {"'>f8'", "\xBF\xF8\0\0\0\0\0\0"s, -1.5},
      {"'<f4'", "\0\0\xC0\xBF"s, -1.5},
      {"'<f2'", "\0\xBE"s, -1.5},
      {"'<f2'", "\1\0"s, 0x1p-24},
      {"'<f2'", "\0\x7C"s, HUGE_VAL},
      {"'>i2'", "\xFF\xFE", -2},
      {"'<i8'", "\0\0\0\0\0\0\0\x80"s, -0x1p63},
      {"'<u2'", "\xFE\xFF", 65534},
      {"'|b1'", "\1", 1},
  }));
  CHECK(read_bytes(npy_file(type, "(1,)", bytes)).columns == Columns{{number}});
}

TEST_CASE("a structured array has names, padding and perhaps text") {
  const std::string file =
      npy_file("[('a', '|u1'), ('', '|V2'), ('v', '|i1', (2,)), (\"it's\", '<U1')]", "(1,)",
               "\7..\1\xFFx\0\0\0"s);
  const Table table = read_bytes(file, {.ignore = {"it's"}});
  CHECK(table.names == Names{"a", "v_1", "v_2"});
  CHECK(table.columns == Columns{{7}, {1}, {-1}});
  CHECK_THROWS_WITH(read_bytes(file), Contains("column 'it's'") && Contains("--ignore"));
}

TEST_CASE("an array that cannot be a table is refused with the cause") {
  const auto [bytes, message] = GENERATE(table<std::string, std::string>({
      {npy_file("'|u1'", "(1, 1, 1)", "\1"), "3 dimensions"},
      {npy_file("'|O'", "(1,)", "pickle"), "Python objects"},
      {npy_file("'<c8'", "(1,)", "12345678"), "real numbers"},
      {npy_file("'|u1'", "(1,)", "\1\2"), "more bytes"},
      {npy_file("'|u1'", "(-1,)", ""), "damaged"},
      {npy_file("'<f8'", "(40000000, 20)", ""), "cut short"},
      {npy_file("'<f8'", "(18446744073709551615, 2)", ""), "limit of 50000000 rows"},
      {npy_file("'<f8'", "(2, 18446744073709551615)", ""), "limit of 10000 columns"},
      {"\x93NUMPY\2\0\xFF\xFF\xFF\xFF"s, "limit"},
      {"\x93NUMPY\4\0"s, "version 4"},
  }));
  CHECK_THROWS_WITH(read_bytes(bytes), Contains(message));
}

TEST_CASE("an array that is cut anywhere is refused") {
  const std::string file = npy_file("'<i2'", "(2, 2)", "12345678");
  for (std::size_t length = 6; length < file.size(); ++length) {
    CHECK_THROWS_WITH(read_bytes(file.substr(0, length)), Contains("cut short"));
  }
}

}  // namespace condflow::cli::testing
