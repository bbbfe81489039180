#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <span>
#include <vector>

#include "condflow/detail/sorted_values.hpp"

// Statistics of one long row, for rows that are a stationary series or exchangeable trials.

namespace condflow::detail {

using Series = std::vector<double>;

/// The log of a variance or a power, which may be 0.
inline double log_power(double power) {
  constexpr double tiny = 1e-300;
  return std::log(std::max(power, tiny));
}

/// Σ_j (y_j − mean) exp(−2πi jk / N), for k below N / 2. The series is padded with zeros to N, a
/// power of two that is at least twice its length.
inline std::vector<std::complex<double>> fourier_transform(const Series& y) {
  const std::size_t size = std::bit_ceil(2 * y.size());
  const double mean = mean_of(y);
  std::vector<std::complex<double>> sums(size);
  for (std::size_t j = 0, reversed = 0; j < y.size(); ++j) {
    sums[reversed] = y[j] - mean;
    std::size_t bit = size / 2;
    for (; (reversed & bit) != 0; bit /= 2) reversed ^= bit;
    reversed ^= bit;
  }
  for (std::size_t half = 1; half < size; half *= 2) {
    const auto turn = std::polar(1.0, -std::numbers::pi / static_cast<double>(half));
    std::complex<double> phase = 1;
    for (std::size_t k = 0; k < half; ++k, phase *= turn) {
      for (std::size_t j = k; j < size; j += 2 * half) {
        const std::complex<double> odd = phase * sums[j + half];
        sums[j + half] = sums[j] - odd;
        sums[j] += odd;
      }
    }
  }
  sums.resize(size / 2);
  return sums;
}

inline constexpr Index series_lags = 8;
inline constexpr Index series_bands = 10;
inline constexpr Index series_statistics_size = 3 + series_lags + series_bands;

/// The mean, the log-variance, partial autocorrelations and the log-variance that they leave
/// (Durbin–Levinson), then the log-power in bands that widen with the frequency.
inline Series series_statistics(const Series& y) {
  Series centred = y;
  const double mean = subtract_mean(centred);
  const std::span<const double> all = centred;
  Series covariances;
  for (std::size_t lag = 0; lag <= series_lags; ++lag) {
    const std::size_t pairs = y.size() - std::min(lag, y.size());
    covariances.push_back(dot(all.first(pairs), all.last(pairs)) / real(std::ssize(y)));
  }
  double variance = covariances.front();
  Series statistics{mean, log_power(variance)};
  Series slopes;
  for (std::size_t lag = 1; lag <= series_lags; ++lag) {
    double unexplained = covariances[lag];
    for (std::size_t k = 1; k < lag; ++k) unexplained -= slopes[k - 1] * covariances[lag - k];
    const double partial = variance > 0 ? unexplained / variance : 0;
    const Series before = slopes;
    for (std::size_t k = 1; k < lag; ++k) slopes[k - 1] -= partial * before[lag - k - 1];
    slopes.push_back(partial);
    statistics.push_back(partial);
    variance *= 1 - square(partial);
  }
  statistics.push_back(log_power(variance));

  const auto spectrum = fourier_transform(y);
  Series powers(series_bands, 0.0);
  for (Index k = 1; k < std::ssize(spectrum); ++k) {
    const double place = std::sqrt(real(k) / real(std::ssize(spectrum)));
    at(powers, static_cast<Index>(place * series_bands)) += std::norm(at(spectrum, k));
  }
  for (const double power : powers) statistics.push_back(log_power(power));
  return statistics;
}

inline constexpr Index trial_statistics_size = 18;

/// What does not depend on the order: the mean, spreads, the mean log-size, the share of zeros, and
/// quantiles. They include the sufficient statistics of the common laws.
inline Series trial_statistics(const Series& y) {
  const SortedValues sorted{std::span<const double>(y)};
  const double median = sorted.quantile(0.5);
  const double share = 1 / real(std::ssize(y));
  double deviation = 0;
  double log_size = 0;
  double zero = 0;
  for (const double value : y) {
    deviation += share * std::abs(value - median);
    log_size += value == 0 ? 0 : share * std::log(std::abs(value));
    zero += value == 0 ? share : 0;
  }
  const double variance = variance_of(y);
  Series statistics{mean_of(y), std::sqrt(variance), log_power(variance), deviation, log_size,
                    zero};
  constexpr double floor = 1e-3;  // for a series whose quartiles tie
  // Closer together in the tails, where laws differ most.
  constexpr std::array levels{0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1.0};
  statistics.push_back(
      log_power(sorted.quantile(0.75) - sorted.quantile(0.25) + floor * deviation));
  for (const double level : levels) {
    statistics.push_back(sorted.quantile(level));
  }
  return statistics;
}

}  // namespace condflow::detail
