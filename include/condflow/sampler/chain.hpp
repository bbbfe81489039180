#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "condflow/detail/messages.hpp"
#include "condflow/sampler/trajectory.hpp"

namespace condflow::detail {

/// Steers the step size to a mean acceptance by dual averaging (Hoffman and Gelman, 2014).
class StepTuner {
 public:
  StepTuner(double step, double target) : target_(target), centre_(std::log(step)) {}

  /// Returns the step to try next.
  double update(double acceptance) {
    constexpr double delay = 10;         // Stan's t₀
    constexpr double forgetting = 0.75;  // and κ
    constexpr double stiffness = 0.1;  // Twice its γ: in short windows, wide swings bias the mean.
    ++count_;
    shortfall_ += (target_ - acceptance - shortfall_) / (count_ + delay);
    const double log_step = centre_ - std::sqrt(count_) * shortfall_ / stiffness;
    mean_ += std::pow(count_, -forgetting) * (log_step - mean_);
    return std::exp(log_step);
  }

  [[nodiscard]] double settled() const { return std::exp(mean_); }

 private:
  double target_;
  double centre_;
  double mean_ = centre_;
  double shortfall_ = 0;
  double count_ = 0;
};

/// What Stan and ArviZ ask of an R-hat.
inline constexpr double settled_r_hat = 1.01;

/// The columns of what is known of a transition, and ArviZ's names for them.
struct Transition {
  enum Column : std::uint8_t {
    diverged,
    cut_short,
    depth,
    steps,
    step_size,
    acceptance,
    height,
    size
  };
  static constexpr std::array names{"diverging", "reached_max_treedepth", "tree_depth", "n_steps",
                                    "step_size", "acceptance_rate",       "lp"};
};

struct NutsSettings {
  Index draws = 4000;  ///< Of all chains together. It is rounded up to a multiple of `chains`.
  Index chains = 4;
  Index warmup = 150;  ///< Iterations of each chain.
  int max_depth = 10;
  std::uint64_t seed = 0;
  int threads = 0;
  double acceptance = 0.8;  ///< A higher one takes smaller steps, and has fewer divergences.
  /// Gets the share that is done, on the calling thread. False, on any rank, ends all in an
  /// `Error`.
  std::function<bool(double)> watcher{};
  /// How often the chains may be made twice as long, while an R-hat is over `settled_r_hat`.
  int doublings = 0;
};

/// One Markov chain. Its warm-up is a row of growing windows, after each of which the density's
/// coordinates and the metric are fitted anew, and then a stretch that only tunes the step.
class Chain {
 public:
  Chain(std::unique_ptr<SmoothDensity> density, const NutsSettings& settings, Rng rng)
      : density_(std::move(density)), settings_(settings), rng_(rng) {
    window_ = density_->start(rng_);
    require(!window_.empty() && window_.back().height > -infinity,
            "the log-density or its gradient is not finite where the sampler starts");
    point_ = window_.back();
    metric_ = Metric(point_.gradient, point_.position.size() - density_->discrete(),
                     density_->correlated());
    plan_windows();
    restart();
  }

  [[nodiscard]] Index iterations() const { return iterations_; }
  [[nodiscard]] Index gradients() const { return density_->gradients(); }
  /// The last `Transition`.
  [[nodiscard]] const VectorXd& transition() const { return transition_; }
  [[nodiscard]] VectorXd reported() { return density_->reported(point_.position); }

  void advance() {
    const Index before = gradients();
    Trajectory trajectory(*density_, metric_, point_, rng_);
    if (metric_.size() > 0) point_ = trajectory.draw(step_, depth());
    const Index path_steps = gradients() - before;  // A jump takes gradients too.
    density_->jump(point_, rng_);
    if (iterations_ >= settings_.warmup) density_->leap(point_, rng_);
    const auto steps = static_cast<std::uint64_t>(trajectory.steps());
    transition_ << (trajectory.diverged() ? 1 : 0), (trajectory.cut_short() ? 1 : 0),
        static_cast<double>(std::bit_width(steps)), static_cast<double>(steps), step_,
        trajectory.acceptance(), point_.height;
    if (++iterations_ <= settings_.warmup && metric_.size() > 0) {
      if (window_ends_.empty()) excess_steps_ += path_steps - longest_mean_path;
      adapt(trajectory.acceptance());
    }
  }

 private:
  /// A chain that the warm-up leaves with longer paths has met a jagged density. It would crawl for
  /// many minutes, and still not mix.
  static constexpr Index longest_mean_path = 256;

  /// While the metric is rough, refitting it soon does more than long paths do.
  [[nodiscard]] int depth() const {
    constexpr int short_depth = 6;
    const bool rough = window_ends_.size() > 2;
    const bool crawling = iterations_ >= settings_.warmup && excess_steps_ > 0;
    return rough || crawling ? std::min(settings_.max_depth, short_depth) : settings_.max_depth;
  }

  void plan_windows() {
    constexpr double share_in_windows = 0.75;  // The rest tunes the step.
    constexpr double growth = 1.6;             // of each window's end over the one before
    constexpr double first_end = 5;            // the fewest draws that tell a scale
    // A start with several points is worth a window of as many.
    const double least = std::max(first_end, real(std::ssize(window_)));
    double end = share_in_windows * real(settings_.warmup);
    for (; end >= least; end /= growth) window_ends_.push_back(nearest_index(end));
  }

  void adapt(double acceptance) {
    step_ = tuner_.update(acceptance);
    if (iterations_ == settings_.warmup) step_ = tuner_.settled();
    if (window_ends_.empty()) return;
    window_.push_back(point_);
    if (iterations_ < window_ends_.back()) return;
    window_ends_.pop_back();
    density_->refit(window_, rng_);
    point_ = window_.back();
    restart();
  }

  /// Fits the metric to the window, and finds a step for it to within a factor of 2.
  void restart() {
    constexpr int most_halvings = 60;  // to the precision of a double
    if (window_.size() > 2) metric_.fit(window_);
    if (window_.size() > 2 && density_->has_ridges()) metric_.fit_ridges(window_, *density_);
    window_.clear();
    Trajectory trial(*density_, metric_, point_, rng_);
    step_ = 1;
    for (int k = 0; k < most_halvings && trial.acceptance_of(step_) < settings_.acceptance; ++k) {
      step_ /= 2;
    }
    tuner_ = StepTuner(step_, settings_.acceptance);
  }

  std::unique_ptr<SmoothDensity> density_;
  const NutsSettings& settings_;
  Rng rng_;
  ChainPoint point_;
  Metric metric_;
  double step_ = 1;
  StepTuner tuner_{step_, settings_.acceptance};
  std::vector<ChainPoint> window_;
  std::vector<Index> window_ends_;  ///< Those to come, the next at the back.
  Index iterations_ = 0;
  VectorXd transition_ = constants(Transition::size, 0);
  Index excess_steps_ = 0;  ///< Over that mean, in the stretch that only tunes the step.
};

}  // namespace condflow::detail
