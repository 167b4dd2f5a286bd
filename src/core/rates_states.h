#ifndef GRAUNT_CORE_RATES_STATES_H
#define GRAUNT_CORE_RATES_STATES_H

#include "algebra.h"

namespace graunt {

/// Deaths that are Poisson with the mean exposure * exp(state). A time without a count
/// has no deaths and no exposure. The first time has exposure.
struct Series {
  Vector deaths;
  Vector exposure;

  Index size() const { return deaths.size(); }
};

/// state[t] = level[t] + persistence state[t - 1] + sigma u[t], for standard normal u.
struct Autoregression {
  Vector level;
  double persistence;
  double sigma;
  /// If so, the first state is normal with mean level[0] / (1 - persistence) and the
  /// stationary variance. If not, its prior is flat and the likelihood is conditional on
  /// the first count, which must be positive.
  bool stationary;
};

/// The states given all the counts.
struct States {
  /// Less the log-likelihood of Poisson counts at their own values. NaN on failure.
  double loglik = kMissing;
  Vector mean;
  Vector variance;
};

/// Laplace's approximation, about the mode that Newton's method finds. The tridiagonal
/// system is solved by a recursion that holds at sigma = 0. The time is linear.
States laplace_states(const Series& series, const Autoregression& model);

/// Each state given the counts before it, in the normal approximation about `mode`. The
/// first is NaN under a flat prior. There is no `loglik`.
States predicted_states(const Series& series, const Autoregression& model,
                        const Vector& mode);

/// How Laplace's approximation depends on the coefficients of the level.
struct LevelEffects {
  Vector score;
  Matrix information;
  Matrix on_states;
};

/// `model.level` is `design` times the coefficients, `mode` is from `laplace_states()`,
/// and sigma is positive.
LevelEffects level_effects(const Series& series, const Autoregression& model,
                           const Vector& mode, const Matrix& design);

}  // namespace graunt

#endif
