// The slopes that a tape finds, against finite differences.

#include "condflow/prior/prior_walk.hpp"
#include "condflow/prior/tape.hpp"
#include "prior/priors.hpp"

namespace condflow::detail::gradient_test {

/// Holds the slopes of the sum of y, by every value of every input, to central differences.
void check_slopes(Tape& tape, Formula y, const std::vector<Formula>& inputs) {
  constexpr double h = 1e-6;
  const Tape::Program program = tape.program_for({y});
  const auto height = [&] {
    tape.forward(program);
    return tape.value(y).sum();
  };
  REQUIRE(std::isfinite(height()));
  tape.slope(y) += 1;
  tape.backward(program);
  for (const Formula& x : inputs) {
    for (Index g = 0; g < tape.value(x).size(); ++g) {
      tape.value(x)(g) += h;
      const double above = height();
      tape.value(x)(g) -= 2 * h;
      const double below = height();
      tape.value(x)(g) += h;
      CHECK(tape.slope(x)(g) == Approx((above - below) / (2 * h)).margin(1e-6));
    }
  }
  tape.forward(program);
}

TEST_CASE("each operation's slopes are those of its values") {
  std::vector<const Operation*> all{
      &operation::add,   &operation::subtract, &operation::multiply,     &operation::divide,
      &operation::power, &operation::negate,   &operation::log1p_square, &operation::barrier};
  all.insert(all.end(), operation::functions.begin(), operation::functions.end());
  for (const Operation* f : all) {
    INFO(f->name);
    FormulaGraph graph;
    const Formula own = graph.add({.scope = 1, .has_slope = true});
    const Formula shared = graph.add({.has_slope = true, .initial = 0.6});
    const Formula y = f->operands == 1
                          ? own.through(*f) * shared.through(*f)
                          : own.with(*f, shared) + shared.with(*f, own) * own.with(*f, own);
    const Scopes two({{}, {0, 1}});
    Tape tape(graph, two);
    tape.value(own) << 0.3, 0.8;
    check_slopes(tape, y, {own, shared});
  }
}

/// Checks the gradient of a prior's log-density at one of its draws, and the density itself.
void check_prior(const std::string& text) {
  INFO(text);
  const Prior prior = Prior::parse(text);
  const VectorXd x = prior.sample(1, 1).row(0);
  const PriorFile file = prior_file_of(read_statements(text, {}, "the prior"), {}, "the prior");
  FormulaGraph graph;
  std::vector<Formula> smooth;
  const PriorWalk walk(file, [&](Index j, const Conditional& law, const auto& /*earlier*/) {
    if (law.implied) return *law.implied;
    if (law.named->kind == Support::Kind::whole) return graph.add({.initial = x(j)});
    return smooth.emplace_back(graph.add({.has_slope = true, .initial = x(j)}));
  });
  Formula log_density = 0;
  for (Index j = 0; j < x.size(); ++j) {
    if (walk.law(j).named != nullptr) log_density += walk.law(j).log_density(walk.value(j));
  }
  const Scopes one({{}, {0}});
  Tape tape(graph, one);
  check_slopes(tape, log_density, smooth);
  CHECK(tape.value(log_density)(0) == Approx(prior.log_density(x.transpose())(0)));
}

TEST_CASE("each law's slopes are those of its density, by its value, arguments and truncation") {
  const std::string parents = "a, b, c ~ beta(5, 5); ";
  for (const NamedLaw* law : named_laws) {
    const std::string start = sentence(parents, "x ~ ", law->name);
    if (law == &laws::covariate) continue;  // It has no density.
    if (law == &laws::circular) {
      check_prior(start + "(0, 2)");
      continue;
    }
    const std::array<std::string, 4> by_count{"(a * b, a * (1 - b), 1 - a)", "(a)",
                                              "(1 + a, 2 + b)", "(2 + a, b, c)"};
    const std::string whole = start + (law == &laws::discrete_range    ? "(0, 2 + ceil(4 * a))"
                                       : law == &laws::std_normal      ? "()"
                                       : law == &laws::binomial        ? "(5, a)"
                                       : law == &laws::beta_proportion ? "(a, 5 + b)"
                                                                       : by_count[law->count]);
    check_prior(whole);
    if (law == &laws::bernoulli) continue;  // A truncation would leave it one value.
    if (law == &laws::von_mises) continue;  // An angle takes none.
    check_prior(whole + (law->kind == Support::Kind::whole ? " T[, 2]" : " T[c / 4, 2.5 + c]"));
  }
  check_prior(parents + "p, q, r ~ dirichlet(1 + a, 5 * b, 3)");
  check_prior(parents + "d = a * b / 2; x, y, z ~ multi_normal([a, b, 0], " +
              "[[1, d, 0.1], [d, 1 + c, -d], [0.1, -d, 2]])");
}

}  // namespace condflow::detail::gradient_test
