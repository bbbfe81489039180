#include "infer/reply.hpp"

#include <cmath>

#include "support/catch.hpp"

namespace reply_test {

using condflow::cli::ReplyReader;
using condflow::cli::Wanted;
using Rows = std::vector<std::vector<double>>;

const Wanted wanted{{"u", "v"}};
constexpr double blank = -1;  // in place of NaN, which equals nothing

/// A broken run has no numbers.
Rows rows_of(const condflow::cli::Reply& reply) {
  Rows rows(reply.runs);
  for (std::size_t i = 0; i < reply.values.size(); ++i) {
    const double value = reply.values[i];
    rows[i * reply.runs / reply.values.size()].push_back(std::isnan(value) ? blank : value);
  }
  for (const std::size_t run : reply.broken) rows.at(run).clear();
  return rows;
}

Rows whole(const std::string& output, std::size_t runs, const Wanted& columns = wanted) {
  return rows_of(ReplyReader(columns).whole(output, runs));
}

TEST_CASE("a simulator's rows are read in any dialect, among chatter") {
  const std::string output =
      GENERATE("u,v\n1,2\n3,4\n", "1,2\n3,4", "v;u\r\n2;1\r\n4;3\r\n", "# u v\n1 2\n3 4\n",
               "u\tv\n1\t2\n\n3\t4\n", "\"\",\"u\",\"v\"\n\"1\",1,2\n\"2\",3,4\n",
               "\"u\" \"v\"\n\"1\" 1 2\n\"2\" 3 4\n", "u,state,v\n1,ok,2\n3,ok,4\n",
               "Loading model 7\nu,v\n1,2\nwarning: stiff\n3,4\ndone\n",
               "Loading model\n1,2\n3,4\n", "u,v\n1,2\nu,v\n3,4\n", "u,v\n1,2\n,\n3,4\n,\n,\n",
               "Results,\n,\nv,u\n2,1\n4,3\n", "2024,\nv,u\n2,1\n4,3\n", "u,v\n1,2,\n3,4,\n");
  CAPTURE(output);
  CHECK(whole(output, 2) == Rows{{1, 2}, {3, 4}});
}

TEST_CASE("a blank row is a run if the count needs it") {
  CHECK(whole("u,v\n1,2\n,\n3,4\n", 3) == Rows{{1, 2}, {blank, blank}, {3, 4}});
  CHECK(whole("u,v\n,\n3,4\n,\n,\n", 2) == Rows{{blank, blank}, {3, 4}});
  CHECK(whole("y\n1\n\n3\n", 3, {{"y"}}) == Rows{{1}, {blank}, {3}});
}

TEST_CASE("text in place of a number breaks that run alone") {
  const auto reply = ReplyReader(wanted).whole("u,v\n1,2\n3,oops\n5,6\n", 3);
  CHECK(rows_of(reply) == Rows{{1, 2}, {}, {5, 6}});
  CHECK_THAT(reply.failure, Catch::Contains("oops"));
  CHECK(whole("****** 2\nslow\n3 4\n", 2) == Rows{{}, {3, 4}});
  CHECK(whole("y\n******\nslow\n******\n", 2, {{"y"}}) == Rows{{}, {}});
}

TEST_CASE("a spreadsheet's error breaks its run, in any column") {
  const std::string error = GENERATE("#REF!", "#N/A", "#DIV/0!", "#BEZUG!", "Err:502", "#####");
  CAPTURE(error);
  CHECK(whole("u,v\n1," + error + "\n" + error + ",2\n3,4\n", 3) == Rows{{}, {}, {3, 4}});
  CHECK(whole("y\n" + error + "\n1\n", 2, {{"y"}}) == Rows{{}, {1}});
  CHECK(whole("key\n" + error + "\na\n", 2, {{"key"}, true, {{"a"}}}) == Rows{{}, {1}});
}

TEST_CASE("a word may begin with #") {
  const Wanted choice{{"key", "time"}, true, {{"#1", "#2"}, {}}};
  CHECK(whole("key,time\n#2,5\n# slow, very\n#3,6\n", 2, choice) == Rows{{2, 5}, {3, 6}});
}

TEST_CASE("a parameter that is written back is not a datum in another letter case") {
  const Wanted capacity{.names = {"K", "y"}, .parameters = {"k"}};
  CHECK(whole("k,K,y\n1,2,3\n", 1, capacity) == Rows{{2, 3}});
  CHECK(ReplyReader(capacity).whole("k,y\n1,3\n", 1).runs == 0);
}

TEST_CASE("rows that cannot be matched to their runs are not used") {
  const std::string output = GENERATE("u,v\n1,2\n", "u,v\n1,2\n3,4\n5,6\n", "a,b\n1,2\n3,4\n", "",
                                      "u,v\n\"1,200\",2\n3,4\n", "u\n1\n2\n", "1\n2\n");
  const auto reply = ReplyReader(wanted).whole(output, 2);
  CAPTURE(output);
  CHECK(reply.runs == 0);
  CHECK(!reply.failure.empty());
}

TEST_CASE("a column that is not written is named") {
  CHECK(ReplyReader(wanted).whole("u\n1\n2\n", 2).unwritten == condflow::cli::Names{"v"});
  CHECK(ReplyReader(wanted).whole("u,w\n1,1\n2,2\n", 2).unwritten == condflow::cli::Names{"v"});
  CHECK(ReplyReader(wanted).whole("1\n2\n", 2).unwritten == wanted.names);
  CHECK(ReplyReader(wanted).whole("u is large\nand so\nI stop\n", 2).unwritten.empty());
}

TEST_CASE("a word is its place among the table's, and any other comes after them") {
  const Wanted choice{{"key", "time"}, true, {{"left", "far right"}, {}}};
  CHECK(whole("key,time\nfar right,1\n\"left\",2\nnone,3\nNA,4\n", 4, choice) ==
        Rows{{2, 1}, {1, 2}, {3, 3}, {blank, 4}});
  const Wanted alone{{"key"}, true, {{"left", "far right"}}};
  CHECK(whole("starting\nkey\nleft\nup\n", 2, alone) == Rows{{1}, {3}});
  CHECK(whole("far right\nleft\ndone\n", 2, alone) == Rows{{2}, {1}});
}

TEST_CASE("a series has its steps run after run") {
  const Wanted series{.names = {"y"}, .steps = 2};
  CHECK(whole("y\n1\n2\n3\nnan\n", 2, series) == Rows{{1, 2}, {3, blank}});
  CHECK_THAT(ReplyReader(series).whole("y\n1\n2\n3\n", 2).failure,
             Catch::Contains("3 rows") && Catch::Contains("need 4"));
  CHECK(rows_of(ReplyReader(series).until_crash("y\n1\n2\n3\n", 2)) == Rows{{1, 2}});
}

TEST_CASE("a crash keeps the rows that were finished") {
  CHECK(rows_of(ReplyReader(wanted).until_crash("u,v\n1,2\n3,4", 5)) == Rows{{1, 2}});
  CHECK(rows_of(ReplyReader(wanted).until_crash("u,v\n1,2\nerror\n3,4\n", 5)) == Rows{{1, 2}});
}

}  // namespace reply_test
