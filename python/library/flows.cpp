// The flows of all the features, in one unit so that they share what does not depend on one.

#include <array>

#include "any_flow.hpp"
#include "condflow/features/erf.hpp"
#include "condflow/features/inverse_multiquadric.hpp"
#include "condflow/features/polynomial.hpp"
#include "condflow/fit/flow_methods_for.hpp"
#include "condflow/implementation.hpp"

// What condflow/instantiate.hpp gives the command and the two-way models, but for float.
template class condflow::ConditionalFlow<double>;
template const condflow::detail::FlowMethods&
condflow::detail::flow_methods<condflow::GaussianFeature>();

namespace condflow::python {
namespace {

template <FeatureType Feature>
class FlowOf final : public AnyFlow {
 public:
  using Flow = ConditionalFlow<double, Feature>;

  explicit FlowOf(Flow flow) : flow_(std::move(flow)) {}

  static Pointer fit(const Rows& x, const Rows& y, const Options& options) {
    return std::make_unique<FlowOf>(Flow::fit(x, y, options));
  }
  static Pointer load(std::istream& in, const Summary& summary) {
    return std::make_unique<FlowOf>(Flow::load(in, summary));
  }

  Pointer updated(const Rows& x, const Rows& y, const Options& options) const override {
    auto copy = std::make_unique<FlowOf>(flow_);
    copy->flow_.update(x, y, options);
    return copy;
  }
  Matrix sample(const Vector& observed, Eigen::Index count, std::uint64_t seed) const override {
    return flow_.sample(observed, count, seed);
  }
  Vector log_density(const Rows& x, const Rows& y, const LogDensity& reference) const override {
    return flow_.log_density(x, y, reference);
  }
  Vector mode(const Vector& observed, std::uint64_t seed) const override {
    return flow_.mode(observed, seed);
  }
  Mapped to_reference(const Rows& x, const Rows& y) const override {
    return as_pair(flow_.to_reference(x, y));
  }
  Mapped from_reference(const Rows& z, const Rows& y) const override {
    return as_pair(flow_.from_reference(z, y));
  }
  Matrix markers() const override { return flow_.markers(); }
  const ModelInfo& info() const override { return flow_.info(); }
  const FitReport& report() const override { return flow_.report(); }
  void save(const std::filesystem::path& path) const override { flow_.save(path); }
  void save(std::ostream& out) const override { flow_.save(out); }

 private:
  static Mapped as_pair(typename Flow::Mapped image) {
    return {std::move(image.points), std::move(image.log_determinant)};
  }

  Flow flow_;
};

struct Maker {
  std::string_view feature;
  AnyFlow::Pointer (*fit)(const Rows&, const Rows&, const Options&);
  AnyFlow::Pointer (*load)(std::istream&, const Summary&);
};

template <FeatureType... Features>
constexpr std::array makers_of{
    Maker{Features::name, FlowOf<Features>::fit, FlowOf<Features>::load}...};

const Maker& maker_for(std::string_view feature) {
  // Each feature, and so each degree, adds to the time that an install from source takes.
  std::string known;
  for (const Maker& maker : makers_of<GaussianFeature, ErfFeature, InverseMultiquadricFeature,
                                      PolynomialFeature<2>, PolynomialFeature<3>>) {
    if (maker.feature == feature) return maker;
    known += detail::sentence(known.empty() ? "'" : ", '", maker.feature, "'");
  }
  throw Error(detail::sentence("the package has no feature '", feature, "', only ", known));
}

}  // namespace

AnyFlow::Pointer AnyFlow::fit(std::string_view feature, const Rows& x, const Rows& y,
                              const Options& options) {
  return maker_for(feature).fit(x, y, options);
}

AnyFlow::Pointer AnyFlow::load(std::string_view feature, std::istream& in, const Summary& summary) {
  return maker_for(feature).load(in, summary);
}

std::string instruction_sets() { return Eigen::SimdInstructionSetsInUse(); }

}  // namespace condflow::python
