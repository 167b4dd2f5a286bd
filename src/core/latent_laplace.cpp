#include "latent_laplace.h"

#include <array>

#include "poisson_lognormal.h"

namespace graunt {
namespace {

constexpr double kLeastSigma = 0.005;
constexpr double kMostSigma = 2.0;
constexpr double kFirst = -20.0;
constexpr double kStep = 0.25;
constexpr int kPoints = 161;

using Column = std::array<Remainder, kPoints>;

const Column& column(Index position) {
  static const std::array<Column, kSigmas> table = [] {
    std::array<Column, kSigmas> columns{};
    for (Index i = 0; i < kSigmas; ++i) {
      for (int k = 0; k < kPoints; ++k) {
        columns[i][k] = exact_remainder(kFirst + kStep * k, static_cast<double>(i));
      }
    }
    return columns;
  }();
  return table[position];
}

/// Hermite's cubic for the value, and a line for the slope. Beyond the table both are
/// nil.
Remainder interpolate(const Column& known, double log_expected) {
  const double at = (log_expected - kFirst) / kStep;
  if (!(at >= 0.0 && at < kPoints - 1)) {
    return {0.0, 0.0};
  }
  const auto k = static_cast<int>(at);
  const double t = at - k;
  const Remainder& left = known[k];
  const Remainder& right = known[k + 1];
  const double rise = right.value - left.value;
  const double bend =
      (1.0 - t) * (kStep * left.slope - rise) - t * (kStep * right.slope - rise);
  return {left.value + t * (rise + (1.0 - t) * bend),
          left.slope + t * (right.slope - left.slope)};
}

}  // namespace

double sigma_at(double position) {
  return kLeastSigma * std::pow(kMostSigma / kLeastSigma, position / (kSigmas - 1));
}

Remainder exact_remainder(double log_expected, double position) {
  const double sigma = sigma_at(position);
  const double expected = std::exp(log_expected);
  const double signal = square(sigma) * expected;
  // A count that equals its expectation has its mode at the mean.
  const CellLikelihood cell = poisson_lognormal(expected, log_expected, sigma);
  return {cell.value + 0.5 * std::log1p(signal),
          cell.effect * (1.0 + signal) / sigma + 0.5 * signal / (1.0 + signal)};
}

Remainder tabulated_remainder(double log_expected, double position) {
  const auto whole = static_cast<Index>(position);
  const double part = position - static_cast<double>(whole);
  const Remainder below = interpolate(column(whole), log_expected);
  if (part == 0.0) {
    return below;
  }
  const Remainder above = interpolate(column(whole + 1), log_expected);
  return {below.value + part * (above.value - below.value),
          below.slope + part * (above.slope - below.slope)};
}

}  // namespace graunt
