#pragma once

#include <bit>
#include <complex>
#include <unsupported/Eigen/FFT>
#include <vector>

#include "condflow/detail/matrices.hpp"

namespace condflow::detail {

/// Column j has Σ_t later(t) earlier(t − j − 1) of each row, for so many lags. It takes n log n.
inline MatrixXd lagged_sums(const MatrixXd& later, const MatrixXd& earlier, Index lags) {
  const Index n = later.cols();
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  std::vector<double> values;
  const auto spectrum = [&](const MatrixXd& rows, Index i) {
    values.assign(std::bit_ceil(static_cast<std::size_t>(n + lags + 2)), 0);
    for (Index t = 0; t < n; ++t) at(values, t) = rows(i, t);
    std::vector<std::complex<double>> found;
    fft.fwd(found, values);
    return found;
  };
  MatrixXd sums(later.rows(), lags);
  for (Index i = 0; i < sums.rows(); ++i) {
    std::vector<std::complex<double>> both = spectrum(later, i);
    const std::vector<std::complex<double>> other = spectrum(earlier, i);
    for (std::size_t f = 0; f < both.size(); ++f) both[f] *= std::conj(other[f]);
    fft.inv(values, both);
    for (Index j = 0; j < lags; ++j) sums(i, j) = at(values, j + 1);
  }
  return sums;
}

}  // namespace condflow::detail
