// Expressions in ranges and lists.

#include "prior/priors.hpp"

namespace condflow::prior_test {

using Cases = std::vector<std::pair<std::string, std::string>>;

TEST_CASE("a softmax gives shares") {
  const Prior prior =
      Prior::parse("w[1:3] ~ normal(0, 1); p[1:3] = exp(w[1:3]) / sum(exp(w[1:3]))");
  const MatrixXd x = prior.sample(20, 1);
  const Eigen::ArrayXXd raised = x.leftCols(3).array().exp();
  CHECK(x.rightCols(3).array().isApprox(raised.colwise() / raised.rowwise().sum()));
  CHECK(has_bounds(prior, 3, 0, 1));
}

TEST_CASE("an expression in vectors means what it does when written out") {
  const Cases cases{
      {"x = sum(v[1:2] * w[1:2])", "x = v[1] * w[1] + v[2] * w[2]"},
      {"x = sum(v[1:2] ./ w[1:2] .* [2, 3])", "x = v[1] / w[1] * 2 + v[2] / w[2] * 3"},
      {"x = sum(1, -w[1:2], v[1])", "x = 1 + -w[1] + -w[2] + v[1]"},
      {"x = sum(w[1:2] ^ sum(2 * v[1:2]))",
       "x = w[1] ^ (2 * v[1] + 2 * v[2]) + w[2] ^ (2 * v[1] + 2 * v[2])"},
      {"x = max(log(w[1:2]))", "x = max(log(w[1]), log(w[2]))"},
      {"x = min([v[1:2], w[1]])", "x = min(v[1], min(v[2], w[1]))"},
      {"x = sum(max(w[1:2], 1))", "x = max(w[1], 1) + max(w[2], 1)"},
      {"x, y = max(w[1:2], v[1:2])", "x = max(w[1], v[1]); y = max(w[2], v[2])"},
      {"x, y, z ~ normal(sum(2 * w[1:2]), 1)", "x, y, z ~ normal(2 * w[1] + 2 * w[2], 1)"},
      {"x, y ~ normal([1, 2], 1) T[-w[1:2], ]",
       "x ~ normal(1, 1) T[-w[1], ]; y ~ normal(2, 1) T[-w[2], ]"},
      {"x, y ~ dirichlet(10 * w[1:2])", "x, y ~ dirichlet(10 * w[1], 10 * w[2])"},
      {"x, y, z ~ dirichlet(w[1:2] + 1, 2)", "x, y, z ~ dirichlet(w[1] + 1, w[2] + 1, 2)"},
      {"x ~ categorical(w[1:2] / sum(w[1:2]))",
       "x ~ categorical(w[1] / (w[1] + w[2]), w[2] / (w[1] + w[2]))"},
      {"x, y ~ multi_normal(2 * v[1:2], [w[1] * [1, 0],\n [0, sum(w[1:2])]])",
       "x, y ~ multi_normal([2 * v[1], 2 * v[2]], [[w[1] * 1, w[1] * 0], [0, w[1] + w[2]]])"},
  };
  const std::string given = "v[1:2], w[1:2] ~ uniform(0.5, 2)\n";
  for (const auto& each : cases) {
    INFO(each.first);
    const Prior prior = Prior::parse(given + each.first);
    CHECK(prior.text() == Prior::parse(given + each.second).text());
    CHECK(Prior::parse(prior.text(), prior.names()).text() == prior.text());
  }
}

TEST_CASE("the greatest of a long range can be written out") {
  const Prior prior = Prior::parse("w[1:200] ~ uniform(0, 1); x = max(w[1:200])");
  const MatrixXd x = Prior::parse(prior.text(), prior.names()).sample(5, 1);
  CHECK((x.col(200) == x.leftCols(200).rowwise().maxCoeff()));
}

TEST_CASE("a vector of the wrong length is refused by name") {
  const Cases mistakes{
      {"x = sum(w[1:3] * exp(w[1:2]))", "'w[1:3]' has 3 and 'w[1:2]' has 2"},
      {"x = sum(w[1:1] + w[1:3])", "'w[1:1]' has 1 and 'w[1:3]' has 3"},
      {"x = sum(pow(w[1:3], [1, 2]))", "'w[1:3]' has 3 and a list has 2"},
      {"x = max(2 * w[1:3], 0)", "'w[1:3]' stands for 3 values, but the statement is for 1"},
      {"x, y ~ normal(0, 1) T[w[1:3], ]", "'w[1:3]' stands for 3 values"},
      {"x, y ~ dirichlet(2 * w[1:3])", "each of its 2 names, not 3"},
      {"x = max([])", "a list is empty"},
      {"x = sum(w[1:999] * sum(w[1:999] * sum(w[1:999])))", "more than 1000000 terms"},
  };
  for (const auto& mistake : mistakes) {
    INFO(mistake.first);
    CHECK_THROWS_WITH(Prior::parse("w[1:3] ~ gamma(2, 1)\n" + mistake.first),
                      Catch::StartsWith("the prior, line 2: ") && Catch::Contains(mistake.second));
  }
}

}  // namespace condflow::prior_test
