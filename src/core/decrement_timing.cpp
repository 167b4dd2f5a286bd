#include "decrement_timing.h"

#include <algorithm>

namespace graunt {
namespace {

/// Below this age, rates fall too fast for a slope between neighbours to mean anything.
constexpr double kFirstSlopedAge = 5.0;

}  // namespace

Timing even_timing(double z, double survival) {
  double mean = 0.5 - z * (1.0 / 12 - z * z * (1.0 / 720 - z * z * (1.0 / 30240)));
  double slope = -1.0 / 12 + z * z * (1.0 / 240 - z * z * (1.0 / 6048));
  if (z > 0.1) {
    const double inverse = survival / (1.0 - survival);
    mean = 1.0 / z - inverse;
    slope = inverse * (1.0 + inverse) - 1.0 / (z * z);
  }
  const double scale = 1.0 / (mean * (1.0 - mean));
  return {mean * mean * scale, z * slope * scale};
}

Matrix cause_tilts(const ForceRows& rows, const MatrixView& share) {
  Matrix tilts = Matrix::Zero(share.rows(), share.cols());
  for (Index i = 0; i < share.rows(); ++i) {
    const auto shows_slope = [&](Index j) {
      return j >= 0 && j < share.rows() && rows.table[j] == rows.table[i] &&
             rows.age[j] > 0.0 && rows.force[j] > 0.0 &&
             std::isfinite(rows.force[j] * rows.width[j]);
    };
    const Index low = shows_slope(i - 1) ? i - 1 : i;
    const Index high = shows_slope(i + 1) ? i + 1 : i;
    if (low == high || !shows_slope(i) || rows.width[i] <= 1.0 ||
        rows.age[i] < kFirstSlopedAge) {
      continue;
    }
    const double distance =
        rows.age[high] - rows.age[low] + (rows.width[high] - rows.width[low]) / 2.0;
    for (Index c = 0; c < share.cols(); ++c) {
      const bool present = share(low, c) > 0.0 && share(high, c) > 0.0;
      const double ratio = rows.force[high] / rows.force[low] *
                           (present ? share(high, c) / share(low, c) : 1.0);
      // a / n = 1 / 2 + k n / 12 adds k n / 3 to the log odds.
      tilts(i, c) = std::clamp(rows.width[i] * std::log(ratio) / distance, -kSlopeLimit,
                               kSlopeLimit) /
                    3.0;
    }
  }
  return tilts;
}

}  // namespace graunt
