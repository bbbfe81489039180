#include "infer/reply.hpp"

#include "support/catch.hpp"

namespace reply_test {

using condflow::cli::ReplyReader;
using condflow::cli::Wanted;
using Rows = std::vector<std::vector<double>>;

const Wanted wanted{{"u", "v"}};

TEST_CASE("a simulator's rows are read in any dialect, among chatter") {
  const std::string output =
      GENERATE("u,v\n1,2\n3,4\n", "1,2\n3,4", "v;u\r\n2;1\r\n4;3\r\n", "# u v\n1 2\n3 4\n",
               "u\tv\n1\t2\n\n3\t4\n", "\"\",\"u\",\"v\"\n\"1\",1,2\n\"2\",3,4\n",
               "\"u\" \"v\"\n\"1\" 1 2\n\"2\" 3 4\n", "u,state,v\n1,ok,2\n3,ok,4\n",
               "Loading model 7\nu,v\n1,2\nwarning: stiff\n3,4\ndone\n",
               "Loading model\n1,2\n3,4\n", "u,v\n1,2\nu,v\n3,4\n");
  const auto reply = ReplyReader(wanted).whole(output, 2);
  CAPTURE(output, reply.failure);
  CHECK(reply.rows == Rows{{1, 2}, {3, 4}});
}

TEST_CASE("text in place of a row costs that run alone") {
  const auto reply = ReplyReader(wanted).whole("u,v\n1,2\n3,oops\n5,6\n", 3);
  CHECK(reply.rows == Rows{{1, 2}, {}, {5, 6}});
  CHECK_THAT(reply.failure, Catch::Contains("oops"));
}

TEST_CASE("rows that cannot be matched to their runs are not used") {
  const std::string output = GENERATE("u,v\n1,2\n", "u,v\n1,2\n3,4\n5,6\n", "a,b\n1,2\n3,4\n", "");
  const auto reply = ReplyReader(wanted).whole(output, 2);
  CHECK(reply.rows.empty());
  CHECK(!reply.failure.empty());
}

TEST_CASE("a crash keeps the rows that were finished") {
  CHECK(ReplyReader(wanted).until_crash("u,v\n1,2\n3,4", 5).rows == Rows{{1, 2}});
  CHECK(ReplyReader(wanted).until_crash("u,v\n1,2\nerror\n3,4\n", 5).rows == Rows{{1, 2}});
}

}  // namespace reply_test
