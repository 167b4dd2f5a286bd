#ifndef GRAUNT_CORE_RATES_REGRESSION_H
#define GRAUNT_CORE_RATES_REGRESSION_H

#include "sparse_design.h"

namespace graunt {

/// Deaths that are Poisson with the mean exp(offset + x' beta + sigma u), where each cell
/// has its own standard normal u. A cell whose offset is minus infinity is ignored.
struct RateData {
  VectorView deaths;
  VectorView offset;
};

struct RateOptions {
  /// The value at which sigma is held, or NaN to estimate it. Zero is Poisson regression.
  double sigma;
  /// Whether to integrate the coefficients out, by Laplace's method, when judging sigma.
  bool reml;
};

/// Log-likelihoods are less that of Poisson counts at their own values.
struct RateFit {
  Aliasing aliasing;
  Vector coefficients;  ///< of the kept columns
  double sigma;
  /// See `covariance_root()`. It has a last row for sigma when that is estimated above 0.
  Matrix root;
  /// Where the coefficients would go next, if some are on their way to infinity.
  Vector drift;
  double loglik;          ///< restricted, under REML
  double loglik_at_zero;  ///< the same at sigma = 0
  Vector linear;          ///< x' beta
  Vector cell_loglik;
  int iterations;
  bool converged;
};

RateFit fit_rate_regression(const SparseDesign& design, const RateData& data,
                            const RateOptions& options, const Runtime& runtime);

}  // namespace graunt

#endif
