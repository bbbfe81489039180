#pragma once

#include <memory>
#include <utility>

#include "condflow/prior/learnt.hpp"

// A file cannot hold a prior that is the user's own function, but it holds draws of it. Where
// nobody can pass that function, as in the command, their learnt law takes its place.

namespace condflow::detail {

/// A learnt law is then within a few hundredths of a nat, and takes about a second.
inline constexpr Index saved_prior_draws = 4000;

/// Unlike a `LearntLaw`, it leaves the model's coordinates to the support.
class StandInLaw : public PriorLaw {
 public:
  explicit StandInLaw(Prior learnt) : learnt_(std::move(learnt)) {}

  [[nodiscard]] VectorXd draw(Rng& rng) const override { return learnt_(rng); }

  [[nodiscard]] MatrixXd sample(Index count, std::uint64_t seed) const override {
    return learnt_.sample(count, seed);
  }

  [[nodiscard]] VectorXd log_density(const MatrixXd& x) const override {
    return learnt_.log_density(x);
  }

 private:
  Prior learnt_;
};

inline Prior stand_in_prior(const FlowMethods& methods, const std::vector<std::string>& names,
                            const Support& support, const MatrixXd& draws) {
  Options options{.bounds = support.bounds};
  for (Index k = 0; k < draws.cols(); ++k) {
    const bool whole = at(support.kinds, k) == Support::Kind::whole;
    options.kinds.push_back(whole ? ParameterKind::guess : ParameterKind::continuous);
  }
  return PriorAccess::make(
      names, support,
      std::make_shared<StandInLaw>(learn_law(methods, Team(), draws, names, options)));
}

}  // namespace condflow::detail
