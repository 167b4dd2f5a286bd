#ifndef GRAUNT_CORE_NEWTON_H
#define GRAUNT_CORE_NEWTON_H

#include <functional>

#include "algebra.h"

namespace graunt {

/// A log-likelihood with its first two derivatives at one point.
struct Evaluation {
  /// Not finite where the parameters are not allowed.
  double value = kMissing;
  Vector score;
  /// Minus the Hessian, or its expectation. It need not be positive definite.
  Matrix information;
};

using Objective = std::function<Evaluation(const Vector&)>;

struct NewtonControl {
  int max_iterations = 200;
  /// The search stops when score' information^-1 score falls below this.
  double tolerance = 1e-10;
  /// No coordinate moves by more than this in one step.
  double max_step = kInfinity;
  /// Whether a step that fails is damped, and not merely shortened. That follows the
  /// curved valleys of a nonlinear model. It needs, and obeys, the next three.
  bool marquardt = false;
  Vector lower{};
  Vector upper{};
  Vector reach{};  ///< the most that each coordinate moves in one step
};

struct Optimum {
  Vector parameters;
  Evaluation at;
  /// The step that would have come next. It vanishes at a maximum, and stays large
  /// where the likelihood levels off towards an infinite parameter.
  Vector next_step;
  int iterations = 0;
  bool converged = false;
};

/// Maximises by Newton's method, damped in the manner of Levenberg and Marquardt where
/// the surface is not concave, and with a line search. Failure is reported in
/// `converged`; only the objective itself throws.
Optimum maximise(const Objective& objective, const Vector& start,
                 const NewtonControl& control = {});

/// The inverse of an information matrix: all NaN unless it is positive definite.
Matrix covariance_from(const Matrix& information);

/// A matrix whose product with its transpose is that inverse. Variances computed from it
/// stay accurate when some parameter is almost undetermined.
Matrix covariance_root(const Matrix& information);

/// A tolerance at which a parameter on its way to infinity stops while its information
/// can still be told from the rounding error of `total` counts.
inline double tolerance_for(double total) { return std::max(1e-10, 1e-13 * total); }

}  // namespace graunt

#endif
