#include <algorithm>
#include <random>
#include <regex>
#include <set>

#include "condflow/io/csv_text.hpp"
#include "tables.hpp"

namespace condflow::cli::testing {
namespace {

/// As `infer --trials` reads its table.
Table read_study(const std::string& bytes, const Names& conditions = {}, const Names& group = {}) {
  Names expected = conditions;
  expected.insert(expected.end(), group.begin(), group.end());
  return read_bytes(bytes, {.expected = expected,
                            .any_may_be_worded = true,
                            .passed_on = conditions,
                            .labels = group,
                            .conditions = conditions,
                            .words_may_have_digits = true});
}

Names spelt(const Table& table, std::size_t column) {
  const auto words = table.words.find(table.names.at(column));
  Names cells;
  for (const double value : table.columns[column]) {
    cells.push_back(words == table.words.end() ? detail::exact_text(value)
                                               : words->second.at(std::size_t(value) - 1));
  }
  return cells;
}

std::set<std::size_t> lines_named(const Table& table) {
  static const std::regex line("line ([0-9]+)");
  std::set<std::size_t> lines;
  for (const std::string& text : table.warnings) {
    for (std::sregex_iterator at(text.begin(), text.end(), line), end; at != end; ++at) {
      lines.insert(std::stoul((*at)[1]));
    }
  }
  return lines;
}

/// Joined files of awkward words, with titles and comments.
class WordedFile {
 public:
  explicit WordedFile(std::uint64_t seed) : random_(seed), delimiter_(",;\t|"[random_() % 4]) {
    header = {"treatment", pick({"y", "reply", "control"})};
    if (random_() % 2 == 0) header.emplace_back("site");
    const bool numbers = random_() % 2 == 0;
    const std::string title = pick({"", "", "Results of day 3", "The effect of treatment"});
    for (std::uint64_t part = 1 + random_() % 3; part > 0; --part) {
      if (!title.empty()) add({title});
      add(header);
      for (std::uint64_t row = 2 + random_() % 5; row > 0; --row) {
        if (random_() % 8 == 0) add({"# checked on day 2"});
        Names cells{pick({"control", "treatment", "#2", "#b", "10mg", "10 mg", "0.5-100", "y"}),
                    numbers ? pick({"1.5", "-2", "30"}) : pick({"y", "reply", "day 1", "1st"})};
        if (header.size() > 2) cells.push_back(pick({"site", "treatment", "#1", "north 2"}));
        add(cells);
        rows[lines_] = cells;
      }
    }
  }

  Names header;
  std::map<std::size_t, Names> rows;  ///< By line.
  std::string bytes;

 private:
  std::string pick(const Names& choices) { return choices[random_() % choices.size()]; }

  void add(const Names& cells) {
    for (const std::string& cell : cells) bytes += cell + delimiter_;
    bytes.back() = '\n';
    ++lines_;
  }

  std::mt19937_64 random_;
  char delimiter_;
  std::size_t lines_ = 0;
};

}  // namespace

TEST_CASE("each row of a table with words is read as it was spelt, or named") {
  for (std::uint64_t seed = 0; seed < 1000; ++seed) {
    const WordedFile file(seed);
    CAPTURE(seed, file.bytes);
    const Table table = seed % 2 == 0 ? read_study(file.bytes, {"treatment"})
                                      : read_study(file.bytes, {}, {"Treatment"});
    REQUIRE(table.names == file.header);
    std::map<std::size_t, Names> read;
    for (std::size_t column = 0; column < table.names.size(); ++column) {
      const Names cells = spelt(table, column);
      for (std::size_t row = 0; row < cells.size(); ++row)
        read[table.lines[row]].push_back(cells[row]);
    }
    const std::set<std::size_t> named = lines_named(table);
    auto expected = file.rows;
    std::erase_if(expected, [&](const auto& row) {
      return row.second == file.header && named.contains(row.first);
    });
    REQUIRE(read == expected);
  }
}

TEST_CASE("the header is told from titles and from rows of words") {
  const std::string title =
      GENERATE("", "Results,\n", "treatment,\n", "Day,3\n", "treatment study\n");
  const Table table =
      read_study(title + "treatment,reply\ncontrol,no\ntreatment,yes\n", {"treatment"});
  CHECK(spelt(table, 1) == Names{"no", "yes"});
  CHECK(read_study("arm,note\narm,y\na,1\n", {"arm"}).names == Names{"arm", "y"});
  CHECK(read_study(",arm,reply\nr1,a,no\nr2,b,yes\n").rows() == 2);
  CHECK(
      read_study("\"arm\" \"reply\"\n\"1\" \"a\" \"no\"\n\"2\" \"b\" \"no\"\n\"3\" \"b\" \"no\"\n")
          .rows() == 3);
  CHECK(read_study("#arm,y\na,1\nb,2\n", {"arm"}).rows() == 2);
  CHECK(read_study("arm,y\na,1\n\"arm\",\"y\"\nb,2\n", {"arm"}).rows() == 2);
}

TEST_CASE("a line that could be a row, and is not read as one, is named") {
  const auto [bytes, line] = GENERATE(table<std::string, std::size_t>({
      {"a,1\nb,2\n", 1},
      {"a,1\narm,y\nb,2\n", 1},
      {"arm,y\na,1\n# b,2\n", 3},
      {"arm,y\na,1\n#2,2,7\n", 3},
      {"arm,y\na,1\n#2,oops\n", 3},
      {"x,y\n1,1\n#2,2\n", 3},
      {"arm\na\narm\nb\n", 3},
      {"arm,y\na,1\n\",2\n\",3\n", 3},
  }));
  CAPTURE(bytes);
  CHECK(lines_named(read_study(bytes)) == std::set{line});
}

TEST_CASE("a # begins a label only in a column of labels") {
  CHECK(spelt(read_study("rat,y\n1,5\n#2,6\n#note,late\n", {}, {"rat"}), 0) == Names{"1", "#2"});
  const Table all = read_study("rat,y\n#1,5\n# a note\n#2,6\n", {}, {"rat"});
  CHECK(spelt(all, 0) == Names{"#1", "#2"});
  CHECK(all.warnings.empty());
  CHECK(read_study("x,y\n1,5\n#2,6\n").rows() == 1);
}

TEST_CASE("one word makes a condition words, wherever it stands") {
  const std::string word =
      GENERATE("10mg", "10%", "1st", "01.02.2024", "placebo", "none", "0.5-100", "2d6", "010");
  std::string bytes = "dose,y\n2.50,1\n";
  for (int row = 0; row < 300; ++row) bytes += "10,1\n";
  CHECK(read_study(bytes, {"dose"}).columns[0][0] == 2.5);
  const Table table = read_study(bytes + word + ",2\n", {"dose"});
  CHECK(table.words.at("dose") == Names{"2.50", "10", word});
  CHECK(table.columns[0].back() == 3);
  CHECK(lines_named(table) == std::set<std::size_t>{303});
}

TEST_CASE("groups and outcomes keep their spelling") {
  const Table table = read_study("rat,place,band\n01,1st,0.5-100\n1,2nd,0.1-200\n", {}, {"rat"});
  CHECK(spelt(table, 0) == Names{"01", "1"});
  CHECK(spelt(table, 1) == Names{"1st", "2nd"});
  CHECK(spelt(table, 2) == Names{"0.5-100", "0.1-200"});
  CHECK_THROWS_WITH(read_study("y\n1\n2kg\n3\n"), Contains("'2kg' is not a number"));
}

TEST_CASE("a pair of surrogates may straddle two blocks of UTF-16") {
  for (std::size_t padding = 0; padding < 3; ++padding) {
    std::string bytes("\xFF\xFEk\0\n\0", 6);
    for (std::size_t k = 0; k < padding; ++k) bytes += std::string(" \0", 2);
    for (int row = 0; row < 22'000; ++row) bytes += std::string("\x35\xD8\x0E\xDF\n\0", 6);
    CHECK(read_study(bytes).words.at("k") == Names{"𝜎"});
  }
}

}  // namespace condflow::cli::testing
