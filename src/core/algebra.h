#ifndef GRAUNT_CORE_ALGEBRA_H
#define GRAUNT_CORE_ALGEBRA_H

#include <Eigen/Core>
#include <cmath>
#include <limits>

#include "runtime.h"

namespace graunt {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using IntVector = Eigen::VectorXi;
using VectorView = Eigen::Map<const Vector>;
using MatrixView = Eigen::Map<const Matrix>;
using IntVectorView = Eigen::Map<const IntVector>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kRootTwoPi = 2.5066282746310002;

inline double square(double x) { return x * x; }

inline double logistic(double x) { return 1.0 / (1.0 + std::exp(-x)); }

/// Half the Poisson deviance of one count. Sums of these keep their precision at counts
/// in the millions, where the log-likelihood itself does not.
inline double half_deviance(double count, double mean) {
  if (count <= 0.0) {
    return mean;
  }
  const double excess = (mean - count) / count;
  return count * (excess -
                  (std::abs(excess) < 0.5 ? std::log1p(excess) : std::log(mean / count)));
}

}  // namespace graunt

#endif
