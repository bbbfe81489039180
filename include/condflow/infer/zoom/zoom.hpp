// How the rounds of a study close in on its posterior, with factors or without.
#pragma once

#include <optional>
#include <vector>

#include "condflow/fit/mixture/examples.hpp"
#include "condflow/posterior/draw.hpp"

namespace condflow::detail {

/// What a rough likelihood did to the proposals.
struct ZoomStep {
  double change = infinity;  ///< Below 1, the likelihood's noise explains it.
  MatrixXd draws{};          ///< Of what they follow, which is wider than the posterior.
};

/// Follows the posterior from the prior down, and proposes simulations around it.
class Zoom {
 public:
  /// Of the last round, for the posterior itself. The rest keeps the slopes and the fence known.
  static constexpr double core_share = 0.6;

  /// Both must outlive this.
  Zoom(const Team& team, const StudyPrior& prior)
      : team_(team), prior_(prior), region_(of_prior()) {}
  virtual ~Zoom() = default;

  /// Of the proposals.
  [[nodiscard]] const Region& region() const { return region_; }

  /// A round of the zoom covers the whole region. The last one has a core, and a margin around it.
  enum class Part : std::uint8_t { whole, core, margin };

  /// The simulator's parameters for runs in the listed cells.
  [[nodiscard]] virtual MatrixXd propose(const std::vector<Index>& cells, Part part,
                                         Rng& rng) const = 0;

  /// Moves the proposals to a posterior that was learnt from these rows, at the parameters x.
  virtual ZoomStep follow(const StudyPosterior& posterior, const MatrixXd& x,
                          const MixtureRows& rows, Rng& rng) = 0;

  /// Before the last round: finds its core, on the posterior itself. An error in a row's law there
  /// is multiplied by the rows, and one in its slopes is not.
  virtual void concentrate(const StudyPosterior& /*posterior*/, Rng& /*rng*/) {}

  /// Draws from which chains can go on, if it has any.
  [[nodiscard]] virtual const NutsDraws* last_draws() const { return nullptr; }

 protected:
  [[nodiscard]] Region outline(const MatrixXd& z) const { return {chart_.bounds(), z}; }

  /// Returns how far the region moved.
  double move_to(const MatrixXd& z) {
    const Region last = std::exchange(region_, outline(z));
    return region_.change_from(last.log_density(z), z);
  }

  const Team& team_;
  const StudyPrior& prior_;
  const Chart& chart_ = prior_.chart();

 private:
  [[nodiscard]] Region of_prior() const {
    constexpr Index outlined = 1000;
    Rng rng(0);
    return outline(chart_.spread(prior_.sample_parameters(outlined, 0), rng));
  }

  Region region_;
};

}  // namespace condflow::detail
