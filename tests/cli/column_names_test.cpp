#include "fit/column_roles.hpp"
#include "tables.hpp"

namespace condflow::cli::testing {

TEST_CASE("a pattern is a name, a range or a glob") {
  const NameIndex index({"Theta[1]", "theta[2]", "birth rate", "a*", "ab", "Δt"});
  CHECK(index.match("theta[*]") == Positions{0, 1});
  CHECK(index.match("BIRTH_RATE") == Positions{2});
  CHECK(index.match("a*") == Positions{3});
  CHECK(index.match("?t") == Positions{5});
  CHECK(index.match("δT") == Positions{5});
  CHECK(index.match("*t*t*") == Positions{0, 1, 2});
  CHECK(index.match("theta[2]:a*") == Positions{1, 2, 3});
  CHECK(index.match("theta").empty());
  CHECK(NameIndex({"GRÖSSE"}).match("Größe") == Positions{0});
  CHECK(split_patterns({"a, S[1,2]", "b,"}) == Names{"a", "S[1,2]", "b"});
}

TEST_CASE("letter case counts where it tells two columns apart") {
  CHECK(NameIndex({"r1", "R1"}).match("R*") == Positions{1});
  CHECK(find_columns(read_bytes("R,r\n1,2"), {"r", "R"}) == Positions{1, 0});
  CHECK_THROWS_WITH(find_columns(read_bytes("R,s\n1,2"), {"r", "R"}),
                    Contains("lacks the column 'r'"));
}

TEST_CASE("parameters keep the table's order") {
  const ColumnRoles roles = assign_roles(read_bytes("b,y,a\n1,2,3"), {"a", "b"});
  CHECK(roles.parameters == Names{"b", "a"});
  CHECK(roles.data == Names{"y"});
}

TEST_CASE("later bounds override earlier ones") {
  std::vector<Bounds> bounds(3);
  apply_bounds({parse_bounds("p*=-1e3:+inf"), parse_bounds("p2=:0.5")}, {"p1", "p2", "q"}, bounds);
  CHECK((bounds[0].lower == -1000 && bounds[0].upper == HUGE_VAL));
  CHECK((bounds[1].lower == -HUGE_VAL && bounds[1].upper == 0.5));
  CHECK((bounds[2].lower == -HUGE_VAL && bounds[2].upper == HUGE_VAL));
  for (const char* text :
       {"p", "p=1", "0:1", "=0:1", "p=1:1", "p=2:1", "p=nan:1", "p=0,5:1", "p=0:1:2"}) {
    CHECK_THROWS_AS(parse_bounds(text), UsageError);
  }
}

}  // namespace condflow::cli::testing
