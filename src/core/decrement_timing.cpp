#include "decrement_timing.h"

#include <algorithm>

namespace graunt {
namespace {

/// Below this age, rates fall too fast for a slope between neighbours to mean anything.
constexpr double kFirstSlopedAge = 5.0;
constexpr double kThird = 1.0 / 3.0;

/// Under a constant force, where z is the force times the width and `survival` is
/// exp(-z).
Timing even_timing(double z, double survival) {
  double mean = 0.5 - z * (1.0 / 12 - z * z * (1.0 / 720 - z * z * (1.0 / 30240)));
  double slope = -1.0 / 12 + z * z * (1.0 / 240 - z * z * (1.0 / 6048));
  if (z > 0.1) {
    const double inverse = survival / (1.0 - survival);
    mean = 1.0 / z - inverse;
    slope = inverse * (1.0 + inverse) - 1.0 / (z * z);
  }
  const double scale = 1.0 / (mean * (1.0 - mean));
  return {mean * mean * scale, {0.0, z * slope * scale, 0.0}};
}

}  // namespace

Neighbourhood::Neighbourhood(const Band& age, const Band& width)
    : width_(width[1]), middle_{}, shows_slope_{} {
  for (size_t k = 0; k < 3; ++k) {
    middle_[k] = age[k] + width[k] / 2.0;
    shows_slope_[k] =
        age[1] >= kFirstSlopedAge && age[k] > 0.0 && std::isfinite(width[k]);
  }
}

Timing Neighbourhood::timing(const Band& force, double survival) const {
  if (width_ <= 1.0) {
    return {1.0, {}};
  }
  Timing result = even_timing(force[1] * width_, survival);
  const auto usable = [&](size_t k) {
    return shows_slope_[k] && force[k] > 0.0 && std::isfinite(force[k]);
  };
  const size_t low = usable(0) ? 0 : 1;
  const size_t high = usable(2) ? 2 : 1;
  if (low == high || !usable(1)) {
    return result;
  }
  // Greville's a / n = 1 / 2 + k n / 12 adds k n / 3 to the log odds.
  const double scale = width_ / (middle_[high] - middle_[low]);
  const double change = scale * std::log(force[high] / force[low]);
  result.odds *= std::exp(std::clamp(change, -kSlopeLimit, kSlopeLimit) * kThird);
  if (std::abs(change) < kSlopeLimit) {
    result.slope[high] += scale * kThird;
    result.slope[low] -= scale * kThird;
  }
  return result;
}

}  // namespace graunt
