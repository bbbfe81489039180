// The text of a prior: what is accepted, how it is written back, and what each mistake says.

#include "prior/priors.hpp"

namespace condflow::prior_test {

TEST_CASE("a prior file may be written in many ways") {
  const Prior prior = Prior::parse(
      "\xEF\xBB\xBF# a comment\r\n"
      "θ\xC2\xA0~ normal(−1, +.5) T[-inf, 1e-3];  // another\r\n"
      "\n"
      "theta[1],Sigma[1,2],\n  \"body mass\"~uniform(\n0.,\n1E1\n); T ~ exponential(2)T[,]\r"
      "theta[1] > T");
  CHECK(prior.names() == Names{"θ", "theta[1]", "Sigma[1,2]", "body mass", "T"});
  CHECK(prior.text() ==
        "θ ~ normal(-1, 0.5) T[, 0.001]\n"
        "theta[1], Sigma[1,2], \"body mass\" ~ uniform(0, 10)\n"
        "T ~ exponential(2)\n"
        "T < theta[1]\n");
}

TEST_CASE("columns order the parameters and expand the globs") {
  const Names columns{"y", "w_2", "β1", "w_1", "βé", "β12", "rate"};
  const Prior prior =
      Prior::parse("rate ~ circular(0, 1)\nw_* ~ dirichlet(1, 2)\nβ? ~ poisson(2)", columns);
  CHECK(prior.names() == Names{"w_2", "β1", "w_1", "βé", "rate"});
  CHECK(prior.support().kinds[1] == Support::Kind::whole);
  CHECK(prior.support().kinds[4] == Support::Kind::circular);
  CHECK(Prior::parse("*1*2 ~ normal(0, 1)", columns).names() == Names{"β12"});
}

TEST_CASE("a prior's text gives the same prior again") {
  const Names columns{"z", "a*", "q\"\\\n", "open[", "x#1", "x//y", "1", "\xFF", "s1", "s2"};
  const Prior prior = Prior::parse(
      "s? ~ dirichlet(0.1, 2); o*, a*, q*, x*, \"\xFF\" ~ normal(0.30000000000000004, 1e-7)\n"
      "z, 1 ~ gamma(2, 3) T[0.1, ]; z > 1 > \"a*\"",
      columns);
  const Prior again = Prior::parse(prior.text(), prior.names());
  CHECK(again.names() == columns);
  CHECK(again.text() == prior.text());
  const MatrixXd draws = prior.sample(20, 1);
  CHECK((again.sample(20, 1) == draws));
  CHECK((again.log_density(draws) == prior.log_density(draws)));
}

TEST_CASE("a mistake in a prior file is named, with its line") {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"x ~ nromal(0, 1)", "unknown law 'nromal'; did you mean 'normal'?"},
      {"x ~ wishart(1, 1)", "the choices are 'uniform', "},
      {"x ~ gamma(1)", "gamma(shape, rate) takes 2 arguments, not 1"},
      {"x ~ normal(0, -1)", "sigma of normal must be positive, not -1"},
      {"x ~ normal(0, inf)", "must be finite"},
      {"x ~ normal(0, 1e999)", "must be finite"},
      {"x ~ normal(nan, 1)", "'nan' is not a number"},
      {"x ~ normal(0, 1", "expected ',' or ')'"},
      {"x ~ normal(0, 1) junk", "expected the end of the statement, but found 'junk'"},
      {"x ~ normal(1e20, 1)", "too narrow"},
      {"x = normal(0, 1)", "expected '~'"},
      {"\"x ~ normal(0, 1)", "quote is not closed"},
      {"x[1 ~ normal(0, 1)", "bracket is not closed"},
      {"x ~ uniform(2, 1)", "must be below the upper"},
      {"x ~ loguniform(0, 1)", "must be positive"},
      {"x ~ discrete_range(1, 2.5)", "whole numbers"},
      {"x ~ categorical(0.5, 0.4)", "must sum to 1, but they sum to 0.9"},
      {"x, y ~ dirichlet(1, 1, 1)", "each of its 2 names, not 3"},
      {"a ~ normal(0, 1)", "'a' is given twice: it already has a law on line 1"},
      {"x ~ normal(0, 1) T[2, 1]", "is empty"},
      {"x ~ beta(1, 1) T[2, ]", "is empty"},
      {"x ~ poisson(1) T[1.2, 1.8]", "is empty"},
      {"x ~ gamma(2, 1) T[1e4, ]", "too little of the law's mass"},
      {"x ~ circular(0, 1) T[0.5, ]", "cannot be truncated"},
      {"x* ~ normal(0, 1)", "needs a table"},
      {"a < b < a", "cycle: 'a' < 'b' < 'a'"},
      {"a < a", "cycle"},
      {"a <= b", "strict"},
      {"a > 0", "T[lower, upper]"},
      {"a < bb", "'bb' is in a constraint, but has no law; did you mean 'b'?"},
      {"x ~ uniform(2, 3); x < a", "can never hold"},
      {"x ~ normal(0, 1); y ~ normal(20, 1); y < x", "almost never hold"},
      {"x ~ circular(0, 1); x < a", "circular"},
      {"x, y ~ dirichlet(1, 1); x < y", "is a share"},
  };
  for (const auto& mistake : mistakes) {
    INFO(mistake.first);
    CHECK_THROWS_WITH(Prior::parse("a, b ~ uniform(0, 1)\r\n\n" + mistake.first, {}, "p.txt"),
                      Catch::StartsWith("p.txt, line 3: ") && Catch::Contains(mistake.second));
  }
  CHECK_THROWS_WITH(Prior::parse("sigam ~ normal(0, 1)", {"rate", "sigma"}),
                    "the prior, line 1: 'sigam' is not among the columns; did you mean 'sigma'?");
  CHECK_THROWS_WITH(Prior::parse("x* ~ normal(0, 1)", {"y"}), Catch::Contains("matches no column"));
  CHECK_THROWS_WITH(Prior::parse(" # nothing\n"), Catch::StartsWith("the prior is empty"));
  CHECK_THROWS_WITH(Prior::parse("\xFF\xFEx"), Catch::Contains("UTF-16"));
}

TEST_CASE("long sums and long chains are read") {
  std::string sum = "a ~ uniform(0, 1)\nb = a";
  for (int k = 1; k < 20'000; ++k) sum += " + a";
  const Prior summed = Prior::parse(sum);
  CHECK(summed.text() == sum + "\n");
  CHECK(has_bounds(summed, 1, 0, 20'000));

  // Each statement needs the one after it.
  const std::string chain = "x[1:989] = x[2:990] + 1\n";
  CHECK(has_bounds(Prior::parse(chain + "x[990] ~ uniform(0, 1)"), 0, 989, 990));
  CHECK(Prior::parse(chain + "x[990] = 0; y ~ normal(x[1], 1)").text() == "y ~ normal(989, 1)\n");
  CHECK_THROWS_WITH(Prior::parse(chain + "x[990] = x[989]"),
                    Catch::EndsWith("circle: 'x[989]' needs 'x[990]' needs 'x[989]'"));
}

TEST_CASE("a prior file has limits") {
  CHECK_THROWS_WITH(Prior::parse(std::string(2 << 20, ' ')), Catch::Contains("1 MB"));
  Names columns;
  for (int j = 0; j < 1000; ++j) columns.push_back("x" + std::to_string(j));
  CHECK(Prior::parse("x* ~ normal(0, 1)", columns).size() == 1000);
  columns.emplace_back("x");
  CHECK_THROWS_WITH(Prior::parse("x* ~ normal(0, 1)", columns), Catch::Contains("1000 parameters"));
}

}  // namespace condflow::prior_test
