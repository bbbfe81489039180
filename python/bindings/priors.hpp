#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "casters.hpp"
#include "condflow/detail/streams.hpp"
#include "condflow/io/model_file.hpp"
#include "condflow/prior/learnt.hpp"
#include "condflow/two_way.hpp"
#include "options.hpp"
#include "records.hpp"

namespace condflow::python {

/// A law whose two functions take many rows at once, since a call to Python is slow.
class BatchLaw : public detail::PriorLaw {
 public:
  using Quantiles = std::function<Eigen::MatrixXd(Eigen::MatrixXd)>;  ///< Of uniform numbers.
  using Density = std::function<Eigen::VectorXd(Eigen::MatrixXd)>;

  BatchLaw(Eigen::Index size, Quantiles quantiles, Density density)
      : size_(size), quantiles_(std::move(quantiles)), density_(std::move(density)) {}

  [[nodiscard]] Eigen::VectorXd draw(Rng& rng) const override { return sample(1, rng()).row(0); }

  [[nodiscard]] Eigen::MatrixXd sample(Eigen::Index count, std::uint64_t seed) const override {
    Rng rng(seed, detail::streams::prior_draws);
    Eigen::MatrixXd levels(count, size_);
    for (auto row : levels.rowwise()) {
      for (double& level : row) level = rng.uniform();
    }
    return quantiles_(std::move(levels));
  }

  [[nodiscard]] Eigen::VectorXd log_density(const Eigen::MatrixXd& x) const override {
    return density_(x);
  }

 private:
  Eigen::Index size_;
  Quantiles quantiles_;
  Density density_;
};

inline Prior batch_prior(const Names& names, const std::vector<std::pair<double, double>>& bounds,
                         const std::vector<bool>& whole, const std::vector<bool>& angles,
                         const BatchLaw::Quantiles& quantiles, const BatchLaw::Density& density) {
  Support support;
  for (const auto& [lower, upper] : bounds) support.bounds.push_back({lower, upper});
  for (std::size_t k = 0; k < whole.size(); ++k) {
    using Kind = Support::Kind;
    support.kinds.push_back(whole[k]       ? Kind::whole
                            : angles.at(k) ? Kind::circular
                                           : Kind::continuous);
  }
  return detail::PriorAccess::make(
      names, std::move(support), std::make_shared<BatchLaw>(std::ssize(names), quantiles, density));
}

inline void bind_priors(nb::module_& module) {
  nb::class_<Prior>(module, "Prior")
      .def_static(
          "parse",
          [](std::string_view text, const Names& columns) { return Prior::parse(text, columns); },
          Unlocked())
      .def_static("from_functions", batch_prior)
      .def_static("learn",
                  [](const Eigen::MatrixXd& draws, const nb::dict& given) {
                    const Options options = fit_options(given);
                    const nb::gil_scoped_release unlocked;
                    return TwoWayModel<>::learn_prior(draws, options);
                  })
      .def_static("from_flow",
                  [](const nb::bytes& saved) {
                    std::istringstream in = stream_of(saved);
                    return detail::learnt_prior(detail::flow_methods<GaussianFeature>(),
                                                detail::read_model(in, "the prior"));
                  })
      .def("flow",
           [](const Prior& prior) {
             return bytes_from([&](std::ostream& out) {
               if (const detail::Model* flow = detail::flow_of(prior))
                 detail::write_model(*flow, out);
             });
           })
      .def("names", &Prior::names)
      .def("text", &Prior::text)
      .def("sample", &Prior::sample, Unlocked())
      .def("log_density", &Prior::log_density, Unlocked());
}

}  // namespace condflow::python
