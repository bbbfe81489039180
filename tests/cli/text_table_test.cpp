#include "tables.hpp"

namespace condflow::cli::testing {
namespace {

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8U : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8U);
  }
  return bytes;
}

double read_one_cell(const std::string& cell) {
  return read_bytes("a,b\n1," + cell, {.expected = {"a"}}).columns.at(1).at(0);
}

}  // namespace

TEST_CASE("every way of saving a table gives the same table") {
  const std::string bytes = GENERATE(values<std::string>({
      "a,b\n1.5,-2\n0.001,4\n",
      "a,b\r\n1.5,-2\r\n0.001,4",
      "a,b\r1.5,-2\r0.001,4\r",
      "\uFEFFa,b\n1.5,-2\n0.001,4\n",
      "a;b\n1,5;-2\n0,001;4\n",
      "a\tb\n1,5\t-2\n0,001\t4\n",
      "a|b\n1.5|-2\n0.001|4\n",
      "   a     b\n 1.5 \t -2\n 1D-3    +4  \n",
      "\"a\",\"b\"\n\"1,5\",\"-2\"\n\"0,001\",\"4\"\n",
      " a , b \n 1.5 , −2\n1e-3,\u00A04\n",
      "sep=;\na;b\n1.5;-2\n0.001;4\n",
      "Results of run 7\n\na,b\n1.5,-2\n0.001,4\n",
      "\"Title\",\"\"\n\"\",\"\"\n\"a\",\"b\"\n1.5,-2\n0.001,4\n",
      "Results, final\na,b\n1.5,-2\n0.001,4\n",
      "Rows,2\nDate,2024-01-01\na,b\n1.5,-2\n0.001,4\n",
      "Title,\n,\na,b\n1.5,-2\n,\n  \n0.001,4\n,\n",
      "# 5\" of \"rain\na,b\n1.5,-2\n# 7,8\n0.001,4\n",
      "# made by numpy\n# a b\n1.5 -2\n0.001 4\n",
      "# a,b\n1.5 -2\n0.001 4\n",
      "```csv\na,b\n1.5,-2\n0.001,4\n```\n",
      "a,b,\n1.5,-2,\n0.001,4,\n",
      "a,b\n1.5,-2,\n0.001,4,\n",
      "a,b\n1.5,-2\n\uFEFFa,b\n0.001,4\n",
      ",a,b\n0,1.5,-2\n1,0.001,4\n",
      ",Unnamed: 0,a,b\n0,7,1.5,-2\n1,3,0.001,4\n",
      "\"\",\"a\",\"b\"\n\"first\",1.5,-2\n\"second\",0.001,4\n",
      "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 0.001 4\n",
      as_utf16(u"\uFEFFa\tb\r\n1.5\t-2\r\n0.001\t4\r\n", false),
      as_utf16(u"\uFEFFa,b\n1.5,-2\n0.001,4\n", true),
      as_utf16(u"a,b\n1.5,-2\n0.001,4\n", false),
  }));
  CAPTURE(bytes);
  const Table table = read_bytes(bytes, {.expected = {"a"}});
  CHECK(table.names == Names{"a", "b"});
  CHECK(table.columns == Columns{{1.5, 0.001}, {-2, 4}});
  CHECK(table.warnings.empty());
}

TEST_CASE("names are decoded, unquoted and trimmed") {
  CHECK(read_bytes("\xB5 \x80,\"x, \"\"y\"\"\"\n1,2").names == Names{"µ €", "x, \"y\""});
  CHECK(read_bytes(as_utf16(u"\uFEFFθ,𝜎\n1,2", false)).names == Names{"θ", "𝜎"});
  CHECK(read_bytes("\"two\nlines\",b\n1,2").names == Names{"two lines", "b"});
  CHECK(read_bytes("my value\n1\n2").names == Names{"my value"});
  CHECK(read_bytes("a,b\n").names == Names{"a", "b"});
}

TEST_CASE("numbers can be names") {
  CHECK(read_bytes("a,400,410\n1,2,3").names == Names{"a", "400", "410"});
  CHECK(read_bytes("400,410\n2,3", {.expected = {"410", "400"}}).columns == Columns{{2}, {3}});
  CHECK(read_bytes(",0,1\n0,5,6").names == Names{"0", "1"});
  CHECK(read_bytes("0,1\n5,6", {.expected = {"0"}}).columns == Columns{{5}, {6}});
}

TEST_CASE("columns without a name are named by position") {
  const Table table = read_bytes("1 2\n3 4\n", {.expected = {"*"}});
  CHECK_FALSE(table.named);
  CHECK(table.names == Names{"column_1", "column_2"});
  CHECK(table.columns == Columns{{1, 3}, {2, 4}});
  CHECK(read_bytes(",b\n0.5,1").names == Names{"column_1", "b"});  // Fractions are no index.
}

TEST_CASE("cells as simulators and spreadsheets write them") {
  for (const char* cell : {"", "NA", "nan", "-nan(ind)", "n/a", "None", "#DIV/0!", "\"\""}) {
    CHECK(std::isnan(read_one_cell(cell)));
  }
  CHECK(read_one_cell("-Inf") == -HUGE_VAL);
  CHECK(read_one_cell("1e999") == HUGE_VAL);
  CHECK(read_one_cell("0.25d+02") == 25);
  CHECK(read_one_cell("0.15-100") == 0.15e-100);
  CHECK(read_one_cell("TRUE") == 1);
  CHECK(read_bytes("a,b\n#N/A,1\n2,3").columns.at(1) == std::vector<double>{1, 3});
  for (const char* cell : {"1.5x", "0x10", "1 2", "+-1", "5%", "2024-001", "\"1\"5", "1e", "-"}) {
    CHECK_THROWS_WITH(read_one_cell(cell), Contains("is not a number"));
  }
}

TEST_CASE("what is wrong or ambiguous is named, with its place") {
  const auto [bytes, message] = GENERATE(table<std::string, std::string>({
      {"", "t.csv is empty"},
      {"a,b\n\n1,2\n3,x\n", "t.csv, row 2 (line 4), column 'b': 'x' is not a number"},
      {"a,b\r\n1,ok\r\n", "--ignore"},
      {"a,b\nkg,m\n1,2\n", "units"},
      {"a,b\n1,2\n3\n", "row 2 (line 3) has 1 cell, but the header has 2"},
      {"a,b\n1,5,2,5\n", "has 4 cells, but the header has 2"},
      {"a\n1,5\n", "has 2 cells, but the header has 1"},
      {"a,a\n1,2\n", "two columns named 'a'"},
      {"a,b\n1,\"2\n3,4\n", "line 2: a quote opens here"},
      {"a\tb\n1,234\t2\n", "column 'a': '1,234' could have decimals or thousands"},
      {"a;b\n1.234;2,5\n", "column 'a': '1.234' could have decimals or thousands"},
      {"a;b\n1,5;2\n1.5;2\n", "(line 3), column 'a': '1.5' mixes points and commas"},
      {"a;b\n1.23,5;2\n", "no thousands separators"},
      {"a;b\n1,234,567;2\n1,234;2\n", "'1,234' mixes points and commas"},
      {"a;b\n(0.2);2\n-1;2\n", "'(0.2)' is in parentheses"},
      {"0,1\n5,6\n", "pandas"},
      {"\x1F\x8B\x08", "compressed"},
      {"PK\x03\x04", ".xlsx"},
      {std::string("a,b\n1,\0", 7), "line 2: found a zero byte"},
      {"\xFF\xFEz", "UTF-16"},
  }));
  CHECK_THROWS_WITH(read_bytes(bytes, {.expected = {"a"}}), Contains(message));
}

TEST_CASE("thousands and parentheses are read where they leave no doubt") {
  for (const char* cell :
       {"1.272,25", "1,272.25", "1 272,25", "1\u202F272,25", "1'272.25", "１２７２．２５"}) {
    CHECK(read_bytes(std::string("a;b\n1;") + cell).columns.at(1).at(0) == 1272.25);
  }
  CHECK(read_bytes("a;b\n1;-1.272.250").columns.at(1).at(0) == -1272250);
  const Table bracketed = read_bytes("a,b\n1,(0.2)\n2,0.5\n");
  CHECK(bracketed.columns.at(1) == std::vector{-0.2, 0.5});
  CHECK_THAT(bracketed.warnings.at(0), Contains("read as negative"));
}

TEST_CASE("words, labels and blank rows are kept for those who ask") {
  Table table = read_bytes("rat,on,key\n007,TRUE,a\n,,\n7,FALSE,\"b \"\"c\"\"\"\nNA,TRUE,\n,,\n",
                           {.any_may_be_worded = true, .passed_on = {"on"}, .labels = {"rat"}});
  using condflow::cli::Names;
  CHECK(table.words.at("rat") == Names{"007", "7", "NA"});
  CHECK(table.words.at("on") == Names{"TRUE", "FALSE"});
  CHECK(table.words.at("key") == Names{"a", "b \"c\""});
  CHECK(table.blank_rows == std::vector<std::size_t>{1, 3});
  table.restore_blank_rows(1);
  CHECK(table.rows() == 4);
  CHECK(std::isnan(table.columns[0][1]));
}

TEST_CASE("points between semicolons get a warning if they could group thousands") {
  const Table table = read_bytes("a;b\n1.234;2\n");
  CHECK(table.columns == Columns{{1.234}, {2}});
  CHECK(table.warnings.size() == 1);
}

TEST_CASE("columns that are left out may hold text") {
  const std::string bytes = "note,A,b\n\"x,\n# y\",1,2\nz,3,4\n";
  const Table ignoring = read_bytes(bytes, {.ignore = {"no*", "typo"}});
  CHECK(ignoring.columns == Columns{{1, 3}, {2, 4}});
  CHECK(ignoring.where(1, 0) == "t.csv, row 2 (line 4), column 'A'");
  CHECK(ignoring.warnings == Names{"--ignore 'typo' matches no column of t.csv."});
  CHECK(read_bytes(bytes, {.expected = {"a"}, .only_expected = true}).columns == Columns{{1, 3}});
}

TEST_CASE("each limit admits a table at it and refuses one past it") {
  const std::string bytes = "aa,bb\n\n\n1,2\n3,4\n";
  const Limits exact{.rows = 2, .cells = 4, .columns = 2, .line_bytes = 5, .skipped_lines = 2};
  CHECK(read_bytes(bytes, {.limits = exact}).rows() == 2);
  for (const auto limit : {&Limits::rows, &Limits::cells, &Limits::columns, &Limits::line_bytes,
                           &Limits::skipped_lines}) {
    Limits tight = exact;
    --(tight.*limit);
    CHECK_THROWS_WITH(read_bytes(bytes, {.limits = tight}),
                      Contains("limit of " + std::to_string(tight.*limit)));
  }
}

}  // namespace condflow::cli::testing
