#include "tables.hpp"

namespace condflow::cli::testing {

TEST_CASE("blank cells of aligned text are placed by their position") {
  const Table table = read_bytes(
      "a b c\n"
      "  1.0   20.5    3\n"
      "  4.0           6\n"
      " 17.0    8.5\n"
      "        -9.5    1\n",
      {.expected = {"a"}});
  CHECK(table.columns[0][2] == 17);
  CHECK(table.columns[2][1] == 6);
  CHECK(table.columns[1][3] == -9.5);
  CHECK(std::isnan(table.columns[1][1]));
  CHECK(std::isnan(table.columns[2][2]));
  CHECK_THAT(table.warnings.at(0), Contains("blank cells in 'a', 'b', 'c'"));
  CHECK_THROWS_WITH(read_bytes("a b c\n1 2 3\n4 6\n"), Contains("has 2 cells"));
}

TEST_CASE("a column of remarks is left out, but a bad cell is an error") {
  const ReadOptions options{.expected = {"a"}, .leave_out_remarks = true};
  const Table table = read_bytes("a,note,b\n1,fine,2\n3,,4\n5,7,6\n7,run 4 crashed,8\n", options);
  CHECK(table.names == Names{"a", "b"});
  CHECK(table.columns == Columns{{1, 3, 5, 7}, {2, 4, 6, 8}});
  CHECK_THAT(table.warnings.at(0), Contains("Left out 'note'"));
  CHECK_THROWS_WITH(read_bytes("a,b\n1,2\n3,oops\n5,6\n", options), Contains("'oops' is not"));
  CHECK_THROWS_WITH(read_bytes("a,b\n1,5%\n3,7%\n", options), Contains("'5%' is not"));
}

TEST_CASE("the whole file decides about a column that begins empty, in every share") {
  std::string bytes = "a,b\n";
  for (int row = 0; row < 300; ++row) bytes += "1,\n";
  ReadOptions options{.expected = {"a"}, .leave_out_remarks = true};
  CHECK(read_bytes(bytes + "1,2\n", options).columns.at(1).back() == 2);
  CHECK_THROWS_WITH(read_bytes(bytes + "1,2\n1,x\n1,3\n", options), Contains("row 302"));
  options.share = {1, 2};
  CHECK(read_bytes(bytes + "1,late remark\n", options).names == Names{"a"});
}

TEST_CASE("a parameter may hold words") {
  const Table table =
      read_bytes("m,y\nnull,1\nfull,2\nNA,3\nnull,4\n", {.expected = {"m"}, .worded = {"m"}});
  CHECK(table.words.at("m") == Names{"null", "full"});
  CHECK(table.columns[0][3] == 1);
  CHECK(std::isnan(table.columns[0][2]));
  CHECK_THROWS_WITH(read_bytes("m,y\n1,1\nx,2\n3,3\n", {.expected = {"m"}, .worded = {"m"}}),
                    Contains("'x' is not"));
}

TEST_CASE("an observation may have a name and a value to a line") {
  const std::string bytes = GENERATE(values<std::string>({
      "\"\",\"x\"\n\"u\",1.5\n\"v\",-2\n",
      ",0\nu,1.5\nv,-2\n",
      "name;value\nu;1,5\nother;7\nv;-2\n",
      "\"x\"\n\"u\" 1.5\n\"v\" -2\n",
      "u    1.5\nv   -2\ndtype: float64\n",
      "name,value,sd,unit,\nu,1.5,0.1,kg,\nv,-2,0.3,m,\n",
      ",name,x\n0,u,1.5\n1,v,-2\n",
      "1.5,u\n-2,v\n",
      "u = 1.5\nv = -2\n",
      "u=1.5\nv=-2\n",
      "u: 1.5\nv: -2\n",
      "u,v\n1.5,-2\n",
  }));
  CAPTURE(bytes);
  const Table table =
      read_bytes(bytes, {.expected = {"u", "v"}, .only_expected = true, .may_be_transposed = true});
  CHECK(table.names == Names{"u", "v"});
  CHECK(table.columns == Columns{{1.5}, {-2}});
}

TEST_CASE("names down a column may be numbers, and must not repeat") {
  const ReadOptions options{
      .expected = {"400", "410"}, .only_expected = true, .may_be_transposed = true};
  CHECK(read_bytes("nm,flux\n400,1\n410,2\n", options).columns == Columns{{1}, {2}});
  CHECK(read_bytes("400,410\n410,2\n", options).columns == Columns{{410}, {2}});
  CHECK_THROWS_WITH(read_bytes("400,1\n410,2\n400,3\n", options), Contains("second time"));
}

TEST_CASE("a field of an array may have escapes, a title, or nested shapes") {
  const Table table = read_bytes(npy_file(
      R"([('a\xa0b', '|u1'), ('\u03b8\\', '|u1'), (('Title', 't'), '|u1'), ('v', ('|u1', (2,)), (2,))])",
      "(1,)", "\1\2\3\4\5\6\7"));
  CHECK(table.names == Names{"a b", "θ\\", "t", "v_1", "v_2", "v_3", "v_4"});
  CHECK(table.columns.back() == std::vector<double>{7});
}

}  // namespace condflow::cli::testing
