// The no-U-turn sampler on laws that are known, and its diagnostics on chains that are.

#include <barrier>
#include <thread>
#include "support/catch.hpp"

#include "condflow/sampler/nuts.hpp"

namespace condflow::detail::nuts_test {

using Function = std::function<double(const VectorXd&, VectorXd&)>;

class Known : public SmoothDensity {
 public:
  Known(Function function, Index size, Index dense)
      : function_(std::move(function)), size_(size), dense_(dense) {}

  std::vector<ChainPoint> start(Rng& rng) override {
    VectorXd position(size_);
    for (double& value : position) value = rng.uniform(0, 2);
    return {point_at(position)};
  }
  [[nodiscard]] Index correlated() const override { return dense_; }

 private:
  double log_density(const VectorXd& x, VectorXd& gradient) override {
    return function_(x, gradient);
  }

  Function function_;
  Index size_;
  Index dense_;
};

NutsDraws draw(const Function& function, Index size, const NutsSettings& settings, Index dense = 0,
               const Team& team = Team()) {
  return draw_by_nuts([&](Index) { return std::make_unique<Known>(function, size, dense); }, size,
                      settings, team);
}

double sd_of(const VectorXd& x) { return std::sqrt((x.array() - x.mean()).square().mean()); }

double standard_normal(const VectorXd& x, VectorXd& gradient) {
  gradient = -x;
  return -0.5 * x.squaredNorm();
}

/// x₀ ~ normal(0, width), and the others ~ normal(0, exp(x₀ / 2)).
Function funnel(double width) {
  return [width](const VectorXd& x, VectorXd& gradient) {
    const double others = real(x.size() - 1);
    const double energy = 0.5 * std::exp(-x(0)) * x.tail(x.size() - 1).squaredNorm();
    gradient = -std::exp(-x(0)) * x;
    gradient(0) = energy - 0.5 * others - x(0) / square(width);
    return -energy - 0.5 * others * x(0) - 0.5 * square(x(0) / width);
  };
}

TEST_CASE("chains that can only crawl end soon, and show that they have not mixed") {
  const auto thin_ring = [](const VectorXd& x, VectorXd& gradient) {
    const double off = 1e6 * (x.norm() - 1);
    gradient = -1e6 * off * x.normalized();
    return -0.5 * off * off;
  };
  const NutsDraws draws = draw(thin_ring, 2, {.draws = 8000, .seed = 1});
  CHECK(draws.cut_short > 0);
  CHECK(draws.gradients < 200 * 8000);
  CHECK(draws.r_hat.maxCoeff() > 1.05);
}

TEST_CASE("chains go on while an R-hat is over 1.01, and keep their number of draws") {
  const auto normal = [](const VectorXd& x, VectorXd& gradient) {
    gradient = -x;
    return -0.5 * x.squaredNorm();
  };
  const NutsDraws brief = draw(normal, 5, {.draws = 800, .max_depth = 1, .seed = 1});
  const NutsDraws longer =
      draw(normal, 5, {.draws = 800, .max_depth = 1, .seed = 1, .doublings = 3});
  REQUIRE(brief.largest_r_hat() > 1.01);
  CHECK(longer.points.rows() == 800);
  CHECK(longer.largest_r_hat() < brief.largest_r_hat());
  CHECK(longer.bulk_size.minCoeff() > 1.5 * brief.bulk_size.minCoeff());
  CHECK(longer.transitions.col(Transition::steps).maxCoeff() == 1);
}

TEST_CASE("a short warm-up finds scales that differ a millionfold", "[slow]") {
  const VectorXd scales = VectorXd::LinSpaced(40, -7, 7).array().exp();
  const auto density = [&](const VectorXd& x, VectorXd& gradient) {
    const VectorXd z = (x.array() - 1) / scales.array();
    gradient = -z.cwiseQuotient(scales);
    return -0.5 * z.squaredNorm();
  };
  const NutsDraws draws = draw(density, 40, {.draws = 2000, .warmup = 100, .seed = 1});
  for (Index k = 0; k < 40; ++k) {
    CHECK(draws.points.col(k).mean() == Approx(1).margin(0.1 * scales(k)));
    CHECK(sd_of(draws.points.col(k)) == Approx(scales(k)).epsilon(0.1));
  }
  CHECK(draws.r_hat.maxCoeff() < 1.02);
  CHECK(draws.bulk_size.minCoeff() > 1500);
  CHECK(draws.divergences == 0);
  CHECK(draws.gradients < 30'000);
}

TEST_CASE("the dense block of the metric follows a thin ridge") {
  const auto ridge = [](const VectorXd& x, VectorXd& gradient) {
    const double across = 100 * (x(0) - x(1));
    gradient << -x(0) - 100 * across, 100 * across;
    return -0.5 * (square(x(0)) + square(across));
  };
  const NutsDraws draws = draw(ridge, 2, {.draws = 2000, .seed = 1}, 2);
  CHECK(sd_of(draws.points.col(0)) == Approx(1).epsilon(0.1));
  CHECK(sd_of(draws.points.col(0) - draws.points.col(1)) == Approx(0.01).epsilon(0.1));
  CHECK(draws.gradients < 20'000);
}

TEST_CASE("the metric finds a long and a thin direction among a thousand", "[slow]") {
  struct Ridged : Known {
    using Known::Known;
    [[nodiscard]] bool has_ridges() const override { return true; }
  };
  constexpr Index size = 1000;
  const VectorXd together = constants(size, 1).normalized();
  VectorXd apart = together;
  apart.head(size / 2) *= -1;
  const auto density = [&](const VectorXd& x, VectorXd& gradient) {  // their sd are 10 and 0.1
    gradient = -x + 0.99 * x.dot(together) * together - 99 * x.dot(apart) * apart;
    return x.dot(gradient) / 2;
  };
  const NutsDraws draws =
      draw_by_nuts([&](Index) { return std::make_unique<Ridged>(density, size, 0); }, size,
                   {.draws = 600, .chains = 2, .seed = 1}, Team());
  const VectorXd along = product(draws.points, together);
  CHECK(sd_of(along) == Approx(10).epsilon(0.15));
  CHECK(convergence_of(along, 2, 1).bulk_size(0) > 200);
  CHECK(draws.transitions.col(Transition::steps).mean() < 32);
}

TEST_CASE("a wall of zero density is kept to", "[slow]") {
  const auto half_normal = [](const VectorXd& x, VectorXd& gradient) {
    return x(0) < 0 ? -infinity : standard_normal(x, gradient);
  };
  const NutsDraws draws = draw(half_normal, 1, {.draws = 8000, .seed = 1});
  CHECK(draws.points.minCoeff() >= 0);
  CHECK(draws.points.mean() == Approx(0.7979).margin(0.05));
}

TEST_CASE("a mild funnel is drawn rightly, and a steep one is flagged", "[slow]") {
  const NutsDraws mild = draw(funnel(1), 5, {.draws = 6000, .seed = 1, .acceptance = 0.9});
  CHECK(mild.points.col(0).mean() == Approx(0).margin(0.1));
  CHECK(sd_of(mild.points.col(0)) == Approx(1).margin(0.07));
  CHECK(mild.r_hat.maxCoeff() < 1.01);
  const NutsDraws steep = draw(funnel(3), 10, {.draws = 1000, .max_depth = 7, .seed = 1});
  CHECK(steep.r_hat(0) > 1.01);
  CHECK(steep.bulk_size(0) < 100);
}

/// Ranks that are threads of this process.
class ThreadTeam : public Team {
 public:
  struct Shared {
    std::barrier<> barrier{3};
    std::array<std::span<double>, 3> values{};
  };

  ThreadTeam(Shared& shared, int own) : shared_(shared), rank_(own) {}
  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return 3; }
  void sum(std::span<double> values) const override {
    at(shared_.values, rank_) = values;
    shared_.barrier.arrive_and_wait();
    std::vector<double> total(values.size());
    for (const std::span<double> each : shared_.values) {
      for (std::size_t i = 0; i < total.size(); ++i) total[i] += each[i];
    }
    shared_.barrier.arrive_and_wait();
    std::copy(total.begin(), total.end(), values.begin());
  }

 private:
  Shared& shared_;
  int rank_;
};

TEST_CASE("the draws of a seed do not depend on the threads or the ranks") {
  NutsSettings settings{.draws = 99, .chains = 2, .warmup = 40, .seed = 3, .threads = 2};
  const NutsDraws threaded = draw(funnel(1), 3, settings);
  CHECK(threaded.points.rows() == 100);
  settings.threads = 1;
  ThreadTeam::Shared shared;
  std::array<NutsDraws, 3> results;
  std::vector<std::thread> ranks;
  for (int r = 0; r < 3; ++r) {
    ranks.emplace_back(
        [&, r] { at(results, r) = draw(funnel(1), 3, settings, 0, ThreadTeam(shared, r)); });
  }
  for (std::thread& rank : ranks) rank.join();
  for (const NutsDraws& result : results) {
    CHECK((result.points == threaded.points));
    CHECK(result.gradients == threaded.gradients);
  }
}

TEST_CASE("a watcher stops the chains, and bad settings are refused") {
  double reached = 0;
  const auto watcher = [&](double done) { return (reached = done) < 0.2; };
  CHECK_THROWS_WITH(draw(standard_normal, 2, {.watcher = watcher}), Catch::Contains("interrupted"));
  CHECK(reached < 0.4);
  CHECK_THROWS_WITH(draw(standard_normal, 2, {.chains = 0}), Catch::Contains("one chain"));
  const auto nowhere = [](const VectorXd&, VectorXd&) { return not_a_number; };
  CHECK_THROWS_WITH(draw(nowhere, 2, {}), Catch::Contains("not finite"));
}

TEST_CASE("R-hat and effective sizes tell known chains apart", "[slow]") {
  const Index length = 4000;
  MatrixXd x(4 * length, 4);
  Rng rng(1);
  for (Index i = 0; i < x.rows(); ++i) {
    x(i, 0) = (i > 0 ? 0.6 * x(i - 1, 0) : 0) + rng.normal();  // worth (1 − 0.6) / (1 + 0.6)
    x(i, 1) = rng.normal(i < length ? 1 : 0, 1);
    x(i, 2) = rng.normal(0, i < length ? 3 : 1);
    x(i, 3) = 7;
  }
  const Convergence found = convergence_of(x, 4, 1);
  CHECK(found.r_hat(0) < 1.005);
  CHECK(found.bulk_size(0) == Approx(length).epsilon(0.1));
  CHECK(found.r_hat(1) > 1.08);
  CHECK(found.r_hat(2) > 1.08);
  CHECK(found.tail_size(2) < 200);
  CHECK(std::isnan(found.r_hat(3)));
}

}  // namespace condflow::detail::nuts_test
