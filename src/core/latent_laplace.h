#ifndef GRAUNT_CORE_LATENT_LAPLACE_H
#define GRAUNT_CORE_LATENT_LAPLACE_H

// What Laplace's method misses of a Poisson-lognormal log-likelihood. It depends only on
// sigma and on the deaths expected at the mode. It is small, but so is all that a unit
// with less than one death says of sigma: without it, such units would overstate sigma
// severalfold.

#include "algebra.h"

namespace graunt {

inline constexpr Index kSigmas = 30;

/// Sigma runs from 0.005 to 2 as its position runs from 0 to `kSigmas - 1`.
double sigma_at(double position);

struct Remainder {
  double value;
  double slope;  ///< in the logarithm of the expected deaths
  double gain;   ///< the true information about the mean over Laplace's, less 1
};

Remainder exact_remainder(double log_expected, double position);

/// The same from a table, which is precise at whole positions and nearly so between them.
Remainder tabulated_remainder(double log_expected, double position);

}  // namespace graunt

#endif
