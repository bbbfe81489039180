#include <optional>

#include "condflow/account.hpp"
#include "condflow/condflow.hpp"
#include "condflow/diagnostics.hpp"
#include "condflow/plot/corner.hpp"
#include "infer/conclusion.hpp"
#include "infer/observed_study.hpp"
#include "inputs.hpp"
#include "opened_model.hpp"
#include "query/query_commands.hpp"
#include "status_line.hpp"
#include "system/path.hpp"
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

/// Makes the writer put words for the parameters that have them. They begin at column `first`.
void spell_words(TableWriter& writer, const ModelInfo& model, Eigen::Index first) {
  for (std::size_t k = 0; k < model.labels.size(); ++k) {
    for (std::size_t level = 0; level < model.labels[k].size(); ++level) {
      writer.spell(first + static_cast<Eigen::Index>(k), model.discrete_values[k][level],
                   model.labels[k][level]);
    }
  }
}

struct Answer {
  Eigen::MatrixXd draws;
  std::optional<Eigen::VectorXd> mode;
  std::string worth;   ///< What the sampler says of its draws, as the end of a sentence.
  InferReport report;  ///< Its verdict, warnings and effective size.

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
/// has a random stream of its own. `given` is the observation, or all the trials.
Answer posterior_for(const OpenedModel& saved, const Eigen::MatrixXd& given, Eigen::Index row,
                     const SampleArguments& arguments, StatusLine& line) {
  const std::uint64_t seed =
      row == 0 ? arguments.seed : Rng(arguments.seed, static_cast<std::uint64_t>(row))();
  const bool with_draws = !arguments.mode || row < most_described;
  Answer posterior;
  if (saved.flow) {
    const Eigen::VectorXd observed = given.transpose();
    if (arguments.mode) posterior.mode = saved.flow->mode(observed, seed);
    if (with_draws) posterior.draws = saved.flow->sample(observed, arguments.count, seed);
    posterior.report.effective_size = static_cast<double>(arguments.count);
    return posterior;
  }
  if (arguments.mode) posterior.mode = saved.two_way->mode(given, seed);
  if (!with_draws) return posterior;
  Draws<double> draws = saved.two_way->draw(given, arguments.count, seed, [&](double fraction) {
    line.show("drawing", fraction,
              "observation " + std::to_string(row + 1) + ", " + line.elapsed());
    return true;
  });
  posterior.draws = std::move(draws.points);
  posterior.worth =
      " worth " + std::to_string(std::lround(draws.effective_size)) + " independent ones";
  posterior.report.effective_size = draws.effective_size;
  posterior.report.warnings = std::move(draws.warnings);
  posterior.report.verdict = std::move(draws.verdict);
  return posterior;
}

/// Among many trials, a few unusual ones are to be expected.
void warn_of_unusual_trials(const ModelInfo& model, const Eigen::MatrixXd& trials) {
  const ObservationCheck found = check_trials(model, trials);
  if (!found.typical)
    warn("Take care: among the trials, " + found.message +
         ". The posterior is an extrapolation, and may be far off.");
}

/// One posterior for the whole table, with the checks and the verdict of `infer`.
void sample_study(OpenedModel& saved, const StudyModel& model, const SampleArguments& arguments) {
  ObservedStudy given(arguments.given, model.shape(), model.prior().covariates());
  given.require_values(GapRule::allowed);
  given.restore_blank_rows();
  if (const Study table = given.study(); !saved.takes_rows())
    saved.ask(arguments.trials, arguments.prior, &table);
  const InferAccount account = [&] {
    StatusLine line(!arguments.quiet);
    const auto show = [&](double fraction) {
      line.show("drawing", fraction, line.elapsed());
      return true;
    };
    return account_of(model.sample(given.study(), arguments.count, arguments.seed, show),
                      given.study(), model.prior(), {.seed = arguments.seed});
  }();
  const StudyInference& result = account.result;
  write_draws(arguments.output, result);
  if (!arguments.report.empty())
    write_output(arguments.report, [&](std::ostream& out) { out << as_page(account); });
  if (!arguments.plot.empty()) {
    const auto of_a_group = [](Eigen::Index level) { return level >= 0; };
    const Eigen::Index shared =
        std::ssize(result.names) - std::ssize(result.hidden_rows) -
        std::count_if(result.level_of.begin(), result.level_of.end(), of_a_group);
    if (shared == 0)
      throw Error("--plot shows the parameters that the groups share, but there are none");
    plot::corner(result.draws.leftCols(shared),
                 {.names = Names(result.names.begin(), result.names.begin() + shared)})
        .save(path_of(arguments.plot));
  }
  if (arguments.json) write_json(account);
  if (!arguments.quiet) show_summary(account);
  for (const std::string& warning : result.report.warnings) warn(warning);
}

/// A posterior for each row, or one for all of them as trials.
void sample_rows(const OpenedModel& saved, const SampleArguments& arguments) {
  const ModelInfo& model = saved.info();
  const Eigen::MatrixXd observations =
      arguments.plot.empty() || arguments.trials
          ? read_observations(arguments.given, model)
          : read_observation(arguments.given, model, "--plot").transpose();
  const Eigen::Index questions = arguments.trials ? 1 : observations.rows();
  const bool many = questions > 1;
  if (many && arguments.json) {
    throw Error(arguments.given + " has " + counted(questions, "row") +
                ", but --json takes one observation, or --trials");
  }

  std::string summaries;
  Names warnings;
  std::optional<plot::Figure> figure;
  std::optional<InferAccount> account;
  write_output(arguments.output, [&](std::ostream& out) {
    std::optional<TableWriter> writer;  // Nothing is written if the first observation fails.
    StatusLine line(!arguments.quiet);
    for (Eigen::Index row = 0; row < questions; ++row) {
      const Answer posterior = posterior_for(
          saved, arguments.trials ? observations : Eigen::MatrixXd(observations.row(row)), row,
          arguments, line);
      for (const std::string& warning : posterior.report.warnings) {
        warnings.push_back((many ? "In row " + std::to_string(row + 1) + ", " : "") + warning);
      }
      if (!writer) {
        writer.emplace(out, format_for(arguments.output), output_names(model.parameter_names, many),
                       questions * (arguments.mode ? 1 : arguments.count));
        spell_words(*writer, model, many ? 1 : 0);
      }
      posterior.write(*writer, many ? std::optional(row + 1) : std::nullopt);
      if (row >= most_described) continue;
      summaries += (many ? "Observation " + std::to_string(row + 1) + " of " +
                               std::to_string(observations.rows())
                         : "Posterior") +
                   ", from " + counted(arguments.count, "draw") + posterior.worth + ":\n" +
                   as_text(posterior.draws, model, posterior.mode);
      if (arguments.json) {
        account = {.result = {.names = model.parameter_names,
                              .draws = posterior.draws,
                              .report = posterior.report},
                   .observed = {.table = observations, .columns = model.data_names},
                   .seed = arguments.seed};
      }
      if (arguments.plot.empty()) continue;
      figure = plot::corner(posterior.draws, {.names = model.parameter_names,
                                              .truth = posterior.mode,
                                              .truth_label = "mode",
                                              .discrete_values = model.discrete_values,
                                              .value_labels = model.labels});
    }
  });
  if (figure) figure->save(path_of(arguments.plot));
  if (account) write_json(*account);
  if (!arguments.quiet) std::cerr << summaries;
  constexpr std::size_t most_warnings = 10;
  for (std::size_t k = 0; k < std::min(warnings.size(), most_warnings); ++k) warn(warnings[k]);
  if (warnings.size() > most_warnings)
    warn("And " + std::to_string(warnings.size() - most_warnings) + " more of these.");
  arguments.trials ? warn_of_unusual_trials(model, observations)
                   : warn_of_unusual(model, observations);
}

}  // namespace

int run_sample(const SampleArguments& arguments) {
  for (const std::string& output : {arguments.output, arguments.plot, arguments.report})
    require_output(output, {arguments.model, arguments.given, arguments.prior});
  require_different_outputs(arguments.output, arguments.plot);
  require_different_outputs(arguments.output, arguments.report);
  require_different_outputs(arguments.plot, arguments.report);
  if (arguments.report == "-") throw UsageError("--report needs a file");
  if (!arguments.plot.empty() && !folded(arguments.plot).ends_with(U".svg")) {
    throw UsageError("--plot writes SVG, so the file's name must end in .svg");
  }
  if (arguments.json && is_standard_output(arguments.output)) {
    throw UsageError("--json takes standard output, so the draws need a file");
  }
  OpenedModel saved(arguments.model);
  saved.ask(arguments.trials, saved.takes_rows() ? arguments.prior : "");
  if (arguments.mode) saved.require_rows("--mode");
  const bool checked_trials = saved.study && arguments.trials && !arguments.mode &&
                              (arguments.json || !arguments.report.empty());
  if (checked_trials || !saved.takes_rows()) {
    sample_study(saved, *saved.study, arguments);
  } else if (arguments.report.empty()) {
    sample_rows(saved, arguments);
  } else {
    throw UsageError("--report needs the model of groups or a series, or --trials without --mode");
  }
  return exit_done;
}

}  // namespace condflow::cli
