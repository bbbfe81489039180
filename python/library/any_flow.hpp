#pragma once

#include <cstdint>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "condflow/conditional_flow.hpp"

namespace condflow::python {

using Rows = ConditionalFlow<>::Rows;

/// A `ConditionalFlow<double, Feature>` whose feature is chosen at run time, by its name.
class AnyFlow {
 public:
  using Matrix = Eigen::MatrixXd;
  using Vector = Eigen::VectorXd;
  using Mapped = std::pair<Matrix, Vector>;
  using LogDensity = ConditionalFlow<>::LogDensity;
  using Pointer = std::unique_ptr<AnyFlow>;

  virtual ~AnyFlow() = default;

  static Pointer fit(std::string_view feature, const Rows& x, const Rows& y,
                     const Options& options);
  static Pointer load(std::string_view feature, std::istream& in, const Summary& summary);

  /// A copy, so that other threads can go on using this one.
  [[nodiscard]] virtual Pointer updated(const Rows& x, const Rows& y,
                                        const Options& options) const = 0;
  [[nodiscard]] virtual Matrix sample(const Vector& observed, Eigen::Index count,
                                      std::uint64_t seed) const = 0;
  [[nodiscard]] virtual Vector log_density(const Rows& x, const Rows& y,
                                           const LogDensity& reference = {}) const = 0;
  [[nodiscard]] virtual Vector mode(const Vector& observed, std::uint64_t seed) const = 0;
  [[nodiscard]] virtual Mapped to_reference(const Rows& x, const Rows& y) const = 0;
  [[nodiscard]] virtual Mapped from_reference(const Rows& z, const Rows& y) const = 0;
  [[nodiscard]] virtual Matrix markers() const = 0;
  [[nodiscard]] virtual const ModelInfo& info() const = 0;
  [[nodiscard]] virtual const FitReport& report() const = 0;
  virtual void save(const std::filesystem::path& path) const = 0;
  virtual void save(std::ostream& out) const = 0;
};

/// Those that the library in use was compiled for.
std::string instruction_sets();

}  // namespace condflow::python
