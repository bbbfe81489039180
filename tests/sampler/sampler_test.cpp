#include "support/catch.hpp"

#include "condflow/posterior/warnings.hpp"
#include "condflow/sampler/smc.hpp"
#include "support/posteriors.hpp"

namespace sampler_test {

using namespace posteriors;
namespace detail = condflow::detail;

/// From N(0, 9 I) to e² times two narrow modes, at x₁ = −3 with weight 0.2 and at 3 with 0.8. The
/// second coordinate is a half-normal.
struct TwoModes : detail::Destination {
  double sd = 0.05;

  [[nodiscard]] std::vector<condflow::Bounds> bounds() const override { return {{}, {.lower = 0}}; }

  [[nodiscard]] MatrixXd start(Index count, Rng& rng) const override {
    return 3 * detail::normal_matrix(count, 2, rng);
  }

  [[nodiscard]] VectorXd log_target(const MatrixXd& z) const override {
    VectorXd logs(z.rows());
    for (Index i = 0; i < z.rows(); ++i) {
      const double first =
          detail::log_sum(std::log(0.2) - 0.5 * detail::square((z(i, 0) + 3) / sd),
                          std::log(0.8) - 0.5 * detail::square((z(i, 0) - 3) / sd));
      logs(i) = 2 + first - 0.5 * detail::square(z(i, 1)) + std::log(2 / sd) -
                2 * detail::log_root_two_pi;
    }
    return logs;
  }

  [[nodiscard]] detail::Heights heights(const MatrixXd& z) const override {
    return {-z.rowwise().squaredNorm().array() / 18 - std::log(9) - 2 * detail::log_root_two_pi,
            log_target(z)};
  }
};

TEST_CASE("the sampler keeps modes at their weights, stays in bounds, and finds the integral") {
  const TwoModes target;
  detail::SequentialSampler sampler(target, 2048, 1);
  CHECK(sampler.log_evidence() == Approx(2).margin(0.25));
  const detail::Sampled found = std::move(sampler).draw(6000);
  CHECK(share_where(found.points.col(0), [](double x) { return x > 0; }) ==
        Approx(0.8).margin(0.025));
  CHECK(error_in_sd(found.points.col(0).cwiseAbs(), {3, 0.05}) < 0.05);
  CHECK(error_in_sd(found.points.col(1), {0.7979, 0.6028}) < 0.05);
  CHECK(found.points.col(1).minCoeff() > 0);
  CHECK(found.mixed);
  CHECK(found.effective_size > 4000);
}

TEST_CASE("a sampler that may not move says that it has not mixed") {
  const TwoModes target;
  const detail::Sampled found =
      detail::SequentialSampler(target, 512, 1, {}, {0, 0, 0, 0}).draw(2000);
  CHECK(!found.mixed);
  CHECK(found.effective_size < 600);
}

TEST_CASE("relatives that stay together lower the effective size") {
  Rng rng(1);
  std::vector<Index> parents;
  for (Index i = 0; i < 2000; ++i) parents.push_back(i / 10);
  detail::Genealogy genealogy;
  genealogy.add(parents);
  genealogy.add(detail::index_range(0, 2000));
  CHECK(genealogy.inflation(detail::normal_matrix(2000, 1, rng)) < 1.3);
  const MatrixXd copies = detail::picked(detail::normal_matrix(200, 1, rng), parents);
  CHECK(genealogy.inflation(copies) == Approx(9.1).margin(0.1));
}

TEST_CASE("only draws that have not mixed get its warning") {
  const MatrixXd points = MatrixXd::Zero(1000, 1);
  CHECK(!detail::mixing_warning({points, 500}));
  CHECK(detail::mixing_warning({points, 50}).value().code == "not_mixed");
  CHECK(detail::mixing_warning({points, 500, false}).has_value());
}

}  // namespace sampler_test
