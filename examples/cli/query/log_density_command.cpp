#include <limits>

#include "condflow/condflow.hpp"
#include "inputs.hpp"
#include "opened_model.hpp"
#include "query/query_commands.hpp"
#include "table/table_writer.hpp"

namespace condflow::cli {
namespace {

/// Zeroes the rows that are not finite, so that the flow accepts them, and lists them.
std::vector<Eigen::Index> blank_failed_rows(Simulations& rows, const ModelInfo& model) {
  std::vector<Eigen::Index> failed;
  for (Eigen::Index i = 0; i < rows.x.rows(); ++i) {
    if (rows.x.row(i).allFinite() && has_usable_data(rows.y, i, model)) continue;
    rows.x.row(i).setZero();
    for (Eigen::Index k = 0; k < rows.y.cols(); ++k) rows.y(i, k) = 0;
    failed.push_back(i);
  }
  return failed;
}

}  // namespace

int run_log_density(const LogDensityArguments& arguments) {
  require_output(arguments.output,
                 {arguments.model, arguments.table, arguments.given, arguments.prior});
  if (arguments.trials && arguments.given.empty()) throw UsageError("--trials needs --given");
  OpenedModel saved(arguments.model);
  saved.require_rows("log-density");
  saved.ask(arguments.trials, arguments.prior);
  const ModelInfo& model = saved.info();
  if (model.direction == Direction::to_data) {
    throw Error(arguments.model +
                " was fitted by the paper's algorithm, which gives draws but no density of its "
                "own; fit it again without --preset paper");
  }
  const bool one_observation = !arguments.given.empty();
  Simulations rows =
      read_simulations(arguments.table, model, one_observation ? Names{} : model.data_names);
  const std::vector<Eigen::Index> failed = blank_failed_rows(rows, model);

  if (arguments.trials) {
    rows.y = read_observations(arguments.given, model);
  } else if (one_observation) {
    rows.y = read_observation(arguments.given, model, "--given").transpose();
  }
  Eigen::VectorXd log_density = saved.flow ? saved.flow->log_density(rows.x, rows.y)
                                : arguments.trials
                                    ? saved.two_way->log_density_given_trials(rows.x, rows.y)
                                    : saved.two_way->log_density(rows.x, rows.y);
  for (const Eigen::Index row : failed) log_density(row) = std::numeric_limits<double>::quiet_NaN();
  if (!failed.empty()) {
    warn(arguments.table + " has " + counted(failed.size(), "row") +
         " with missing or infinite values, first row " + std::to_string(failed.front() + 1) +
         ". The log-density there is NaN.");
  }
  write_output(arguments.output, [&](std::ostream& out) {
    TableWriter(out, format_for(arguments.output), {"log_density"}, log_density.size())
        .write(log_density);
  });
  return exit_done;
}

}  // namespace condflow::cli
