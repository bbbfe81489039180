#include <optional>

#include "condflow/condflow.hpp"
#include "condflow/diagnostics/observation.hpp"
#include "condflow/plot/corner.hpp"
#include "inputs.hpp"
#include "query/discrete_summary.hpp"
#include "query/query_commands.hpp"
#include "table/table_writer.hpp"

namespace condflow::cli {
namespace {

/// Of many observations, only this many get a summary, and this many a warning of their own.
constexpr Eigen::Index most_described = 5;

void warn_of_unusual(const ModelInfo& model, const Eigen::MatrixXd& observations) {
  Eigen::Index row = 0;
  Eigen::Index unusual = 0;
  for (const ObservationCheck& check : check_observations(model, observations)) {
    ++row;
    if (check.typical || ++unusual > most_described) continue;
    warn((observations.rows() > 1 ? "In row " + std::to_string(row) + ", " : "Take care: ") +
         check.message + ". Its posterior is an extrapolation, and may be far off.");
  }
  if (unusual > most_described) {
    warn(std::to_string(unusual) + " of the " + std::to_string(row) +
         " observations are unlike the simulations.");
  }
}

Names output_names(const Names& parameters, bool labelled) {
  if (!labelled) return parameters;
  std::string label = "observation";
  while (std::count(parameters.begin(), parameters.end(), label) > 0) label += '_';
  return joined({label}, parameters);
}

struct Posterior {
  Eigen::MatrixXd draws;
  std::optional<Eigen::VectorXd> mode;

  /// What the output holds: the mode if it was asked for, and otherwise the draws.
  void write(TableWriter& writer, std::optional<Eigen::Index> label) const {
    const auto write_rows = [&](const Eigen::MatrixXd& rows) {
      if (!label) return writer.write(rows);
      Eigen::MatrixXd labelled(rows.rows(), 1 + rows.cols());
      labelled.col(0).setConstant(static_cast<double>(*label));
      labelled.rightCols(rows.cols()) = rows;
      return writer.write(labelled);
    };
    mode ? write_rows(mode->transpose()) : write_rows(draws);
  }
};

/// The first observation gets the very draws that the library gives for the seed. Each later one
/// has a random stream of its own.
Posterior infer(const ConditionalFlow<double>& flow, const Eigen::MatrixXd& observations,
                Eigen::Index row, const SampleArguments& arguments) {
  const Eigen::VectorXd observed = observations.row(row).transpose();
  const std::uint64_t seed =
      row == 0 ? arguments.seed : Rng(arguments.seed, static_cast<std::uint64_t>(row))();
  Posterior posterior;
  if (arguments.mode) posterior.mode = flow.mode(observed, seed);
  if (!arguments.mode || row < most_described) {
    posterior.draws = flow.sample(observed, arguments.count, seed);
  }
  return posterior;
}

}  // namespace

int run_sample(const SampleArguments& arguments) {
  require_output(arguments.output, {arguments.model, arguments.given});
  require_output(arguments.plot, {arguments.model, arguments.given});
  if (!arguments.plot.empty() && !folded(arguments.plot).ends_with(U".svg")) {
    throw UsageError("--plot writes SVG, so the file's name must end in .svg");
  }
  const auto flow = ConditionalFlow<double>::load(arguments.model);
  const ModelInfo& model = flow.info();
  const Eigen::MatrixXd observations =
      arguments.plot.empty()
          ? read_observations(arguments.given, model.data_names, gap_rule(model))
          : read_observation(arguments.given, model.data_names, "--plot", gap_rule(model))
                .transpose();
  const bool many = observations.rows() > 1;

  std::string summaries;
  std::optional<plot::Figure> figure;
  write_output(arguments.output, [&](std::ostream& out) {
    std::optional<TableWriter> writer;  // Nothing is written if the first observation fails.
    for (Eigen::Index row = 0; row < observations.rows(); ++row) {
      const Posterior posterior = infer(flow, observations, row, arguments);
      if (!writer) {
        writer.emplace(out, format_for(arguments.output), output_names(model.parameter_names, many),
                       observations.rows() * (arguments.mode ? 1 : arguments.count));
        spell_words(*writer, model, many ? 1 : 0);
      }
      posterior.write(*writer, many ? std::optional(row + 1) : std::nullopt);
      if (row >= most_described) continue;
      summaries += (many ? "Observation " + std::to_string(row + 1) + " of " +
                               std::to_string(observations.rows())
                         : "Posterior") +
                   ", from " + counted(arguments.count, "draw") + ":\n" +
                   posterior_summary(posterior.draws, model, posterior.mode);
      if (arguments.plot.empty()) continue;
      figure = plot::corner(posterior.draws, {.names = model.parameter_names,
                                              .truth = posterior.mode,
                                              .truth_label = "mode",
                                              .discrete_values = model.discrete_values,
                                              .value_labels = model.labels});
    }
  });
  if (figure) figure->save(arguments.plot);
  if (!arguments.quiet) std::cerr << summaries;
  warn_of_unusual(model, observations);
  return exit_done;
}

}  // namespace condflow::cli
