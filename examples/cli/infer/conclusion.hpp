#pragma once

#include <iostream>
#include <string>

#include "condflow/account.hpp"
#include "console.hpp"
#include "fit/interruption.hpp"
#include "table/table_writer.hpp"

// How `infer` ends, and so `sample` of a whole study.

namespace condflow::cli {

inline void write_draws(const std::string& path, const StudyInference& result) {
  write_output(path, [&](std::ostream& out) {
    TableWriter writer(out, format_for(path), result.names, result.draws.rows());
    for (Eigen::Index row = 0; row < result.draws.rows(); ++row) {
      if (Interruption::received() != 0) throw Error("the work was interrupted");
      writer.write(result.draws.middleRows(row, 1));
    }
  });
}

inline void write_json(const InferAccount& account) {
  write_output("-", [&](std::ostream& out) { out << as_json(account) << '\n'; });
}

inline void show_summary(const InferAccount& account) {
  for (const std::string& note : account.result.report.notes) std::cerr << "Note: " + note + "\n";
  std::cerr << as_text(account);
}

}  // namespace condflow::cli
