#ifndef GRAUNT_CORE_LATENT_LOGNORMAL_H
#define GRAUNT_CORE_LATENT_LOGNORMAL_H

#include "latent_counts.h"
#include "latent_laplace.h"

namespace graunt {

/// A normal distribution of links, fitted to one cell whose pooled link is finite. Each
/// unit's link is integrated out by Laplace's method and its remainder, which for
/// binomial counts is right to the second order. Each fit starts from the one before.
class NormalFit {
 public:
  using RemainderRule = Remainder (*)(double, double);

  NormalFit(const CellCounts& cell, bool restricted, RemainderRule remainder);

  /// Maximises over mu at `sigma_at(position)`, and returns the log-likelihood.
  double profile(double position, double tolerance);

  /// `profile()` at each of the `kSigmas`, less its greatest value.
  Vector profiles();

  double mu() const { return mu_; }
  double information() const { return information_; }

 private:
  /// Fills in what depends on the modes, and returns the units' summed remainder, with
  /// its slope in mu.
  Remainder evaluate(double position, double variance);

  /// One Newton step in mu and every unit's mode. Returns its size.
  double step(double position, double variance);

  CellCounts cell_;
  bool restricted_;
  RemainderRule remainder_;
  double mu_;
  double information_ = 0.0;
  Eigen::ArrayXd log_size_, mode_, mean_, curvature_, shift_;
  Eigen::ArrayXd pull_;  ///< how much of a change in mu each mode follows
};

/// Where a parabola through the greatest of the profiles and its neighbours peaks.
double best_position(const Eigen::Ref<const Vector>& profiles);

/// The position near that one which maximises the fit's profile.
double polish_position(NormalFit& fit, double position);

}  // namespace graunt

#endif
