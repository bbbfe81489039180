#pragma once

/// Simulating and fitting across the ranks of an MPI communicator. Link MPI to use this header.
///
/// Start MPI first, with MPI_THREAD_FUNNELED or more; with less, each rank keeps to one thread.
/// Every rank makes the same calls, with the same options. An error in any rank's input is thrown
/// on all of them.

#include <mpi.h>

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <cstdint>
#include <span>
#include <string>

#include "condflow/condflow.hpp"
#include "condflow/detail/messages.hpp"
#include "condflow/detail/team.hpp"
#include "condflow/error.hpp"
#include "condflow/simulate.hpp"

namespace condflow {

// Programs that use these include condflow/two_way.hpp or condflow/infer.hpp themselves.
class Prior;
struct InferOptions;
struct Study;
struct StudyInference;
template <std::floating_point Scalar, class Feature>
struct Inference;

namespace detail {

template <std::floating_point Scalar, class Feature, class Simulator>
Inference<Scalar, Feature> infer_on(const Team& team, const Prior& prior,
                                    const Simulator& simulator, const MatrixXd& observed,
                                    const InferOptions& given);

template <class Feature, class Simulator>
StudyInference infer_study_on(const Team& team, const Prior& prior, const Simulator& simulator,
                              const Study& study, const InferOptions& given);

/// The ranks of a communicator.
class MpiTeam : public Team {
 public:
  explicit MpiTeam(MPI_Comm communicator) : communicator_(communicator) {
    int started = 0;
    int ended = 0;
    check(MPI_Initialized(&started));
    check(MPI_Finalized(&ended));
    if (started == 0 || ended != 0) throw Error("MPI is not running: call MPI_Init_thread first");
    check(MPI_Comm_rank(communicator, &rank_));
    check(MPI_Comm_size(communicator, &size_));
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  [[nodiscard]] bool allows_threads() const override {
    int provided = 0;
    check(MPI_Query_thread(&provided));
    return provided >= MPI_THREAD_FUNNELED;
  }

  /// MPI_Allreduce may round differently on each rank, and the ranks' flows would drift apart.
  void sum(std::span<double> values) const override {
    in_pieces(values, [&](double* piece, int count) {
      const void* own = rank_ == 0 ? MPI_IN_PLACE : piece;
      check(MPI_Reduce(own, rank_ == 0 ? piece : nullptr, count, MPI_DOUBLE, MPI_SUM, 0,
                       communicator_));
      check(MPI_Bcast(piece, count, MPI_DOUBLE, 0, communicator_));
    });
  }

  void broadcast(std::string& bytes, int root) const override {
    std::uint64_t length = bytes.size();
    check(MPI_Bcast(&length, 1, MPI_UINT64_T, root, communicator_));
    bytes.resize(length);
    in_pieces(std::span<char>(bytes), [&](char* piece, int count) {
      check(MPI_Bcast(piece, count, MPI_BYTE, root, communicator_));
    });
  }

 private:
  /// MPI counts in int.
  template <class T, std::invocable<T*, int> Send>
  static void in_pieces(std::span<T> items, const Send& send) {
    constexpr std::size_t most = std::size_t{1} << 27U;
    for (std::size_t first = 0; first < items.size(); first += most) {
      send(&items[first], static_cast<int>(std::min(most, items.size() - first)));
    }
  }

  static void check(int status) {
    if (status == MPI_SUCCESS) return;
    std::string text(MPI_MAX_ERROR_STRING, '\0');
    int length = 0;
    MPI_Error_string(status, text.data(), &length);
    throw Error("MPI failed: " + text.substr(0, static_cast<std::size_t>(length)));
  }

  MPI_Comm communicator_;
  int rank_ = 0;
  int size_ = 1;
};

/// Gives a rank without rows the others' columns. Throws on all ranks if two of them differ.
inline void agree_on_columns(const Team& team, Simulations& table) {
  const VectorXd parameters = team_gather(team, real(table.x.cols()));
  const VectorXd data = team_gather(team, real(table.y.cols()));
  Index widest = 0;
  const auto x_columns = static_cast<Index>(parameters.maxCoeff(&widest));
  const auto y_columns = static_cast<Index>(data(widest));
  if (table.x.rows() == 0) {
    table.x.resize(0, x_columns);
    table.y.resize(0, y_columns);
  }
  together(team, [&] {
    require(table.x.cols() == x_columns && table.y.cols() == y_columns, "some runs gave ",
            describe_sizes(table.x.cols(), table.y.cols()), ", but others gave ",
            describe_sizes(x_columns, y_columns));
  });
}

}  // namespace detail

namespace mpi {

/// A run of consecutive rows.
struct Share {
  Eigen::Index first = 0;
  Eigen::Index count = 0;
};

/// This rank's part when `rows` rows are split evenly, in rank order. It sends no message.
[[nodiscard]] inline Share share(MPI_Comm communicator, Eigen::Index rows) {
  detail::require(rows >= 0, "the number of rows is negative: ", rows);
  const detail::MpiTeam team(communicator);
  const Eigen::Index first = rows * team.rank() / team.size();
  return {.first = first, .count = rows * (team.rank() + 1) / team.size() - first};
}

/// Runs `work`, which must not communicate, on every rank. If it throws on any, all ranks throw
/// with the lowest one's message, so that none is left waiting. Read input this way.
template <std::invocable Work>
void together(MPI_Comm communicator, const Work& work) {
  detail::together(detail::MpiTeam(communicator), work);
}

/// `condflow::simulate`, spread over the ranks. Each gets its own rows, and in rank order these are
/// the rows that one process gets. `failed` and `first_failure` cover all ranks.
template <PriorType Prior, SimulatorType Simulator>
[[nodiscard]] Simulations simulate(MPI_Comm communicator, const Prior& prior,
                                   const Simulator& simulator, Eigen::Index count,
                                   std::uint64_t seed, int threads = 0) {
  const detail::MpiTeam team(communicator);
  Simulations table;
  together(communicator, [&] {
    detail::check_simulation_request(count, threads);
    const Share own = share(communicator, count);
    table = detail::simulate_runs(prior, simulator, own.first, own.count, seed,
                                  team.allows_threads() ? threads : 1);
  });
  detail::agree_on_columns(team, table);
  table.failed = static_cast<Eigen::Index>(detail::team_sum(team, detail::real(table.failed)));
  table.first_failure = detail::team_first_message(team, table.first_failure);
  return table;
}

/// `Flow::fit` on the rows of all ranks. Each passes its own, and all get the same flow. A rank
/// without rows passes matrices with the usual columns. Messages count rows in rank order. Only
/// rank 0 writes checkpoints. The progress callback runs on every rank, and any of them can stop
/// the fit.
template <class Flow = ConditionalFlow<double>>
[[nodiscard]] Flow fit(MPI_Comm communicator, const typename Flow::Rows& x,
                       const typename Flow::Rows& y, const Options& options = {}) {
  const detail::MpiTeam team(communicator);
  return detail::TeamAccess::fit<Flow>(team, x, y, within_thread_level(team, options));
}

/// The same for a `TwoWayModel` with a prior.
template <class Model>
[[nodiscard]] Model fit(MPI_Comm communicator, const Prior& prior, const typename Model::Rows& x,
                        const typename Model::Rows& y, const Options& options = {}) {
  const detail::MpiTeam team(communicator);
  return detail::TeamAccess::fit<Model>(team, x, y, within_thread_level(team, options), prior);
}

/// `condflow::infer`, with its batches and its fits spread over the ranks. All pass the same
/// arguments, and get the same result. A work folder must be one that all of them can write to.
template <std::floating_point Scalar = double, class Feature = GaussianFeature, class Simulator>
[[nodiscard]] Inference<Scalar, Feature> infer(MPI_Comm communicator, const Prior& prior,
                                               const Simulator& simulator,
                                               const Eigen::MatrixXd& observed,
                                               const InferOptions& options) {
  return detail::infer_on<Scalar, Feature>(detail::MpiTeam(communicator), prior, simulator,
                                           observed, options);
}

/// The same for a study.
template <std::same_as<double> Scalar = double, class Feature = GaussianFeature, class Simulator,
          std::same_as<Study> Table>
[[nodiscard]] auto infer(MPI_Comm communicator, const Prior& prior, const Simulator& simulator,
                         const Table& study, const InferOptions& options) {
  return detail::infer_study_on<Feature>(detail::MpiTeam(communicator), prior, simulator, study,
                                         options);
}

/// `flow.update` on the new rows of all ranks, each of which holds the same flow.
template <class Flow>
void update(MPI_Comm communicator, Flow& flow, const typename Flow::Rows& x,
            const typename Flow::Rows& y, const Options& options = {}) {
  const detail::MpiTeam team(communicator);
  detail::TeamAccess::update(team, flow, x, y, within_thread_level(team, options));
}

}  // namespace mpi
}  // namespace condflow
