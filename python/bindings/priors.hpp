#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "casters.hpp"
#include "condflow/saved_model.hpp"
#include "condflow/study.hpp"
#include "condflow/two_way.hpp"
#include "options.hpp"
#include "records.hpp"

namespace condflow::python {

inline Prior batch_prior(const Names& names, const std::vector<std::pair<double, double>>& bounds,
                         const std::vector<bool>& whole, const std::vector<bool>& angles,
                         const std::function<Eigen::MatrixXd(Eigen::MatrixXd)>& quantiles,
                         const std::function<Eigen::VectorXd(Eigen::MatrixXd)>& density) {
  Support support;
  for (const auto& [lower, upper] : bounds) support.bounds.push_back({lower, upper});
  for (std::size_t k = 0; k < whole.size(); ++k) {
    using Kind = Support::Kind;
    support.kinds.push_back(whole[k]       ? Kind::whole
                            : angles.at(k) ? Kind::circular
                                           : Kind::continuous);
  }
  return Prior::from_quantiles(names, quantiles, density, std::move(support));
}

inline Study study_of(const nb::dict& observed) {
  Study study;
  const Keywords take(observed);
  take("table", study.table)("columns", study.columns)("words", study.words);
  take("conditions", study.conditions)("group", study.group)("series", study.series);
  take("gaps", study.gaps)("groups", study.groups)("hidden", study.hidden)("ahead", study.ahead);
  return study;
}

inline void bind_priors(nb::module_& module) {
  nb::class_<Prior>(module, "Prior")
      .def_static(
          "parse",
          [](std::string_view text, const Names& columns) { return Prior::parse(text, columns); },
          Unlocked())
      .def_static("parse_for",
                  [](std::string_view text, const nb::dict& observed) {
                    const Study study = study_of(observed);
                    const nb::gil_scoped_release unlocked;
                    return Prior::parse(text, study);
                  })
      .def("covariates", &Prior::covariates)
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
                    return load_learnt_prior(in);
                  })
      .def("flow",
           [](const Prior& prior) {
             return bytes_from([&](std::ostream& out) { save_learnt_prior(prior, out); });
           })
      .def("names", &Prior::names)
      .def("text", &Prior::text)
      .def("sample", &Prior::sample, Unlocked())
      .def("log_density", &Prior::log_density, Unlocked());
}

}  // namespace condflow::python
