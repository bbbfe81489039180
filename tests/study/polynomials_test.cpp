// The polynomials that stand in for the cells' likelihoods, and the test of whether they hold.

#include "support/catch.hpp"

#include "condflow/infer.hpp"
#include "condflow/posterior/polynomial_groups.hpp"
#include "condflow/posterior/study_parts.hpp"
#include "support/normal_studies.hpp"

namespace condflow::detail::polynomials_test {

VectorXd skewed(const MatrixXd& x) {
  return 9 * x.col(0).array() - 9 * x.col(0).array().exp() -
         (x.col(1) - x.col(0)).array().square() / 2;
}

/// Around draws with standard deviations of 0.2 and 1.
struct Fitted {
  Rng rng{1};
  PolynomialFit fit{2, 6, rng};
  CellPolynomial cell;

  explicit Fitted(VectorXd (*function)(const MatrixXd&))
      : cell(fit(normal_matrix(200, 2, rng) * Eigen::Vector2d(0.2, 1).asDiagonal(), function,
                 rng)) {}

  /// The value and the gradient, without any fall beyond the ball.
  [[nodiscard]] Eigen::Vector3d operator()(double a, double b) const {
    constexpr Index lane = 5;
    PolynomialTile tile(fit.terms().size(), 2);
    tile.set(lane, cell);
    PolynomialTile::Scratch room(fit.terms().size(), 2);
    MatrixXf offsets = zeros<float>(lanes<float>, 2);
    offsets.row(lane) = (Eigen::Vector2d(a, b) - cell.centre).cast<float>();
    const float value = tile.evaluate(fit.terms(), 0, offsets, room)[lane];
    return {cell.coefficients(0) + double{value}, double{offsets(lane, 0)},
            double{offsets(lane, 1)}};
  }
};

TEST_CASE("a polynomial follows a skewed log-likelihood and its gradient") {
  const Fitted polynomial(skewed);
  CHECK(polynomial.cell.miss < 1e-3);
  const Eigen::Vector3d found = polynomial(0.4, -1);
  CHECK(found(0) == Approx(skewed(MatrixXd{{0.4, -1}})(0)).margin(1e-3));
  CHECK(found(1) == Approx(9 - 9 * std::exp(0.4) - 1.4).margin(0.01));
  CHECK(found(2) == Approx(1.4).margin(0.01));
}

TEST_CASE("a polynomial tells of a jump, and never rises beyond its ball") {
  CHECK(Fitted([](const MatrixXd& x) -> VectorXd { return x.col(1).array().sign(); }).cell.miss >
        0.1);
  const Fitted slope([](const MatrixXd& x) -> VectorXd { return x.col(1); });
  CHECK(slope(0, 3)(0) == Approx(3).margin(1e-3));
  CHECK(slope(0, 100)(0) < 7);
  CHECK(slope(0, -100)(0) == Approx(-100).margin(0.1));
}

TEST_CASE("a large crossed study has its exact posterior on polynomials, whose errors show",
          "[slow]") {
  constexpr Index side = 16;
  constexpr Index rows = side * side;
  Study study{
      .table = MatrixXd(rows, 3), .columns = {"who", "what", "y"}, .groups = {"who", "what"}};
  MatrixXd loadings = identity(rows + 2 * side);  // the rows, and then the effects
  for (Index i = 0; i < rows; ++i) {
    const Index who = i / side;
    study.table.row(i) << real(who), real(i % side), 0;
    loadings(i, rows + who) = loadings(i, rows + side + i % side) = 1;
  }
  Rng rng(1);
  study.table.col(2) = product(loadings, normal_matrix(loadings.cols(), 1, rng)).topRows(rows);
  const Prior prior = Prior::parse("a[who], b[what] ~ normal(0, 1); mu = a[who] + b[what]", study);
  const auto simulator = [](const VectorXd& x, Rng& own) {
    return std::array{own.normal(x(0), 1)};
  };
  const StudyInference result =
      infer(prior, simulator, study, {.simulations = 60'000, .draws = 2000});
  normal_studies::Exact(normal_studies::covariance_of(loadings), study.table.col(2))
      .check(result.draws, 0.2);

  const Design design =
      design_for(prior, {study.table, study.columns, study.words}, {.groups = study.groups});
  const StudyPosterior posterior({prior, design}, StudyAccess::parts(result.model).likelihood,
                                 design);
  REQUIRE(PolynomialGroups::suits(posterior));
  const Prior jumping = Prior::parse(
      "a[who], b[what] ~ normal(0, 1); odd[who] ~ bernoulli(0.01)\n"
      "mu = a[who] + b[what] + 5 * odd[who]",
      study);
  CHECK_FALSE(PolynomialGroups::suits(
      {{jumping, design}, StudyAccess::parts(result.model).likelihood, design}));
  const FencedGroups exact(posterior);
  const MatrixXd draws = spaced_rows(result.draws, 200);
  const PolynomialGroups near(posterior, draws, 0.1, rng);
  CHECK(near.fit_most_cells());
  CHECK(near.error_at(draws, exact) < 0.05);
  MatrixXd elsewhere = draws;
  elsewhere.col(0).array() += 4;
  CHECK(near.error_at(elsewhere, exact) > 1);

  // Over so wide a range the first person's cells meet the fence, and keep their networks.
  MatrixXd wide = draws;
  wide.col(0) += 30 * normal_matrix(wide.rows(), 1, rng);
  CHECK(PolynomialGroups(posterior, wide, 0.1, rng).error_at(wide, exact) < 0.05);
}

}  // namespace condflow::detail::polynomials_test
