#pragma once

#include <span>
#include <string>

#include "condflow/detail/callback.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/vectors.hpp"

namespace condflow::detail {

/// The processes that share a fit, each with its own rows. This one works alone; condflow/mpi.hpp
/// overrides the members. Every rank makes the same calls in the same order.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual int size() const { return 1; }
  /// Whether a rank may start threads of its own.
  [[nodiscard]] virtual bool allows_threads() const { return true; }
  /// Replaces each value by its sum over the ranks, with the same bits on all of them.
  virtual void sum(std::span<double> /*values*/) const {}
  /// Gives every rank the bytes that rank `root` holds.
  virtual void broadcast(std::string& /*bytes*/, int /*root*/) const {}
};

template <class Settings>
Settings within_thread_level(const Team& team, Settings options) {
  if (!team.allows_threads()) options.threads = 1;
  return options;
}

inline MatrixXd team_sum(const Team& team, MatrixXd values) {
  team.sum(cells(values));
  return values;
}

inline double team_sum(const Team& team, double value) {
  team.sum({&value, 1});
  return value;
}

/// Each rank's value, in rank order.
inline VectorXd team_gather(const Team& team, double value) {
  VectorXd values = constants(team.size(), 0);
  values(team.rank()) = value;
  team.sum(cells(values));
  return values;
}

inline double team_max(const Team& team, double value) {
  const VectorXd values = team_gather(team, value);
  return highest(cells(values));
}

/// The message of the lowest rank that has one, on every rank. Empty if none has.
inline std::string team_first_message(const Team& team, std::string message) {
  const VectorXd has_one = team_gather(team, message.empty() ? 0 : 1);
  for (int root = 0; root < team.size(); ++root) {
    if (has_one(root) > 0) {
      team.broadcast(message, root);
      break;
    }
  }
  return message;
}

/// Runs `work`. If it throws on any rank, all ranks throw the first such message.
inline void together(const Team& team, Callback<> work) {
  if (team.size() == 1) return work();
  std::string message;
  try {
    work();
  } catch (const std::exception& error) {
    message = sentence(error.what(), *error.what() == '\0' ? "an unknown error" : "");
  }
  message = team_first_message(team, message);
  require(message.empty(), message);
}

}  // namespace condflow::detail
