#pragma once

#include <concepts>

#include "condflow/coordinates/free_coordinates.hpp"
#include "condflow/detail/matrices.hpp"
#include "condflow/model/evaluate.hpp"

namespace condflow::detail {

/// An `Evaluator` with the model's `ParameterCoding` around it. The reference keeps a column for
/// each parameter. That of a parameter which the others determine is 0, and is ignored.
template <std::floating_point T, FeatureType Feature>
class CodedEvaluator {
 public:
  /// `data` are coded, and have a row for each point or one for all of them.
  CodedEvaluator(const Model& model, const MatrixXd& data, Purpose purpose)
      : model_(model),
        coding_(model.parameter_coding),
        free_(coding_, model.info.bounds),
        data_(data),
        purpose_(purpose) {}

  [[nodiscard]] Mapped to_reference(const MatrixXd& x) const {
    if (coding_.empty()) return flow(data_, x.rows()).to_reference(x);
    return map_blocks(x, [&](const MatrixXd& data, const MatrixXd& points, Mapped& image) {
      coding_.to_reference(data, points, image.points, image.log_determinant);
      for (double& sum : cells(image.log_determinant)) sum += determined() * log_root_two_pi;
      if (free_.size() == 0) return;
      const MatrixXd given = coding_.flow_data(data, points);
      const Mapped inner =
          flow(given, points.rows()).to_reference(free_.forward(points, image.log_determinant));
      add_scaled(cells(image.log_determinant), 1.0, cells(inner.log_determinant));
      for (Index k = 0; k < free_.size(); ++k) {
        copy_cells(columns_of(inner.points, k, 1),
                   columns_of(image.points, at(free_.columns(), k), 1));
      }
    });
  }

  [[nodiscard]] Mapped from_reference(const MatrixXd& z) const {
    if (coding_.empty()) return flow(data_, z.rows()).from_reference(z);
    return map_blocks(z, [&](const MatrixXd& data, const MatrixXd& points, Mapped& image) {
      coding_.from_reference(data, points, image.points, image.log_determinant);
      for (double& sum : cells(image.log_determinant)) sum -= determined() * log_root_two_pi;
      Mapped inner{picked_columns(points, free_.columns()), constants(points.rows(), 0)};
      const MatrixXd given = coding_.flow_data(data, image.points);
      if (free_.size() > 0) inner = flow(given, points.rows()).from_reference(inner.points);
      add_scaled(cells(image.log_determinant), 1.0, cells(inner.log_determinant));
      free_.inverse(inner.points, image.points, image.log_determinant);
    });
  }

  /// Points near x that have known discrete values, and keep the relations that are built in.
  [[nodiscard]] MatrixXd confined(MatrixXd x) const {
    if (coding_.empty()) return x;
    for (const Discrete& each : coding_.discrete) {
      for (double& value : column_of(x, each.column)) value = at(each.values, each.level_of(value));
    }
    VectorXd ignored = constants(x.rows(), 0);
    free_.inverse(free_.forward(x, ignored), x, ignored);
    return x;
  }

 private:
  [[nodiscard]] Evaluator<T, Feature> flow(const MatrixXd& given, Index points) const {
    return {model_, given, points, purpose_};
  }

  [[nodiscard]] double determined() const {
    return real(std::ssize(model_.info.bounds) - std::ssize(coding_.discrete) - free_.size());
  }

  [[nodiscard]] Mapped map_blocks(const MatrixXd& points,
                                  Callback<const MatrixXd&, const MatrixXd&, Mapped&> map) const {
    Mapped mapped{MatrixXd(points.rows(), points.cols()), VectorXd(points.rows())};
    for_blocks(points.rows(), thread_count(), [&](Index first, Index count) {
      MatrixXd data = data_.rows() == 1 ? data_ : matrix_of(rows_of(data_, first, count));
      if (data.rows() < count && !coding_.discrete.empty()) {
        data = product(constants(count, 1), data);
      }
      Mapped image{zeros(count, points.cols()), constants(count, 0)};
      map(data, matrix_of(rows_of(points, first, count)), image);
      copy_cells(image.points, rows_of(mapped.points, first, count));
      copy_cells(image.log_determinant, rows_of(mapped.log_determinant, first, count));
    });
    return mapped;
  }

  const Model& model_;
  const ParameterCoding& coding_;
  FreeCoordinates free_;
  const MatrixXd& data_;
  Purpose purpose_;
};

}  // namespace condflow::detail
