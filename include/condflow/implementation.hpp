#pragma once

#include "condflow/conditional_flow.hpp"
#include "condflow/fit/coded_fit.hpp"
#include "condflow/io/memory.hpp"
#include "condflow/io/model_file.hpp"
#include "condflow/model/queries.hpp"

// The members of ConditionalFlow. They are included for you unless CONDFLOW_EXTERN_TEMPLATES is
// defined. In that case include this header wherever a flow has another feature than the default.

namespace condflow {
namespace detail {

template <std::floating_point T, FeatureType Feature>
Queries<T, Feature> queries(const Model& model, const Summary& summary, Slice<const T> y,
                            Index points) {
  return {model, summary, matrix_of(y), points};
}

}  // namespace detail

template <std::floating_point Scalar, class Feature>
ConditionalFlow<Scalar, Feature>::ConditionalFlow(detail::Model model, Summary summary)
    : model_(std::make_shared<const detail::Model>(std::move(model))),
      summary_(std::move(summary)) {
  detail::require_same_feature(model_->info, Feature::name);
  detail::require_same_summary(summary_, model_->user_summary_size);
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::fit(const Rows& x, const Rows& y, const Options& options)
    -> ConditionalFlow {
  return fit_on(detail::Team(), x, y, options);
}

template <std::floating_point Scalar, class Feature>
void ConditionalFlow<Scalar, Feature>::update(const Rows& x, const Rows& y,
                                              const Options& options) {
  update_on(detail::Team(), x, y, options);
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::fit_on(const detail::Team& team, const Rows& x,
                                              const Rows& y, const Options& options)
    -> ConditionalFlow {
  return {detail::fit_coded_model<Scalar, Feature>(team, detail::row_reader<Scalar>(x),
                                                   detail::row_reader<Scalar>(y), options,
                                                   {.exact_kinds = true}),
          options.summary};
}

template <std::floating_point Scalar, class Feature>
void ConditionalFlow<Scalar, Feature>::update_on(const detail::Team& team, const Rows& x,
                                                 const Rows& y, const Options& options) {
  Options own = options;
  own.summary = summary_;
  model_ = std::make_shared<const detail::Model>(detail::updated_coded_model<Scalar, Feature>(
      team, *model_, detail::row_reader<Scalar>(x), detail::row_reader<Scalar>(y), std::move(own)));
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::sample(const Vector& observed, Eigen::Index count,
                                              std::uint64_t seed) const -> Matrix {
  // The draws are held twice, and a column once more for its quantiles.
  detail::require_memory(count, 2 * std::ssize(info().parameter_names) + 2, "draws");
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, detail::as_row(observed), 1);
  return detail::round_within<Scalar>(ask.sample(count, seed), info().bounds);
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::log_density(const Rows& x, const Rows& y) const -> Vector {
  return log_density(x, y, {});
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::log_density(const Rows& x, const Rows& y,
                                                   const LogDensity& reference) const -> Vector {
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, y, x.rows());
  return detail::vector_of<Scalar>(ask.log_density(detail::matrix_of(x), reference));
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::log_density_gradient(const Rows& x, const Rows& y) const
    -> Matrix {
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, y, x.rows());
  return detail::matrix_of<Scalar>(ask.log_density_gradient(detail::matrix_of(x)));
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::mode(const Vector& observed, std::uint64_t seed) const
    -> Vector {
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, detail::as_row(observed), 1);
  const Eigen::MatrixXd row = detail::matrix_of(detail::as_row(ask.mode(seed)));
  return detail::vector_of<Scalar>(detail::round_within<Scalar>(row, info().bounds));
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::to_reference(const Rows& x, const Rows& y) const -> Mapped {
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, y, x.rows());
  const auto image = ask.to_reference(detail::matrix_of(x));
  const std::vector<Bounds> bounds =
      model_->to_gaussian() ? std::vector<Bounds>(info().bounds.size()) : info().bounds;
  return {detail::round_within<Scalar>(image.points, bounds),
          detail::vector_of<Scalar>(image.log_determinant)};
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::from_reference(const Rows& z, const Rows& y) const
    -> Mapped {
  const auto ask = detail::queries<Scalar, Feature>(*model_, summary_, y, z.rows());
  const auto image = ask.from_reference(detail::matrix_of(z));
  return {detail::round_within<Scalar>(image.points, info().bounds),
          detail::vector_of<Scalar>(image.log_determinant)};
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::markers() const -> Matrix {
  return detail::round_within<Scalar>(model_->markers, info().bounds);
}

template <std::floating_point Scalar, class Feature>
const ModelInfo& ConditionalFlow<Scalar, Feature>::info() const {
  return model_->info;
}

template <std::floating_point Scalar, class Feature>
const FitReport& ConditionalFlow<Scalar, Feature>::report() const {
  return model_->report;
}

template <std::floating_point Scalar, class Feature>
void ConditionalFlow<Scalar, Feature>::save(const std::filesystem::path& path) const {
  detail::save_model(*model_, path);
}

template <std::floating_point Scalar, class Feature>
void ConditionalFlow<Scalar, Feature>::save(std::ostream& out) const {
  detail::write_model(*model_, out);
  detail::require(out.good(), "cannot write the model to the stream");
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::load(const std::filesystem::path& path, Summary summary)
    -> ConditionalFlow {
  return {detail::flow_in(detail::read_model_file(path)), std::move(summary)};
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::load(std::istream& in, Summary summary) -> ConditionalFlow {
  return {detail::read_model(in, "the model stream"), std::move(summary)};
}

template <std::floating_point Scalar, class Feature>
auto ConditionalFlow<Scalar, Feature>::open(const detail::ModelFile& file) -> ConditionalFlow {
  return {detail::flow_in(file), {}};
}

}  // namespace condflow
