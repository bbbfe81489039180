#pragma once

#include "condflow/fit/coded_fit.hpp"
#include "condflow/fit/flow_methods.hpp"
#include "condflow/model/queries.hpp"

namespace condflow::detail {

template <FeatureType Feature>
class FlowMethodsFor : public FlowMethods {
 public:
  [[nodiscard]] std::string_view feature() const override { return Feature::name; }

  [[nodiscard]] Model fit(const Team& team, const MatrixXd& x, const MatrixXd& y,
                          const Options& options, const Surroundings& around) const override {
    return fit_model<double, Feature, Directions::to_gaussian>(
        team, row_reader<double>(x), row_reader<double>(y), options, around);
  }

  [[nodiscard]] Model fit_law(const Team& team, const MatrixXd& x,
                              const Options& options) const override {
    return fit_coded_model<double, Feature, Directions::to_gaussian>(
        team, row_reader<double>(x), row_reader<double>(no_data(x.rows())), options);
  }

  [[nodiscard]] DataCoding data_coding(const Team& team, const MatrixXd& x, const MatrixXd& y,
                                       const Options& options) const override {
    FitReport unused;
    const FitContext context(options, team, unused);
    const SerialEigen serial;
    ModelInfo info;
    info.data_names = options.data_names;
    info.bounds.resize(static_cast<std::size_t>(x.cols()));
    info.allow_missing = options.allow_missing;
    const Table table = table_as_given(team, x, y);
    DataCoding coding = choose_data_coding(context, table, {}, info);
    if (coding.noise.empty()) {  // a likelihood needs a density in every column
      const Index rows = std::min(pilot_rows, sample_rows(y.cols()));
      const MatrixXd some = table.sample(team, table.y, rows);
      coding.noise = coding.noise_free
                         ? jitter_for(some)
                         : jitter_for_exact_columns(table.sample(team, table.x, rows), some);
    }
    return coding;
  }

  [[nodiscard]] MatrixXd sample(const Model& flow, const MatrixXd& y, Index count,
                                std::uint64_t seed) const override {
    return round_within<double>(Queries<float, Feature>(flow, {}, y, 1).sample(count, seed),
                                flow.info.bounds);
  }

  [[nodiscard]] VectorXd log_density(const Model& flow, const MatrixXd& x,
                                     const MatrixXd& y) const override {
    return Queries<float, Feature>(flow, {}, y, x.rows()).log_density(x);
  }

  [[nodiscard]] VectorXd log_likelihood(const Model& flow, const MatrixXd& x,
                                        const MatrixXd& y) const override {
    return Evaluator<float, Feature>(flow, y, y.rows(), Purpose::exact).log_likelihood(x);
  }

  [[nodiscard]] MatrixXd scaled_mean(const Model& flow, const MatrixXd& y) const override {
    const LocationScale& layer = flow.front.location_scale;
    MatrixXd means(y.rows(), flow.front.parameters());
    for_blocks(y.rows(), thread_count(), [&](Index first, Index count) {
      const MatrixXd block = matrix_of(rows_of(y, first, count));
      const Conditioning given = layer.condition<float>(block, layer.members);
      copy_cells(locate<Feature, float>(flow.front, flow.hermite_steps, given).summary,
                 rows_of(means, first, count));
    });
    return means;
  }

  [[nodiscard]] MatrixXf feature_values(const DataFeatures& features,
                                        Slice<const double> inputs) const override {
    MatrixXf values(inputs.rows(), features.size());
    write_features<Feature, float>(features, inputs, values);
    return values;
  }

  [[nodiscard]] MatrixXd feature_slopes(const DataFeatures& features, Slice<const double> inputs,
                                        const MatrixXf& beta) const override {
    return gradient_products<Feature>(features, inputs, beta);
  }
};

template <FeatureType Feature>
const FlowMethods& flow_methods() {
  static const FlowMethodsFor<Feature> methods;
  return methods;
}

}  // namespace condflow::detail
