#pragma once

#include <ostream>
#include <set>
#include <string>

#include "check/check_json.hpp"
#include "check/check_page.hpp"
#include "condflow/model/training_rows.hpp"
#include "console.hpp"

// A model does better on the rows that it learnt from, so a check on those says nothing.

namespace condflow::cli {

/// Whether most of a table's `rows` are the model's own, given that it holds `found` of the model's
/// examples. Where those repeat one another, any large table holds them, so its size must tell.
inline bool is_training_table(const ModelInfo& model, Eigen::Index found, Eigen::Index rows) {
  const Eigen::Index examples = model.example_x.rows();
  std::set<Eigen::Index> distinct;
  for (Eigen::Index i = 0; i < examples; ++i) {
    distinct.insert(detail::row_hash(model.example_x, model.example_y, i));
  }
  if (std::ssize(distinct) < examples) return found == examples && rows == model.rows;
  return 2 * detail::real(found) * detail::real(model.rows) > detail::real(examples * rows);
}

/// Reports the warnings and the observation, but nothing about calibration.
inline int withhold_verdict(const CheckResult& result, const ModelInfo& model) {
  const CheckArguments& arguments = result.arguments;
  const std::string summary = "No verdict: the model was fitted to these rows.";
  const std::string advice = "Run new simulations with another seed, and check again on those.";
  if (!arguments.output.empty()) {
    std::string header = html::text("h1", summary);
    for (const std::string& warning : result.warnings)
      header += html::text("p", warning, "warning");
    const std::string body = html::element("header", header + html::text("p", advice), "doubtful") +
                             (result.given ? observation_section(*result.given, model) : "");
    write_output(arguments.output,
                 [&](std::ostream& out) { out << html::page("no verdict", body); });
  }
  for (const std::string& warning : result.warnings) warn(warning);
  if (arguments.json || arguments.output == "-") std::cerr << summary << '\n';
  if (arguments.output == "-") return exit_done;
  const Json json{{"verdict", nullptr},
                  {"summary", summary},
                  {"advice", Names{advice}},
                  {"warnings", result.warnings},
                  {"training_rows", result.training_rows},
                  {"observation", observation_json(result, model)}};
  write_output("", [&](std::ostream& out) {
    out << (arguments.json ? json_text(json) : summary + "\n" + advice + "\n");
  });
  return exit_done;
}

}  // namespace condflow::cli
