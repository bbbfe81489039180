#pragma once

#include <cstdint>
#include <string_view>

#include "condflow/detail/team.hpp"
#include "condflow/features/gaussian.hpp"
#include "condflow/model/model.hpp"

namespace condflow::detail {

struct Surroundings;

/// The flows of one feature type, for what is built from several. That code is then compiled once,
/// whatever the feature. Networks and steps run in float: a blend of estimates is far less exact.
class FlowMethods {
 public:
  FlowMethods() = default;
  FlowMethods(const FlowMethods&) = delete;
  FlowMethods& operator=(const FlowMethods&) = delete;
  virtual ~FlowMethods() = default;

  [[nodiscard]] virtual std::string_view feature() const = 0;
  [[nodiscard]] virtual Model fit(const Team& team, const MatrixXd& x, const MatrixXd& y,
                                  const Options& options, const Surroundings& around) const = 0;
  /// A law of x alone, with its discrete values and relations. Its data are `no_data`.
  [[nodiscard]] virtual Model fit_law(const Team& team, const MatrixXd& x,
                                      const Options& options) const = 0;
  /// The noise, gaps and compression that the rows call for. They must be usable, and shuffled.
  [[nodiscard]] virtual DataCoding data_coding(const Team& team, const MatrixXd& x,
                                               const MatrixXd& y, const Options& options) const = 0;
  /// Draws from p(x | y), for one row y.
  [[nodiscard]] virtual MatrixXd sample(const Model& flow, const MatrixXd& y, Index count,
                                        std::uint64_t seed) const = 0;
  /// log p(x_i | y) for each row of x, and one row y.
  [[nodiscard]] virtual VectorXd log_density(const Model& flow, const MatrixXd& x,
                                             const MatrixXd& y) const = 0;
  /// Σ_t log p(x_t | y_i) over the rows of x, for each row of y. The flow must have no bounds.
  [[nodiscard]] virtual VectorXd log_likelihood(const Model& flow, const MatrixXd& x,
                                                const MatrixXd& y) const = 0;
  /// The mean of x that the layers in front predict, in the flow's scaling, for each row of y.
  [[nodiscard]] virtual MatrixXd scaled_mean(const Model& flow, const MatrixXd& y) const = 0;

  /// As `write_features` and `gradient_products`, for Hermite steps outside a flow.
  [[nodiscard]] virtual MatrixXf feature_values(const DataFeatures& features,
                                                Slice<const double> inputs) const = 0;
  [[nodiscard]] virtual MatrixXd feature_slopes(const DataFeatures& features,
                                                Slice<const double> inputs,
                                                const MatrixXf& beta) const = 0;
};

/// Defined in flow_methods_for.hpp.
template <FeatureType Feature>
const FlowMethods& flow_methods();

#ifdef CONDFLOW_EXTERN_TEMPLATES
extern template const FlowMethods& flow_methods<GaussianFeature>();
#endif

/// The data of a flow that has none.
inline MatrixXd no_data(Index rows = 1) { return zeros(rows, 1); }

}  // namespace condflow::detail
