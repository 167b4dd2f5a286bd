#ifndef GRAUNT_CORE_POISSON_LOGNORMAL_H
#define GRAUNT_CORE_POISSON_LOGNORMAL_H

#include "algebra.h"

namespace graunt {

/// One count that is Poisson with the mean exp(log_mean + sigma u), for standard normal
/// u.
struct CellLikelihood {
  /// The log-likelihood, less that of a Poisson count at its own value.
  double value;
  double d_mean;
  double d_sigma;
  double d_mean_mean;
  double d_mean_sigma;
  double d_sigma_sigma;
  /// The mean and variance of u, given the count.
  double effect;
  double effect_variance;
};

/// Integrates by the trapezoid rule around the mode. Counts may be fractional, and sigma
/// may be zero or negative. The value is accurate to 1e-9 for sigma up to 5, and is NaN
/// where the mean overflows.
CellLikelihood poisson_lognormal(double count, double log_mean, double sigma);

}  // namespace graunt

#endif
