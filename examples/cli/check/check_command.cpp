#include "check/check_command.hpp"
#include "check/design_check.hpp"

#include <optional>
#include <ostream>
#include <string>

#include "condflow/account.hpp"
#include "condflow/condflow.hpp"
#include "condflow/diagnostics.hpp"
#include "console.hpp"
#include "inputs.hpp"
#include "opened_model.hpp"
#include "status_line.hpp"
#include "system/path.hpp"

namespace condflow::cli {
namespace {

constexpr Eigen::Index given_draws = 10'000;

/// A report is passed around, so it names the files but not their folders.
std::string name_in_report(const std::string& path) {
  return path == "-" ? "standard input" : path_of(path).filename().string();
}

CheckAccount check_table(const OpenedModel& saved, const Simulations& table,
                         const CheckArguments& arguments) {
  try {
    StatusLine line(/*shown=*/true);
    const DiagnosticOptions options{.seed = arguments.seed, .progress = [&](double fraction) {
                                      line.show("checking", fraction, line.elapsed());
                                    }};
    return saved.flow ? account_of(*saved.flow, table.x, table.y, options)
                      : account_of(*saved.two_way, table.x, table.y, options);
  } catch (const Error& error) {
    throw Error(arguments.table + ": " + error.what());
  }
}

}  // namespace

int run_check(const CheckArguments& arguments) {
  const bool page_to_terminal = arguments.output == "-";
  if (page_to_terminal && arguments.json) {
    throw UsageError("--json and -o - would both write to standard output");
  }
  require_output(arguments.output, {arguments.model, arguments.table, arguments.given});
  const OpenedModel saved(arguments.model);
  const bool of_design = !arguments.simulator.empty();
  if (!of_design) saved.require_rows("check without --simulator");
  if (of_design && saved.flow)
    throw Error(arguments.model +
                " is a single flow, which takes no whole tables; fit it again with --prior");
  const ModelInfo& model = saved.info();
  std::optional<Eigen::VectorXd> observed;
  if (!arguments.given.empty()) observed = read_observation(arguments.given, model, "--given");
  CheckAccount check =
      of_design ? CheckAccount{.model = model, .fit = {}, .seed = arguments.seed, .of_design = true}
                : check_table(saved, read_simulations(arguments.table, model), arguments);
  if (of_design) {
    check.diagnosis = diagnose_design(
        saved.study ? *saved.study : StudyModel::of_trials(*saved.two_way), arguments);
    check.model.parameter_names.clear();
    for (const ParameterDiagnosis& each : check.diagnosis->parameters)
      check.model.parameter_names.push_back(each.name);
  }
  check.model_name = name_in_report(arguments.model);
  check.table_name = name_in_report(arguments.table);
  if (observed) {
    check.draws = saved.flow
                      ? Draws<double>{saved.flow->sample(*observed, given_draws, arguments.seed)}
                      : saved.two_way->draw(observed->transpose(), given_draws, arguments.seed);
    check.observation = check_observation(model, *observed);
  }

  if (!arguments.output.empty()) {
    write_output(arguments.output, [&](std::ostream& out) { out << as_page(check); });
  }
  for (const std::string& warning : check.warnings()) warn(warning);
  if (arguments.json || page_to_terminal) std::cerr << check.summary() << '\n';
  if (!page_to_terminal) {
    write_output(
        "", [&](std::ostream& out) { out << (arguments.json ? as_json(check) : as_text(check)); });
  }
  const bool failed = check.diagnosis && check.diagnosis->verdict == Verdict::miscalibrated;
  return failed ? exit_miscalibrated : exit_done;
}

}  // namespace condflow::cli
