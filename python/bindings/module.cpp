// condflow._core: the private module under the package. condflow/_core.pyi gives its types.

#include <exception>
#include <string>

#include "casters.hpp"
#include "job.hpp"
#include "models.hpp"
#include "outcome.hpp"
#include "priors.hpp"

namespace condflow::python {
namespace {

std::string corner(const Eigen::MatrixXd& draws, const nb::dict& given) {
  plot::CornerOptions o;
  const Keywords read(given);
  read("names", o.names)("truth", o.truth)("second", o.second)("second_label", o.second_label);
  read("discrete_values", o.discrete_values)("labels", o.value_labels);
  const nb::gil_scoped_release unlocked;
  return plot::corner(draws, o).svg();
}

std::string predictive(const Eigen::MatrixXd& simulated, const Eigen::MatrixXd& observed,
                       const Names& names) {
  return plot::predictive(simulated, observed, names).svg();
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  }
}

void bind(nb::module_& module) {
  nb::set_leak_warnings(false);  // a user's summary may refer to the model that holds it
  nb::register_exception_translator(translate);
  module.attr("version") = CONDFLOW_VERSION;
  nb::class_<Job>(module, "Job")
      .def(nb::init<>())
      .def("enter", &Job::enter)
      .def("stop", &Job::stop)
      .def("status", &Job::status);
  bind_priors(module);
  bind_flow(module);
  bind_two_way(module);
  bind_study_model(module);
  bind_infer(module);
  module.def("load", load)
      .def("corner", corner)
      .def("predictive", predictive)
      .def("instruction_sets", instruction_sets);
}

}  // namespace
}  // namespace condflow::python

NB_MODULE(_core, module) { condflow::python::bind(module); }
