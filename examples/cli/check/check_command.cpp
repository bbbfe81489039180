#include "check/check_command.hpp"

#include <optional>
#include <ostream>
#include <string>

#include "check/check_json.hpp"
#include "check/check_page.hpp"
#include "check/no_verdict.hpp"
#include "condflow/condflow.hpp"
#include "condflow/model/training_rows.hpp"
#include "console.hpp"
#include "inputs.hpp"
#include "saved_model.hpp"
#include "status_line.hpp"

namespace condflow::cli {
namespace {

constexpr Eigen::Index given_draws = 10'000;

Names check_warnings(const CheckResult& result, const ModelInfo& model) {
  Names warnings;
  if (result.training_rows > 0) {
    const Eigen::Index examples = model.example_x.rows();
    warnings.push_back(
        (result.training_rows == examples
             ? "This is the training table, or includes it."
             : "This table holds about " +
                   detail::with_digits(
                       100 * detail::real(result.training_rows) / detail::real(examples), 3) +
                   "% of the training table.") +
        std::string(" A model does better on rows that it learnt from, so a verdict can be wrong "
                    "either way. Check on new simulations."));
  }
  if (result.given && !result.given->check.typical) {
    warnings.push_back(observation_sentence(result.given->check));
  }
  if (result.diagnosis.dropped_rows > 0) {
    warnings.push_back("Left out " + counted(result.diagnosis.dropped_rows, "failed simulation") +
                       " with missing or infinite values.");
  }
  if (model.focus) {
    warnings.emplace_back(
        "The fit was focused on one observation, but this check covers the whole prior.");
  }
  return warnings;
}

Diagnosis diagnose_table(const SavedModel& saved, const Simulations& table,
                         const CheckArguments& arguments) {
  try {
    StatusLine line(/*shown=*/true);
    const DiagnosticOptions options{.seed = arguments.seed, .progress = [&](double fraction) {
                                      line.show("checking", fraction, line.elapsed());
                                    }};
    return saved.flow ? diagnose(*saved.flow, table.x, table.y, options)
                      : diagnose(*saved.two_way, table.x, table.y, options);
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
  const SavedModel saved(arguments.model);
  const ModelInfo& model = saved.info();
  Names sampler_warnings;
  std::optional<GivenResult> given;
  if (!arguments.given.empty()) {
    const Eigen::VectorXd observed =
        read_observation(arguments.given, model.data_names, "--given", gap_rule(model));
    Draws<double> draws =
        saved.flow ? Draws<double>{saved.flow->sample(observed, given_draws, arguments.seed)}
                   : saved.two_way->draw(observed.transpose(), given_draws, arguments.seed);
    given = {check_observation(model, observed), std::move(draws.points)};
    sampler_warnings = std::move(draws.warnings);
  }
  const Simulations table = read_simulations(arguments.table, model);

  CheckResult result{
      .arguments = arguments,
      .fit = saved.report(),
      .diagnosis = {},
      .training_rows = detail::training_rows_in(model, detail::row_reader<double>(table.x),
                                                detail::row_reader<double>(table.y)),
      .given = given};
  const bool judged = !detail::is_training_table(model, result.training_rows, table.x.rows());
  if (judged) result.diagnosis = diagnose_table(saved, table, arguments);
  result.warnings = joined(check_warnings(result, model), sampler_warnings);
  if (!judged) return withhold_verdict(result, model);
  result.advice = next_steps(result);

  if (!arguments.output.empty()) {
    write_output(arguments.output, [&](std::ostream& out) { out << check_page(result, model); });
  }
  for (const std::string& warning : result.warnings) warn(warning);
  if (arguments.json || page_to_terminal) std::cerr << result.diagnosis.summary << '\n';
  if (!page_to_terminal) {
    write_output("", [&](std::ostream& out) {
      out << (arguments.json ? check_json(result, model) : check_text(result));
    });
  }
  return result.diagnosis.verdict == Verdict::miscalibrated ? exit_miscalibrated : exit_done;
}

}  // namespace condflow::cli
