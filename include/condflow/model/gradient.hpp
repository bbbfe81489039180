#pragma once

// The gradient of a flow's log-density in x: forward through the layers and steps, and then back.

#include "condflow/coordinates/free_coordinates.hpp"
#include "condflow/model/evaluate.hpp"

namespace condflow::detail {

/// Undoes a step, and takes `by`, a log-density's gradient by the last columns of z, back with it.
/// The log-determinant's gradient needs a feature's third derivatives, which it does not give. So
/// this takes central differences of the one step, in the few columns that it sees.
template <FeatureType Feature>
void pull_back_step(const Step& step, MatrixXd& z, MatrixXd& by) {
  constexpr double exact = 1e-10;
  constexpr double nudge_in_bandwidths = 1e-4;
  if (step.features() == 0) return;
  invert_step<Feature, double>(step, z, exact);
  const Index first = z.cols() - by.cols();
  const MatrixXd by_image = by;
  const auto height = [&](Index column, double nudge) {
    MatrixXd start = z;
    start.col(column).array() += nudge;
    MatrixXd image = start;
    VectorXd sums = constants(z.rows(), 0);
    apply_step<Feature, double>(step, image, sums.data());
    for (Index k = 0; k < by.cols(); ++k)
      sums += (image.col(first + k) - start.col(first + k)).cwiseProduct(by_image.col(k));
    return sums;
  };
  const double nudge = nudge_in_bandwidths * std::min(lowest(cells(step.bandwidths)), 1.0);
  for (const Index column : step.columns) {
    if (column >= first)
      by.col(column - first) += (height(column, nudge) - height(column, -nudge)) / (2 * nudge);
  }
}

/// For the flow inside the codings. `y` has a row for each of x.
template <FeatureType Feature>
MatrixXd flow_gradient(const Model& model, const MatrixXd& x, const MatrixXd& y) {
  const Front& front = model.front;
  const Conditioning given =
      front.location_scale.condition<double>(y, front.location_scale.members);
  VectorXd unused = constants(x.rows(), 0);
  const MatrixXd u = front.forward<double>(given, x, unused);
  const Located located = locate<Feature, double>(front, model.hermite_steps, given);
  MatrixXd z = u;
  located.maps.forward(z);
  z = join<double>(front.summary(located.summary), z);
  run_steps<double, Feature>(model.steps, true, z, nullptr);
  MatrixXd by = z.rightCols(x.cols());
  for (Index k = 0; k < by.cols(); ++k) by.col(k) /= -square(model.spread(k));
  for (auto step = model.steps.rbegin(); step != model.steps.rend(); ++step)
    pull_back_step<Feature>(*step, z, by);
  located.maps.pull_back(by);
  return front.pulled_back(given, x, u, std::move(by));
}

/// `data` are coded, and have a row for each point or one for all of them.
template <FeatureType Feature>
MatrixXd model_gradient(const Model& model, const MatrixXd& x, const MatrixXd& data) {
  const ParameterCoding& coding = model.parameter_coding;
  const FreeCoordinates free(coding, model.info.bounds);
  const SerialEigen serial;
  MatrixXd by = zeros(x.rows(), x.cols());
  if (free.size() == 0) return by;
  for_blocks(x.rows(), thread_count(), [&](Index first, Index count) {
    const MatrixXd points = matrix_of(rows_of(x, first, count));
    const MatrixXd y = data.rows() == 1 ? product(constants(count, 1), data)
                                        : matrix_of(rows_of(data, first, count));
    VectorXd unused = constants(count, 0);
    const MatrixXd by_free =
        flow_gradient<Feature>(model, free.forward(points, unused), coding.flow_data(y, points));
    copy_cells(free.pulled_back(points, by_free), rows_of(by, first, count));
  });
  return by;
}

}  // namespace condflow::detail
