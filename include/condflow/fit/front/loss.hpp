#pragma once

#include "condflow/detail/slice.hpp"

namespace condflow::detail {

/// What a network is trained to minimise.
class Loss {
 public:
  Loss() = default;
  Loss(const Loss&) = delete;
  Loss& operator=(const Loss&) = delete;
  virtual ~Loss() = default;

  /// The numbers that follow the inputs in each example.
  [[nodiscard]] virtual Index target_size() const = 0;
  /// The rows' total loss. Replaces the head by the loss's derivatives with respect to it.
  virtual double operator()(MatrixXf& head, Slice<const float> targets) const = 0;
};

}  // namespace condflow::detail
