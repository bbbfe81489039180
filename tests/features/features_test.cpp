#include "support/catch.hpp"

#include "condflow/features/check_derivatives.hpp"
#include "support/steps.hpp"

using namespace steps;

static_assert(condflow::RadialFeature<ErfFeature> && !condflow::GeneralFeature<ErfFeature>);
static_assert(condflow::GeneralFeature<Wave> && !condflow::RadialFeature<Wave>);
static_assert(!condflow::FeatureType<int>);
static_assert(Quartic::name == "polynomial_4");

TEMPLATE_TEST_CASE("a radial profile matches its definition and its differences", "",
                   GaussianFeature, ErfFeature, InverseMultiquadricFeature) {
  const double t = GENERATE(0.01, 0.3, 1.0, 4.0, 15.0, 40.0, 1e4);
  const double h = 1e-5 * t;
  const auto f = TestType::profile(Eigen::Array4d(t - h, t, t + h, 0));
  const VectorXd origin = VectorXd::Zero(1);
  CHECK(f.value(1) == Approx(plain_value<TestType>(VectorXd::Constant(1, std::sqrt(t)), origin, 1))
                          .epsilon(1e-13)
                          .margin(1e-15));
  CHECK(f.value(3) == Approx(plain_value<TestType>(origin, origin, 1)).epsilon(1e-13));
  CHECK(f.first(1) == Approx((f.value(2) - f.value(0)) / (2 * h)).epsilon(1e-6).margin(1e-14));
  CHECK(f.second(1) == Approx((f.first(2) - f.first(0)) / (2 * h)).epsilon(1e-6).margin(1e-14));
}

namespace features_test {

/// Its derivatives are taken in r, and not in t = r².
struct InRadius {
  static constexpr std::string_view name = "in_radius";
  template <class Array>
  static condflow::Profile<Array> profile(const Array& t) {
    return {.value = (-t).exp(),
            .first = -2 * t.sqrt() * (-t).exp(),
            .second = (4 * t - 2) * (-t).exp()};
  }
};

struct Downhill : Wave {
  static VectorXd gradient(const VectorXd& z, const VectorXd& centre, double bandwidth) {
    return -Wave::gradient(z, centre, bandwidth);
  }
};

TEST_CASE("a feature's wrong derivative is refused") {
  using condflow::detail::check_derivatives;
  CHECK_THROWS_WITH(check_derivatives<InRadius>(), Catch::Contains("`first` of the feature"));
  CHECK_THROWS_WITH(check_derivatives<Downhill>(), Catch::Contains("`gradient` of the feature"));
  CHECK_NOTHROW(check_derivatives<Wave>());
  CHECK_NOTHROW(check_derivatives<Quartic>());
  CHECK_NOTHROW(check_derivatives<ErfFeature>());
}

}  // namespace features_test

TEMPLATE_TEST_CASE("the vectorised erf is within a few roundings of Boost.Math's", "", float,
                   double) {
  using Array = Eigen::Array<TestType, 4, 1>;
  double worst = 0;
  for (double r = 1e-12; r < 100; r *= r < 0.01 ? 2 : 1.001) {
    const Array t = Array::Constant(static_cast<TestType>(r * r));
    const double root = std::sqrt(static_cast<double>(t(0)));
    const auto ours = static_cast<double>(condflow::detail::erf_ratio(t)(0));
    worst = std::max(worst, std::abs(ours * root / boost::math::erf(root) - 1));
  }
  CHECK(worst < 8 * static_cast<double>(std::numeric_limits<TestType>::epsilon()));
}

TEST_CASE("the polynomial feature has the right derivatives, near and far") {
  const VectorXd centre = Eigen::Vector3d(0.5, -1, 2);
  const VectorXd z = GENERATE(0.1, 1.0, -30.0) * Eigen::Vector3d(1, 0.2, 0.7);
  const auto value = [&](const VectorXd& at) -> VectorXd {
    return VectorXd::Constant(1, Quartic::value(at, centre, 1));
  };
  const auto gradient = [&](const VectorXd& at) { return Quartic::gradient(at, centre, 1); };
  CHECK(gradient(z).isApprox(differences(value, z).row(0).transpose(), 1e-6));
  CHECK(Quartic::hessian(z, centre, 1).isApprox(differences(gradient, z), 1e-6));
  if (z.norm() < 2) CHECK(value(z)(0) == Approx(std::pow((1 + z.dot(centre)) / 2.5, 4)));
}
