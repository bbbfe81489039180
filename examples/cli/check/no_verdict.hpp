#pragma once

#include <ostream>
#include <string>

#include "check/check_json.hpp"
#include "check/check_page.hpp"
#include "console.hpp"

// A model does better on the rows that it learnt from, so a check on those says nothing.

namespace condflow::cli {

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
