// Crossed and nested groups, and covariates: what the simulator reads, mistakes, and known
// posteriors.

#include "support/catch.hpp"

#include <sstream>

#include "condflow/account.hpp"
#include "condflow/infer.hpp"
#include "condflow/posterior/groups/draw_groups.hpp"

namespace condflow::detail::multilevel_test {

using Names = std::vector<std::string>;

/// Twelve classes lie in four schools, and are crossed with five items, but for some empty cells.
Study schools() {
  Study study{.table = MatrixXd(0, 6),
              .columns = {"school", "class", "item", "size", "kind", "y"},
              .words = {{}, {}, {}, {}, {"easy", "it's hard"}, {}},
              .groups = {"class", "school", "item"}};
  Rng rng(1);
  for (int c = 0; c < 12; ++c) {
    const int school = c / 3;
    for (int item = c % 2; item < 5; ++item) {
      const MatrixXd row{{1.0 * school, 1.0 * c, 1.0 * item, 0.5 * school, 1.0 + item % 2,
                          rng.normal(school - item, 1)}};
      study.table = stacked(study.table, row);
    }
  }
  return study;
}

const std::string linear =
    "base, slope, harder ~ normal(0, 3); by_item[item] ~ normal(harder * (kind == 'it''s hard'), "
    "2)\n"
    "centred = size - 1; by_school[school] ~ normal(slope * centred, 1)\n"
    "by_class[class] ~ normal(by_school[school], 0.5); mu = base + by_class[class] + by_item[item]";

Design design_in(const Prior& prior, const Study& study) {
  return design_for(prior, {study.table, study.columns, study.words},
                    {study.conditions, study.groups});
}

Hierarchy hierarchy_of(const std::string& text, Study study = schools()) {
  const Prior prior = Prior::parse(text, study);
  return {prior, design_in(prior, study)};
}

/// Each row is a cell, and measures the first input with this error.
GroupLikelihood measured(double error) {
  return [error, y = VectorXd(schools().table.col(5))](const MatrixXd& x,
                                                       MatrixXd& gradient) -> VectorXd {
    const VectorXd z = (y - x.col(0)) / error;
    gradient.col(0) = z / error;
    return -0.5 * z.cwiseAbs2();
  };
}

/// The exact means and sd of `linear`, whose columns are base, slope, harder, items, schools,
/// classes.
MatrixXd exact_moments(double error) {
  constexpr Index size = 24;
  const MatrixXd table = schools().table;
  MatrixXd terms = zeros(size + table.rows(), size);  // each is N(0, 1)
  VectorXd targets = constants(terms.rows(), 0);
  for (Index k = 0; k < 3; ++k) terms(k, k) = 1.0 / 3;
  for (Index i = 0; i < table.rows(); ++i) {
    const Index item = 3 + nearest_index(table(i, 2));
    const Index school = 8 + nearest_index(table(i, 0));
    const Index own = 12 + nearest_index(table(i, 1));
    terms(item, item) = 0.5;
    terms(item, 2) = -0.5 * (table(i, 4) - 1);
    terms(school, school) = 1;
    terms(school, 1) = 1 - table(i, 3);
    terms(own, own) = 2;
    terms(own, school) = -2;
    for (const Index k : {Index{0}, item, own}) terms(size + i, k) = 1 / error;
    targets(size + i) = table(i, 5) / error;
  }
  const MatrixXd covariance = Cholesky(gram_matrix(terms)).inverse();
  return side_by_side(product(covariance, cross_product(terms, targets)),
                      MatrixXd(covariance.diagonal().cwiseSqrt()));
}

void check_moments(const MatrixXd& draws, const MatrixXd& exact, double slack) {
  for (Index k = 0; k < exact.rows(); ++k) {
    INFO(k);
    CHECK(draws.col(k).mean() == Approx(exact(k, 0)).margin(slack * exact(k, 1)));
    CHECK(std::sqrt(variance_of(column_of(draws, k))) == Approx(exact(k, 1)).epsilon(slack));
  }
}

TEST_CASE("the simulator reads the names that no statement uses, and the draws leave out a row's") {
  const Hierarchy h = hierarchy_of(linear + "; noise ~ gamma(2, 2); effect[dose] ~ normal(0, 1)");
  CHECK(h.input_names() == Names{"mu", "noise", "effect[dose]"});
  CHECK(h.names().size() == 26);
  CHECK(h.one_cell().covariates() == Names{"kind", "size"});
  const Prior& prior = h.one_cell();
  CHECK(Prior::parse(prior.text(), prior.names()).text() == prior.text());

  const Hierarchy pairs = hierarchy_of(
      "a[school,item] ~ normal(0, 1); b[item] ~ normal(0, 1); m = a[school,item] + b[item] * (kind "
      "!= 'easy')");
  const VectorXd x = pairs.sample(1, 1).row(0);
  CHECK(at(pairs.names(), 1) == "a[0,1]");
  CHECK(pairs.inputs(x)(0, 0) == x(0));
  CHECK(pairs.inputs(x)(1, 0) == Approx(x(1) + x(21)));
}

TEST_CASE(
    "a prior of one grouping in the first grammar gives the simulator all its groups' names") {
  CHECK(hierarchy_of("z[item] ~ normal(0, 1); a[item] = 2 * z[item]").input_names() ==
        Names{"z", "a"});
  CHECK(hierarchy_of("z[item] ~ std_normal(); a[item] = 2 * z[item]").input_names() == Names{"a"});
}

TEST_CASE("mistakes with covariates and factors are named") {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"a[item] ~ normal(size, 1)", "covariate 'size' varies within item '1': see rows 2 and 15"},
      {"h = 2 * size; a[item] ~ normal(h, 1)", "covariate 'size' varies"},
      {"b[class] ~ normal(0, 1); a[school] ~ normal(b[class], 1)",
       "column 'class' varies within school '0': see rows 1 and 6"},
      {"a ~ normal(size, 1)", "cannot depend on 'size'"},
      {"a[item] ~ normal(kind, 1)", "(kind == 'easy')"},
      {"a[item] ~ normal(kind == 'Easy', 1)", "did you mean 'easy'?"},
      {"a[item] ~ normal(sort == 'easy', 1)", "'sort' is compared with a word"},
      {"a[school] ~ normal(sise, 1)", "column of the observed table; did you mean 'size'?"},
      {"a[school] ~ normal(0, size)", "must be positive"},
  };
  for (const auto& mistake : mistakes)
    CHECK_THROWS_WITH(hierarchy_of(mistake.first), Catch::Contains(mistake.second));
  Study blank = schools();
  blank.table(3, 3) = not_a_number;
  CHECK_THROWS_WITH(hierarchy_of(linear, blank),
                    Catch::Contains("row 4 of the table has no value for the covariate 'size'"));
}

TEST_CASE("an unused grouping and a condition that counts the rows get warnings") {
  Study study = schools();
  study.conditions = {"size", "y"};
  study.table.col(5) = VectorXd::LinSpaced(study.table.rows(), 1, real(study.table.rows()));
  const std::vector<Warning> found =
      design_warnings(design_in(Prior::parse("a[class,item] ~ normal(0, 1)"), study));
  REQUIRE(found.size() == 2);
  CHECK((found[0].code == "unused_group" && found[0].columns == Names{"school"}));
  CHECK((found[1].code == "condition_like_label" && found[1].columns == Names{"y"}));

  std::vector<double> years{3, 0, 1, 2, 4, 5, 6, 7, 8, 9};
  CHECK(looks_like_labels(years));
  years.resize(30, 5);
  CHECK_FALSE(looks_like_labels(years));
}

TEST_CASE("the gradient with several factors is that of the values") {
  const Hierarchy h = hierarchy_of(
      "s, t ~ gamma(9, 9); a[school] ~ normal(size, s); b[class] ~ lognormal(a[school] / 4, t); "
      "c[class] ~ normal(b[class], s)\n"
      "k[school] ~ bernoulli(0.5); d[item] ~ student_t(5, 0, t); m = c[class] * d[item] + s * "
      "k[school]");
  const GroupFormulas formulas(h);
  const GroupLikelihood likelihood = measured(2);
  GroupDensity density({h, formulas, likelihood}, h.sample(20, 1), {});
  Rng rng(1);
  const ChainPoint point = density.start(rng).back();
  CHECK(density.reported(point.position).isApprox(h.sample(20, 1).row(19).transpose(), 1e-8));
  for (Index k = 0; k < point.position.size() - density.discrete(); ++k) {
    const VectorXd step = 1e-5 * VectorXd::Unit(point.position.size(), k);
    const double rise = density.point_at(point.position + step).height -
                        density.point_at(point.position - step).height;
    CHECK(point.gradient(k) == Approx(rise / 2e-5).margin(1e-3));
  }
}

TEST_CASE("crossed effects mix, however tightly they trade off against an intercept") {
  for (const double error : {1e3, 1.0, 0.02}) {
    INFO(error);
    GroupSampling sampling;
    sampling.draws = 2000;
    const GroupDraws draws = draw_groups(hierarchy_of(linear), measured(error), sampling, Team());
    check_moments(draws.points, exact_moments(error), 0.15);
    CHECK(draws.bulk_size.minCoeff() > 400);
    CHECK(draws.gradients < 40 * sampling.draws);
  }
}

TEST_CASE("a crossed study has its exact posterior, and its model serves another table", "[slow]") {
  Study study = schools();
  const Prior prior = Prior::parse(linear, study);
  const auto simulator = [](const VectorXd& x, Rng& rng) {
    return std::array{rng.normal(x(0), 1)};
  };
  const InferOptions options{.simulations = 30'000, .draws = 2000};
  const StudyInference result = infer(prior, simulator, study, options);
  check_moments(result.draws, exact_moments(1), 0.2);
  CHECK(result.report.verdict.accuracy == Grade::good);
  CHECK(at(result.level_groups, at(result.level_of, 8)) == "school");
  CHECK_THAT(as_page(account_of(result, study, prior, options)), Catch::Contains("By class"));

  std::stringstream file;
  result.model.save(file);
  study.table.col(3) *= -1;  // beyond the first range, and the slope changes its sign
  study.table.col(3).array() += 2;
  MatrixXd draws = StudyModel::load(file).sample(study, 2000, 1).draws;
  draws.col(1) *= -1;
  check_moments(draws, exact_moments(1), 0.2);
}

}  // namespace condflow::detail::multilevel_test
