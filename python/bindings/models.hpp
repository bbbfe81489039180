#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <utility>

#include "any_flow.hpp"
#include "casters.hpp"
#include "condflow/account.hpp"
#include "condflow/diagnostics.hpp"
#include "condflow/saved_model.hpp"
#include "condflow/two_way.hpp"
#include "options.hpp"
#include "records.hpp"

namespace condflow::python {

using TwoWay = TwoWayModel<>;

template <Posterior Model>
nb::dict check(const Model& model, const Rows& x, const Rows& y, const nb::dict& given) {
  const DiagnosticOptions options = check_options(given);
  const CheckAccount found = [&] {
    const nb::gil_scoped_release unlocked;
    return account_of(model, x, y, options);
  }();
  if (!found.diagnosis) {
    throw Error("no verdict: the model was fitted to these rows. Check it on new simulations");
  }
  return Record{record_of(*found.diagnosis)}("training_rows", found.training_rows).fields;
}

/// What all models have in common.
template <std::destructible Model>
nb::class_<Model> bind_saved(nb::module_& module, const char* name) {
  return nb::class_<Model>(module, name)
      .def("info", [](const Model& model) { return record_of(model.info()); })
      .def(
          "save", [](const Model& model, const std::filesystem::path& path) { model.save(path); },
          Unlocked())
      .def("to_bytes", [](const Model& model) {
        return bytes_from([&](std::ostream& out) { model.save(out); });
      });
}

/// And flows and two-way models.
template <Posterior Model>
nb::class_<Model> bind_model(nb::module_& module, const char* name) {
  return bind_saved<Model>(module, name)
      .def("report", [](const Model& model) { return record_of(model.report()); })
      .def("learning_curve",
           [](const Model& model) { return plot::learning_curve(model.report()).svg(); })
      .def("check", check<Model>)
      .def("check_observation", [](const Model& model, const Eigen::MatrixXd& trials) {
        const ObservationCheck found = [&] {
          const nb::gil_scoped_release unlocked;
          return check_trials(model.info(), trials);
        }();
        return record_of(found, model.info().data_names);
      });
}

inline void bind_flow(nb::module_& module) {
  bind_model<AnyFlow>(module, "Flow")
      .def_static(
          "fit",
          [](const std::string& feature, const Rows& x, const Rows& y, const nb::dict& given) {
            const Options options = fit_options(given);
            const nb::gil_scoped_release unlocked;
            return AnyFlow::fit(feature, x, y, options);
          })
      .def("updated",
           [](const AnyFlow& flow, const Rows& x, const Rows& y, const nb::dict& given) {
             const Options options = fit_options(given);
             const nb::gil_scoped_release unlocked;
             return flow.updated(x, y, options);
           })
      .def("sample", &AnyFlow::sample, Unlocked())
      .def(
          "log_density",
          [](const AnyFlow& flow, const Rows& x, const Rows& y,
             const std::optional<AnyFlow::LogDensity>& reference) {
            return flow.log_density(x, y, reference.value_or(nullptr));
          },
          nb::arg("x"), nb::arg("y"), nb::arg("reference").none(), Unlocked())
      .def("mode", &AnyFlow::mode, Unlocked())
      .def("to_reference", &AnyFlow::to_reference, Unlocked())
      .def("from_reference", &AnyFlow::from_reference, Unlocked())
      .def("markers", &AnyFlow::markers);
}

inline nb::tuple draw(const TwoWay& model, const Rows& trials, Eigen::Index count,
                      std::uint64_t seed) {
  Draws<double> draws = [&] {
    const nb::gil_scoped_release unlocked;
    return model.draw(trials, count, seed,
                      [](double fraction) { return Job::show("drawing", fraction); });
  }();
  return nb::make_tuple(std::move(draws.points), draws.effective_size, draws.warnings,
                        record_of(draws.verdict));
}

inline void bind_two_way(nb::module_& module) {
  bind_model<TwoWay>(module, "TwoWay")
      .def_static(
          "fit",
          [](const Prior* prior, const Rows& x, const Rows& y, const nb::dict& given) {
            const Options options = fit_options(given);
            const nb::gil_scoped_release unlocked;
            return prior != nullptr ? TwoWay::fit(*prior, x, y, options)
                                    : TwoWay::fit(x, y, options);
          },
          nb::arg("prior").none(), nb::arg("x"), nb::arg("y"), nb::arg("options"))
      .def("with_prior", &TwoWay::with_prior, Unlocked())
      .def("draw", draw)
      .def("log_density", &TwoWay::log_density, Unlocked())
      .def("log_density_given_trials", &TwoWay::log_density_given_trials, Unlocked())
      .def("mode", &TwoWay::mode, Unlocked())
      .def("prior", [](const TwoWay& model) { return model.prior(); })
      .def("blend", [](const TwoWay& model) { return record_of(model.blend()); });
}

/// A model of any kind. That of trials without groups is a two-way model. `name` is for messages.
inline nb::object load(const nb::bytes& saved, const std::string& name, const nb::dict& given) {
  Summary summary;
  std::optional<Prior> prior;
  const Keywords read(given);
  read("summary", summary)("prior", prior);
  std::istringstream in = stream_of(saved);
  const SavedModel file(in, name);
  in = stream_of(saved);
  if (file.is_study()) {
    StudyModel study = StudyModel::load(in, prior);
    const Study shape = study.shape();
    if (shape.series || !shape.group.empty() || !study.prior().covariates().empty() ||
        !shape.hidden.empty()) {
      if (summary) throw Error(name + " holds the model of a study, which takes no summary");
      return nb::cast(std::move(study));
    }
    in = stream_of(saved);
  }
  if (!file.is_flow()) return nb::cast(TwoWay::load(in, summary, prior));
  if (prior) throw Error(name + " holds a single flow, which takes no prior");
  return nb::cast(AnyFlow::load(file.feature(), in, summary));
}

}  // namespace condflow::python
