#pragma once

#include <string>
#include <utility>

#include "condflow/fit/detect/coded_rows.hpp"

namespace condflow::detail {

/// The part of a model that speaks of the user's columns: its info, its codings and its notes.
class Shell {
 public:
  Model model;

  /// `rows` are coded by `outer`.
  Shell(Model outer, const CodedRows& rows)
      : model(std::move(outer)),
        free_(model.parameter_coding, model.info.bounds),
        log_determinant_(rows.log_determinant),
        copies_(rows.copies) {
    model.user_summary_size = rows.summary_size;
  }

  [[nodiscard]] bool has_flow() const { return free_.size() > 0; }

  /// The options of the flow inside. They refer to this shell and to `context`.
  [[nodiscard]] Options inner_options(const FitContext& context) const {
    const Options& outer = context.options;
    Options options = outer;
    options.summary = {};
    options.bounds = free_.bounds();
    options.data_names.clear();
    options.parameter_names.clear();
    options.kinds.clear();
    for (const Index k : free_.columns()) {
      options.parameter_names.push_back(at(model.info.parameter_names, k));
      if (!outer.kinds.empty()) options.kinds.push_back(at(outer.kinds, k));
    }
    if (outer.focus) together(context.team, [&] { options.focus = coded_focus(outer); });
    options.progress = [this, &context](const Progress& progress) {
      const auto& tell = context.options.progress;
      return !context.stopped() && (!tell || tell(shifted(progress)));
    };
    return options;
  }

  /// They refer to this shell.
  [[nodiscard]] Surroundings surroundings(const Recipe& recipe = {}) const {
    return {.dress = [this](Model& flow) { dress(flow); },
            .data_warps = model.data_coding.known_warps(),
            .shuffled = true,
            .copies = copies_,
            .recipe = recipe};
  }

  /// Makes a flow of coded rows a model of the user's.
  void dress(Model& flow) const {
    ModelInfo info = model.info;
    info.layers = flow.info.layers;
    info.steps = flow.info.steps;
    flow.info = std::move(info);
    flow.user_summary_size = model.user_summary_size;
    flow.data_coding = model.data_coding;
    flow.parameter_coding = model.parameter_coding;
    FitReport& report = flow.report;
    report.rows = model.report.rows;
    report.dropped_rows = model.report.dropped_rows;
    report.held_out_rows = ceil_div(report.held_out_rows, copies_);
    report.held_out_score += offset();
    for (Progress& point : report.learning_curve) point = shifted(point);
    for (const std::string& note : model.report.warnings) report.warnings.push_back(note);
  }

 private:
  /// What turns the flow's scores into log-densities of x. The paper's scores are no densities, but
  /// then this is 0.
  [[nodiscard]] double offset() const {
    return log_determinant_ + model.parameter_coding.held_out_score;
  }

  [[nodiscard]] Progress shifted(Progress progress) const {
    progress.training_score += offset();
    progress.held_out_score += offset();
    return progress;
  }

  /// The focus, with the median of each discrete parameter.
  [[nodiscard]] VectorXd coded_focus(const Options& options) const {
    const MatrixXd data = coded_data(matrix_of(as_row(*options.focus)), options.summary, model);
    MatrixXd x = zeros(1, std::ssize(model.info.bounds));
    VectorXd ignored = constants(1, 0);
    model.parameter_coding.from_reference(data, MatrixXd(x), x, ignored);
    return vector_of(model.parameter_coding.flow_data(data, x));
  }

  FreeCoordinates free_;
  double log_determinant_;
  Index copies_;
};

}  // namespace condflow::detail
