#ifndef GRAUNT_CORE_LATENT_LOGNORMAL_H
#define GRAUNT_CORE_LATENT_LOGNORMAL_H

#include "latent_counts.h"

namespace graunt {

inline constexpr Index kSigmas = 30;
inline constexpr double kLeastSigma = 0.005;
inline constexpr double kMostSigma = 2.0;

/// The sigma at a position from 0 to `kSigmas - 1`, which may be fractional.
double sigma_at(double position);

/// A normal distribution of links, fitted to one cell whose pooled link is finite. Each
/// unit's link is integrated out by Laplace's method. Each fit starts from the one
/// before.
class NormalFit {
 public:
  NormalFit(const CellCounts& cell, bool restricted);

  /// Maximises over mu, and returns the log-likelihood.
  double profile(double sigma, double tolerance);

  /// The same, with Poisson counts integrated exactly.
  double exact_profile(double sigma);

  /// `profile()` at each of the `kSigmas`, less its greatest value.
  Vector profiles();

  double mu() const { return mu_; }
  double information() const { return information_; }

 private:
  /// One Newton step in mu and every unit's mode. Returns its size.
  double step(double variance);

  CellCounts cell_;
  bool restricted_;
  double mu_;
  double information_ = 0.0;
  Eigen::ArrayXd mode_, mean_, curvature_, pull_, shift_;
};

/// Where a parabola through the greatest of the profiles and its neighbours peaks.
double best_position(const Eigen::Ref<const Vector>& profiles);

/// The sigma near that position which maximises `exact_profile()`.
double polish_sigma(NormalFit& fit, double position);

}  // namespace graunt

#endif
