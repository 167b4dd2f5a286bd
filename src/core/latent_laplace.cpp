#include "latent_laplace.h"

#include <array>
#include <vector>

#include "poisson_lognormal.h"

namespace graunt {
namespace {

constexpr double kLeastSigma = 0.005;
constexpr double kMostSigma = 2.0;
constexpr double kFirst = -20.0;
constexpr double kStep = 0.125;
constexpr int kPoints = 321;

using Column = std::array<Remainder, kPoints>;

const Column& column(Index position) {
  static const std::vector<Column> table = [] {
    std::vector<Column> columns(kSigmas);
    for (Index i = 0; i < kSigmas; ++i) {
      for (int k = 0; k < kPoints; ++k) {
        columns[i][k] = exact_remainder(kFirst + kStep * k, static_cast<double>(i));
      }
    }
    return columns;
  }();
  return table[position];
}

/// Hermite's cubic for the value, and lines for the rest. Beyond the table all are
/// nil.
Remainder interpolate(const Column& known, double log_expected) {
  const double at = (log_expected - kFirst) / kStep;
  if (!(at >= 0.0 && at < kPoints - 1)) {
    return {0.0, 0.0, 0.0};
  }
  const auto k = static_cast<int>(at);
  const double t = at - k;
  const Remainder& left = known[k];
  const Remainder& right = known[k + 1];
  const double rise = right.value - left.value;
  const double bend =
      (1.0 - t) * (kStep * left.slope - rise) - t * (kStep * right.slope - rise);
  return {left.value + t * (rise + (1.0 - t) * bend),
          left.slope + t * (right.slope - left.slope),
          left.gain + t * (right.gain - left.gain)};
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
          cell.effect * (1.0 + signal) / sigma + 0.5 * signal / (1.0 + signal),
          -cell.d_mean_mean * (1.0 + signal) / expected - 1.0};
}

Remainder tabulated_remainder(double log_expected, double position) {
  const auto whole = static_cast<Index>(position);
  const Remainder below = interpolate(column(whole), log_expected);
  if (position == static_cast<double>(whole)) {
    return below;
  }
  // A small remainder grows as the fourth power of sigma.
  const double growth = 4.0 * std::log(kMostSigma / kLeastSigma) / (kSigmas - 1);
  const double part =
      std::expm1(growth * (position - static_cast<double>(whole))) / std::expm1(growth);
  const Remainder above = interpolate(column(whole + 1), log_expected);
  return {below.value + part * (above.value - below.value),
          below.slope + part * (above.slope - below.slope),
          below.gain + part * (above.gain - below.gain)};
}

}  // namespace graunt
