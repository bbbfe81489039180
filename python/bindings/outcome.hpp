#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>

#include "casters.hpp"
#include "condflow/account.hpp"
#include "condflow/infer.hpp"
#include "models.hpp"
#include "priors.hpp"

namespace condflow::python {

/// The result of `infer`, by either route.
struct Outcome {
  InferAccount account;
  Names data_names;
  std::optional<TwoWay> two_way;  ///< Otherwise the account's result has the model.
};

/// Gives the data for some parameters, their names, the observed rows that they repeat, the number
/// of runs before them, and a seed.
using Simulate = std::function<Eigen::MatrixXd(Eigen::MatrixXd, Names, Eigen::VectorX<Eigen::Index>,
                                               Eigen::Index, std::uint32_t)>;

inline Outcome outcome_of(const Prior& prior, const BatchSimulator& simulator, const Study& study,
                          const InferOptions& options) {
  if (!is_study(study, options) && prior.covariates().empty()) {
    const Inference<> result = infer(prior, simulator, study.table, options);
    return {account_of(result, study.table, options), options.data_names, result.model};
  }
  return {account_of(infer(prior, simulator, study, options), study, prior, options),
          options.data_names, std::nullopt};
}

/// The result refers to `simulate`.
inline BatchSimulator simulator_of(const Simulate& simulate, const nb::dict& given) {
  BatchSimulator simulator{.run = [&simulate](const BatchSimulator::Request& request) {
    const Eigen::Map<const Eigen::VectorX<Eigen::Index>> rows(request.rows.data(),
                                                              std::ssize(request.rows));
    return BatchSimulator::Reply{
        simulate(request.x, request.names, rows, request.first, request.seed)};
  }};
  const Keywords read(given);
  read("jobs", simulator.jobs)("batch_size", simulator.batch_size);
  return simulator;
}

inline Outcome run_infer(const Prior& prior, const Simulate& simulate, const nb::dict& observed,
                         const nb::dict& given) {
  const InferOptions options = infer_options(given);
  const BatchSimulator simulator = simulator_of(simulate, given);
  const Study study = study_of(observed);
  const nb::gil_scoped_release unlocked;
  return outcome_of(prior, simulator, study, options);
}

inline nb::dict check_study(const StudyModel& model, const Simulate& simulate,
                            const nb::dict& design, Eigen::Index tables, const nb::dict& given) {
  const DiagnosticOptions options = check_options(given);
  const BatchSimulator simulator = simulator_of(simulate, given);
  const Study study = study_of(design);
  return record_of([&] {
    const nb::gil_scoped_release unlocked;
    return check_design(model, simulator, study, tables, options);
  }());
}

inline Outcome sample_study(const StudyModel& model, const nb::dict& observed,
                            const Names& data_names, Eigen::Index count, std::uint64_t seed) {
  const Study study = study_of(observed);
  const nb::gil_scoped_release unlocked;
  const auto show = [](double fraction) { return Job::show("drawing", fraction); };
  return {account_of(model.sample(study, count, seed, show), study, model.prior(), {.seed = seed}),
          data_names, std::nullopt};
}

inline void bind_study_model(nb::module_& module) {
  bind_saved<StudyModel>(module, "StudyModel")
      .def("prior", [](const StudyModel& model) { return model.prior(); })
      .def("with_prior", &StudyModel::with_prior, Unlocked())
      .def("shape",
           [](const StudyModel& model) {
             const Study shape = model.shape();
             return Record()("group", shape.group)("groups", shape.groups)("series", shape.series)(
                        "hidden", shape.hidden)("ahead", shape.ahead)
                 .fields;
           })
      .def_static("of_trials", [](const TwoWay& model) { return StudyModel::of_trials(model); })
      .def("check_design", check_study)
      .def("sample", sample_study);
}

inline void bind_infer(nb::module_& module) {
  nb::class_<Outcome>(module, "Outcome")
      .def("draws", [](const Outcome& o) { return o.account.result.draws; })
      .def("model",
           [](const Outcome& o) {
             return o.two_way ? nb::cast(TwoWay(*o.two_way))
                              : nb::cast(StudyModel(o.account.result.model));
           })
      .def("layout",
           [](const Outcome& o) {
             const StudyInference& result = o.account.result;
             Record r;
             r("names", result.names)("chains", result.chains)("hidden_rows", result.hidden_rows);
             return r("levels", result.levels)("level_groups", result.level_groups)("level_of",
                                                                                    result.level_of)
                 .fields;
           })
      .def("report",
           [](const Outcome& o) {
             const StudyInference& result = o.account.result;
             return record_of(
                 result.report,
                 {result.names.begin(), result.names.end() - std::ssize(result.hidden_rows)},
                 o.data_names);
           })
      .def(
          "page", [](const Outcome& o) { return as_page(o.account); }, Unlocked())
      .def(
          "figures", [](const Outcome& o) { return figures_of(o.account); }, Unlocked())
      .def("set_ignored",
           [](Outcome& o, std::map<std::string, Names> columns) {
             o.account.ignored = std::move(columns);
           })
      .def("has_log_likelihood",
           [](const Outcome& o) { return static_cast<bool>(o.account.result.log_likelihood); })
      .def(
          "log_likelihood",
          [](const Outcome& o, const Eigen::MatrixXd& draws) {
            return o.account.result.log_likelihood(draws);
          },
          Unlocked());
  module.def("infer", run_infer);
}

}  // namespace condflow::python
