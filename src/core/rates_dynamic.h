#ifndef GRAUNT_CORE_RATES_DYNAMIC_H
#define GRAUNT_CORE_RATES_DYNAMIC_H

#include "rates_states.h"

namespace graunt {

struct DynamicOptions {
  bool stationary;
  double persistence;  ///< the value at which it is held, or NaN to estimate it
  bool has_sigma;      ///< if not, sigma is held at zero
  bool exact;          ///< whether to use the grid filter
};

/// The parameters are the design's coefficients, the persistence and sigma, in that
/// order. One that is held, and sigma when it is zero, has no variance.
struct DynamicFit {
  Vector parameters;
  Matrix root;  ///< see `covariance_root()`
  States smoothed;
  Matrix gradient;  ///< of the smoothed states in the parameters
  States predicted;
  double loglik_at_zero = kMissing;  ///< the maximum under sigma = 0
  bool is_exact = false;
  int iterations = 0;
  bool converged = false;
};

/// Fits the autoregression whose level is `design` times coefficients. The design has a
/// row for each time, and full rank over the rows that count: all but the first, or all
/// under a stationary start.
DynamicFit fit_autoregression(const Series& series, const Matrix& design,
                              const DynamicOptions& options, const Runtime& runtime);

}  // namespace graunt

#endif
