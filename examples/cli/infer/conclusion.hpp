#pragma once

#include <iostream>
#include <string>

#include "condflow/account.hpp"
#include "console.hpp"
#include "table/table_writer.hpp"

// How `infer` ends, and so `sample` of a whole study.

namespace condflow::cli {

inline void write_draws(const std::string& path, const StudyInference& result) {
  write_output(path, [&](std::ostream& out) {
    TableWriter(out, format_for(path), result.names, result.draws.rows()).write(result.draws);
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
