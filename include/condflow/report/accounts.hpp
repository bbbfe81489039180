#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "condflow/detail/linkage.hpp"
#include "condflow/diagnostics/diagnosis.hpp"
#include "condflow/model_info.hpp"
#include "condflow/report.hpp"
#include "condflow/study.hpp"
#include "condflow/two_way/draws.hpp"

// The plain values that reports are made from. Programs include condflow/account.hpp.

namespace condflow {

/// All that a report of `infer` tells.
struct InferAccount {
  StudyInference result;
  Study observed;  ///< One observation is a table of one row.
  // What reproduces it. The budget is that of the result's rounds.
  std::string command{};
  std::string prior{};  ///< Its statements.
  std::uint64_t seed = 0;
  /// Columns of the table that played no part, as text, by name. If one holds times or dates, a
  /// series is drawn against it.
  std::map<std::string, std::vector<std::string>> ignored{};
};

/// All that a report of a model's check tells.
struct CheckAccount {
  ModelInfo model;
  FitReport fit;
  std::optional<Diagnosis> diagnosis{};  ///< None if the table was the model's own.
  Eigen::Index training_rows = 0;        ///< How many of the model's example rows the table holds.
  std::optional<ObservationCheck> observation{};
  Draws<double> draws{};  ///< For that observation.
  std::string model_name = "the model";
  std::string table_name = "the table";
  std::uint64_t seed = 0;
  bool of_design = false;  ///< Whether the diagnosis is that of `check_design`.

  /// The verdict in a sentence, or why there is none.
  [[nodiscard]] CONDFLOW_INLINE std::string summary() const;
  /// Sentences to show beside the text or the JSON.
  [[nodiscard]] CONDFLOW_INLINE std::vector<std::string> warnings() const;
};

/// For a terminal. It leaves out the warnings, which belong on standard error.
[[nodiscard]] CONDFLOW_INLINE std::string as_text(const InferAccount& account);
[[nodiscard]] CONDFLOW_INLINE std::string as_text(const CheckAccount& account);
[[nodiscard]] CONDFLOW_INLINE std::string as_text(const PosteriorVerdict& verdict);
/// A table of a model's draws: quantiles, or the probabilities of a discrete parameter's values.
[[nodiscard]] CONDFLOW_INLINE std::string as_text(const Eigen::MatrixXd& draws,
                                                  const ModelInfo& model,
                                                  const std::optional<Eigen::VectorXd>& mode = {});

/// One object, on one line.
[[nodiscard]] CONDFLOW_INLINE std::string as_json(const InferAccount& account);
[[nodiscard]] CONDFLOW_INLINE std::string as_json(const CheckAccount& account);
[[nodiscard]] CONDFLOW_INLINE std::string as_json(const PosteriorVerdict& verdict);

[[nodiscard]] CONDFLOW_INLINE std::string as_page(const InferAccount& account);
[[nodiscard]] CONDFLOW_INLINE std::string as_page(const CheckAccount& account);

/// Each figure of the page alone, as SVG, under a name that suits a file.
[[nodiscard]] CONDFLOW_INLINE std::map<std::string, std::string> figures_of(
    const InferAccount& account);

}  // namespace condflow
