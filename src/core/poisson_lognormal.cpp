#include "poisson_lognormal.h"

#include <array>

namespace graunt {
namespace {

/// The integrand is followed until its logarithm has fallen by this much.
constexpr double kDepth = 25.0;
constexpr double kLargestSigma = 50.0;

/// The t that solves exp(t) + t = target. Newton's steps fall to it from above.
double solve_mode(double target) {
  double t = target > 1.0 ? std::log(target) : target;
  for (int step = 0; step < 50; ++step) {
    const double w = std::exp(t);
    const double change = (w + t - target) / (w + 1.0);
    t -= change;
    if (std::abs(change) < 1e-7) {
      break;
    }
  }
  return t;
}

/// The integrand about its mode. A node lies at u = mode + d, where the Poisson mean is
/// `mean` (1 + growth).
struct Integrand {
  double count;
  double sigma;
  double mode;
  double mean;
  double step;

  /// Calls `add(weight, d, growth)` at each node, with weight 1 at the mode.
  template <typename Add>
  void for_nodes(const Add& add) const {
    add(1.0, 0.0, 0.0);
    const double slope = sigma * (count - mean) - mode;
    for (const double stride : {step, -step}) {
      const double first = std::expm1(sigma * stride);
      double growth = 0.0;
      for (int node = 1; node < 100000; ++node) {
        const double d = node * stride;
        growth += first * (1.0 + growth);
        const double height = slope * d - mean * (growth - sigma * d) - d * d / 2.0;
        if (!(height > -kDepth)) {
          break;
        }
        add(std::exp(height), d, growth);
      }
    }
  }
};

/// Derivatives from moments of u, which is accurate when the count outweighs the prior.
CellLikelihood from_effect(const Integrand& f) {
  std::array<double, 5> m{};
  f.for_nodes([&](double weight, double d, double) {
    for (double& moment : m) {
      moment += weight;
      weight *= d;
    }
  });
  const double total = m[0];
  for (double& moment : m) {
    moment /= total;
  }
  const double u = f.mode;
  const double variance = m[2] - square(m[1]);
  const double skew = m[3] - m[1] * m[2];
  const double mean = u + m[1];
  const double second = variance + square(mean);
  const double with_square = 2.0 * u * variance + skew;
  const double of_square = 4.0 * u * (u * variance + skew) + m[4] - square(m[2]);
  const double s = f.sigma;
  return {total,
          mean / s,
          (second - 1.0) / s,
          (variance - 1.0) / square(s),
          (with_square - 2.0 * mean) / square(s),
          (of_square - 3.0 * second + 1.0) / square(s),
          mean,
          variance};
}

/// Derivatives from moments of the residual, which is accurate when the prior outweighs
/// the count.
CellLikelihood from_residual(const Integrand& f) {
  double total = 0.0;
  CellLikelihood sum{};
  f.for_nodes([&](double weight, double d, double growth) {
    const double u = f.mode + d;
    const double residual = (f.count - f.mean) - f.mean * growth;
    const double second = weight * (square(residual) - f.mean * (1.0 + growth));
    total += weight;
    sum.d_mean += weight * residual;
    sum.d_sigma += weight * residual * u;
    sum.d_mean_mean += second;
    sum.d_mean_sigma += second * u;
    sum.d_sigma_sigma += second * u * u;
    sum.effect += weight * d;
    sum.effect_variance += weight * d * d;
  });
  const double d_mean = sum.d_mean / total;
  const double d_sigma = sum.d_sigma / total;
  return {total,
          d_mean,
          d_sigma,
          sum.d_mean_mean / total - square(d_mean),
          sum.d_mean_sigma / total - d_mean * d_sigma,
          sum.d_sigma_sigma / total - square(d_sigma),
          f.mode + sum.effect / total,
          sum.effect_variance / total - square(sum.effect / total)};
}

}  // namespace

CellLikelihood poisson_lognormal(double count, double log_mean, double sigma) {
  const double s = std::abs(sigma);
  if (s < 1e-12) {
    const double mean = std::exp(log_mean);
    const double residual = count - mean;
    return {-half_deviance(count, mean), residual, 0.0, -mean, 0.0,
            square(residual) - mean,     0.0,      1.0};
  }
  if (!(s < kLargestSigma) || !(std::abs(log_mean) < 700.0)) {
    return {kMissing, kMissing, kMissing, kMissing,
            kMissing, kMissing, kMissing, kMissing};
  }
  const double shift = log_mean + 2.0 * std::log(s);
  const double t = solve_mode(shift + s * s * count);
  const double w = std::exp(t);
  const double mode = w > 1.0 ? (t - shift) / s : s * count - w / s;
  const Integrand f{count, s, mode, std::exp(log_mean + s * mode),
                    1.0 / std::sqrt((1.0 + w) / 0.64 + s * s / 0.16)};
  CellLikelihood cell = w > 1.0 ? from_effect(f) : from_residual(f);
  cell.value = std::log(cell.value * f.step / kRootTwoPi) - half_deviance(count, f.mean) -
               square(mode) / 2.0;
  if (sigma < 0.0) {
    cell.d_sigma = -cell.d_sigma;
    cell.d_mean_sigma = -cell.d_mean_sigma;
    cell.effect = -cell.effect;
  }
  return cell;
}

}  // namespace graunt
