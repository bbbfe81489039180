#pragma once

#include "condflow/io/memory.hpp"
#include "condflow/two_way.hpp"
#include "condflow/two_way/fit_two_way.hpp"
#include "condflow/two_way/two_way_queries.hpp"

// The members of TwoWayModel. They are included for you unless CONDFLOW_EXTERN_TEMPLATES is
// defined. In that case, include this header and condflow/fit/flow_methods_for.hpp for another
// feature.

namespace condflow {

template <std::floating_point Scalar, class Feature>
TwoWayModel<Scalar, Feature>::TwoWayModel(std::shared_ptr<const detail::TwoWayParts> parts,
                                          Summary summary)
    : parts_(std::move(parts)), summary_(std::move(summary)) {
  detail::require_same_summary(summary_, parts_->user_summary_size);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::fit(const Prior& prior, const Rows& x, const Rows& y,
                                       const Options& options) -> TwoWayModel {
  return fit_on(detail::Team(), x, y, options, prior);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::fit(const Rows& x, const Rows& y, const Options& options)
    -> TwoWayModel {
  return fit_on(detail::Team(), x, y, options);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::fit_on(const detail::Team& team, const Rows& x, const Rows& y,
                                          const Options& options, const std::optional<Prior>& prior)
    -> TwoWayModel {
  const detail::TwoWayFit fit(detail::flow_methods<Feature>(), team, prior, detail::matrix_of(x),
                              detail::matrix_of(y), options);
  return {std::make_shared<const detail::TwoWayParts>(fit.parts()), options.summary};
}

template <std::floating_point Scalar, class Feature>
Prior TwoWayModel<Scalar, Feature>::learn_prior(const Rows& draws, const Options& options) {
  const Eigen::MatrixXd x = detail::matrix_of(draws);
  detail::require(x.cols() > 0, "the prior's draws need at least one column");
  detail::check_options(options, x.cols(), std::ssize(options.data_names));
  const detail::ThreadLimit limit(options.threads);
  const auto names = detail::names_or_default(options.parameter_names, x.cols(), "x");
  detail::require_numbers(x, names, "the prior's draws");
  Rng rng(options.seed);
  return detail::learn_law(detail::flow_methods<Feature>(), detail::Team(),
                           detail::picked(x, detail::permutation(x.rows(), rng)), names, options);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::with_prior(const Prior& prior) const -> TwoWayModel {
  [[maybe_unused]] const detail::StudyPrior checked(prior, {}, parts_->prior);
  TwoWayModel other = *this;
  other.other_prior_ = prior;
  return other;
}

template <std::floating_point Scalar, class Feature>
Eigen::MatrixXd TwoWayModel<Scalar, Feature>::checked_trials(const Rows& trials) const {
  detail::require(trials.rows() > 0, "there must be at least one observation");
  return checked_rows(detail::matrix_of(trials), trials.rows());
}

template <std::floating_point Scalar, class Feature>
Eigen::MatrixXd TwoWayModel<Scalar, Feature>::checked_rows(const Eigen::MatrixXd& y,
                                                           Eigen::Index points) const {
  return detail::coded_data(detail::observation_rows(y, points, info()), summary_, *parts_);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::sample_roughly(const Vector& observed, Eigen::Index count,
                                                  std::uint64_t seed) const -> Matrix {
  // With fewer sweeps, copies of a particle stay together, and a check finds them too narrow.
  constexpr detail::Patience for_ranks{0.5, 0.15, 6, 14};
  const Eigen::MatrixXd y = checked_rows(detail::matrix_of(detail::as_row(observed)), 1);
  return detail::round_within<Scalar>(
      detail::TwoWayQueries(*parts_, other_prior_, y).rough_points(count, seed, for_ranks),
      prior().support().bounds);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::open(const detail::ModelFile& file) -> TwoWayModel {
  const detail::FlowMethods& methods = detail::flow_methods<Feature>();
  return {detail::two_way_in(file, methods, detail::stand_in_for(file, methods)), {}};
}

template <std::floating_point Scalar, class Feature>
Draws<Scalar> TwoWayModel<Scalar, Feature>::draw(const Rows& trials, Eigen::Index count,
                                                 std::uint64_t seed,
                                                 const SamplerProgress& progress) const {
  detail::require_memory(count, detail::numbers_a_draw(prior().size()), "draws");
  Draws<double> draws = detail::TwoWayQueries(*parts_, other_prior_, checked_trials(trials))
                            .sample(count, seed, progress);
  return {detail::round_within<Scalar>(draws.points, prior().support().bounds),
          draws.effective_size, std::move(draws.warnings), std::move(draws.verdict)};
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::sample(const Vector& observed, Eigen::Index count,
                                          std::uint64_t seed) const -> Matrix {
  const Eigen::MatrixXd y = checked_rows(detail::matrix_of(detail::as_row(observed)), 1);
  return detail::round_within<Scalar>(
      detail::TwoWayQueries(*parts_, other_prior_, y).points(count, seed),
      prior().support().bounds);
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::log_density(const Rows& x, const Rows& y) const -> Vector {
  const Eigen::MatrixXd rows = checked_rows(detail::matrix_of(y), x.rows());
  return detail::vector_of<Scalar>(
      detail::log_density_by_row(*parts_, other_prior_, detail::matrix_of(x), rows));
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::log_density_given_trials(const Rows& x, const Rows& trials) const
    -> Vector {
  return detail::vector_of<Scalar>(
      detail::TwoWayQueries(*parts_, other_prior_, checked_trials(trials))
          .log_density(detail::matrix_of(x), detail::most_normalising));
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::unnormalised_log_density(const Rows& x, const Rows& trials) const
    -> Vector {
  return detail::vector_of<Scalar>(
      detail::TwoWayQueries(*parts_, other_prior_, checked_trials(trials))
          .unnormalised_log_density(detail::matrix_of(x)));
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::mode(const Rows& trials, std::uint64_t seed) const -> Vector {
  const Eigen::VectorXd best =
      detail::TwoWayQueries(*parts_, other_prior_, checked_trials(trials)).mode(seed);
  return detail::vector_of<Scalar>(detail::round_within<Scalar>(
      detail::matrix_of(detail::as_row(best)), prior().support().bounds));
}

template <std::floating_point Scalar, class Feature>
const Prior& TwoWayModel<Scalar, Feature>::prior() const {
  return other_prior_ ? *other_prior_ : parts_->prior;
}

template <std::floating_point Scalar, class Feature>
BlendInfo TwoWayModel<Scalar, Feature>::blend() const {
  return {parts_->by_rows(1) ? 1 : parts_->weight, parts_->by_rows(2) ? 1 : parts_->trials_weight,
          report().held_out_score - parts_->direct.report.held_out_score, parts_->view.size(),
          parts_->view.of_estimate};
}

template <std::floating_point Scalar, class Feature>
const ModelInfo& TwoWayModel<Scalar, Feature>::info() const {
  return parts_->info;
}

template <std::floating_point Scalar, class Feature>
const FitReport& TwoWayModel<Scalar, Feature>::report() const {
  return parts_->report;
}

template <std::floating_point Scalar, class Feature>
void TwoWayModel<Scalar, Feature>::save(const std::filesystem::path& path) const {
  detail::save_two_way(*parts_, path);
}

template <std::floating_point Scalar, class Feature>
void TwoWayModel<Scalar, Feature>::save(std::ostream& out) const {
  detail::write_two_way(*parts_, out);
  detail::require(out.good(), "cannot write the model to the stream");
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::load(const std::filesystem::path& path, Summary summary,
                                        const std::optional<Prior>& prior) -> TwoWayModel {
  return {detail::two_way_in(detail::read_model_file(path), detail::flow_methods<Feature>(), prior),
          std::move(summary)};
}

template <std::floating_point Scalar, class Feature>
auto TwoWayModel<Scalar, Feature>::load(std::istream& in, Summary summary,
                                        const std::optional<Prior>& prior) -> TwoWayModel {
  return {detail::two_way_in(detail::read_model_file(in, "the model stream"),
                             detail::flow_methods<Feature>(), prior),
          std::move(summary)};
}

}  // namespace condflow
