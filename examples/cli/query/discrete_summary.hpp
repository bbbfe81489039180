#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "condflow/model_info.hpp"
#include "condflow/report/posterior_tables.hpp"
#include "console.hpp"
#include "query/aligned_text.hpp"
#include "table/table_writer.hpp"

namespace condflow::cli {

using detail::reports::posterior_summary;
using detail::reports::posterior_tables;
using detail::reports::value_names;

/// Makes the writer put words for the parameters that have them. They begin at column `first`.
inline void spell_words(TableWriter& writer, const ModelInfo& model, Eigen::Index first) {
  for (std::size_t k = 0; k < model.labels.size(); ++k) {
    for (std::size_t level = 0; level < model.labels[k].size(); ++level) {
      writer.spell(first + static_cast<Eigen::Index>(k), model.discrete_values[k][level],
                   model.labels[k][level]);
    }
  }
}

}  // namespace condflow::cli
