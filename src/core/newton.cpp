#include "newton.h"

#include <Eigen/Cholesky>
#include <utility>

namespace graunt {
namespace {

bool is_usable(const Evaluation& point) {
  return std::isfinite(point.value) && point.score.allFinite() &&
         point.information.allFinite();
}

/// The factors that bring the diagonal to 1, so that damping ignores the units.
Vector equilibrate(const Matrix& information) {
  const Vector size = information.diagonal().cwiseAbs();
  return size.cwiseMax(1e-30 * size.maxCoeff() + 1e-300).cwiseSqrt().cwiseInverse();
}

struct Direction {
  Vector step;
  double damping;
};

/// The Newton step under the least damping, from the one given, that makes it point
/// uphill.
Direction uphill(const Evaluation& point, double damping = 0.0) {
  const Vector scale = equilibrate(point.information);
  const Matrix scaled = scale.asDiagonal() * point.information * scale.asDiagonal();
  const Matrix identity = Matrix::Identity(scale.size(), scale.size());
  const double given = damping;
  Eigen::LLT<Matrix> factor(scaled + damping * identity);
  while (factor.info() != Eigen::Success && std::isfinite(damping)) {
    damping = std::max(1e-12, 4.0 * damping);
    factor.compute(scaled + damping * identity);
  }
  if (damping > given) {
    // Just enough damping leaves the matrix almost singular and the step huge.
    factor.compute(scaled + 2.0 * damping * identity);
  }
  return {scale.cwiseProduct(factor.solve(scale.cwiseProduct(point.score))), damping};
}

/// Halves the step until the value rises. False when no step will do.
bool search_line(const Objective& objective, const Vector& step, double length,
                 Optimum& state) {
  const double slope = state.at.score.dot(step);
  const double rounding = 1e-13 * (1.0 + std::abs(state.at.value));
  for (int halving = 0; halving < 50; ++halving) {
    Vector trial = state.parameters + length * step;
    Evaluation point = objective(trial);
    if (is_usable(point) &&
        point.value >= state.at.value + 1e-4 * length * slope - rounding) {
      state.parameters = std::move(trial);
      state.at = std::move(point);
      return true;
    }
    length /= 2.0;
  }
  return false;
}

/// Takes coordinate `i` out of the problem, after moving it by `step`.
void hold(Evaluation& point, Index i, double step) {
  point.score -= step * point.information.col(i);
  point.information.row(i).setZero();
  point.information.col(i).setZero();
  point.information(i, i) = 1.0;
  point.score[i] = 0.0;
}

/// The problem without the coordinates that press against a bound.
Evaluation off_bounds(const Optimum& state, const NewtonControl& control) {
  Evaluation point = state.at;
  for (Index i = 0; i < point.score.size(); ++i) {
    const double at = state.parameters[i];
    if (point.score[i] > 0.0 ? at >= control.upper[i] : at <= control.lower[i]) {
      hold(point, i, 0.0);
    }
  }
  return point;
}

/// The damped step within the bounds. The coordinate that goes furthest beyond what it
/// may is stopped there, and the others are solved for again.
Vector bounded_trial(Evaluation point, const Vector& at, double damping,
                     const NewtonControl& control) {
  const Vector lower = control.lower.cwiseMax(at - control.reach);
  const Vector upper = control.upper.cwiseMin(at + control.reach);
  Vector trial = at;
  for (Index round = 0; round <= at.size(); ++round) {
    const Vector step = uphill(point, damping).step;
    Vector allowed = (trial + step).cwiseMax(lower).cwiseMin(upper);
    Index worst = -1;
    double least = kInfinity;
    for (Index i = 0; i < at.size(); ++i) {
      const double share = (allowed[i] - trial[i]) / step[i];
      if (allowed[i] != trial[i] + step[i] && share < least) {
        least = share;
        worst = i;
      }
    }
    if (worst < 0) {
      return allowed;
    }
    hold(point, worst, allowed[worst] - trial[worst]);
    trial[worst] = allowed[worst];
  }
  return trial;
}

/// Raises the damping until the value rises, and then sets it by how well the quadratic
/// model foretold the rise (Nielsen, 1999). False when no damping will do.
bool search_damping(const Objective& objective, const Evaluation& free,
                    const NewtonControl& control, double& damping, Optimum& state) {
  const double rounding = 1e-13 * (1.0 + std::abs(state.at.value));
  double growth = 4.0;
  while (damping < 1e12) {
    Vector trial = bounded_trial(free, state.parameters, damping, control);
    const Vector step = trial - state.parameters;
    const double foretold = step.dot(state.at.score - state.at.information * step / 2.0);
    Evaluation point = foretold >= 0.0 ? objective(trial) : Evaluation{};
    if (is_usable(point) && point.value >= state.at.value - rounding) {
      const double quality =
          (point.value - state.at.value + rounding) / (foretold + rounding);
      damping *= std::max(0.1, 1.0 - std::pow(2.0 * quality - 1.0, 3));
      state.parameters = std::move(trial);
      state.at = std::move(point);
      return true;
    }
    damping = std::max(1e-7, growth * damping);
    growth *= 2.0;
  }
  return false;
}

}  // namespace

Optimum maximise(const Objective& objective, const Vector& start,
                 const NewtonControl& control) {
  Optimum state{start, objective(start), Vector::Zero(start.size())};
  if (!is_usable(state.at) || start.size() == 0) {
    state.converged = is_usable(state.at);
    return state;
  }
  // A gain below the rounding of the value cannot be told from a loss.
  const auto is_small = [&](double gain) {
    return gain < std::max(control.tolerance, 1e-15 * std::abs(state.at.value));
  };
  bool polished = false;
  double damping = 1e-6;
  Evaluation free;
  while (true) {
    if (control.marquardt) {
      free = off_bounds(state, control);
    }
    // The trace of damping passes over directions in which nothing is known.
    const Direction direction =
        control.marquardt ? uphill(free, 1e-13) : uphill(state.at);
    state.next_step = direction.step;
    const bool flat = is_small(state.at.score.dot(direction.step));
    // A flat point that needed real damping is a saddle, not a maximum.
    state.converged = flat && direction.damping < 1e-6;
    if ((flat && polished) || state.iterations >= control.max_iterations) {
      return state;
    }
    // One step beyond the tolerance doubles the number of correct digits.
    polished = flat;
    const double length =
        std::min(1.0, control.max_step / direction.step.cwiseAbs().maxCoeff());
    if (control.marquardt ? !search_damping(objective, free, control, damping, state)
                          : !search_line(objective, direction.step, length, state)) {
      return state;
    }
    ++state.iterations;
  }
}

Matrix covariance_root(const Matrix& information) {
  const Index size = information.rows();
  if (size == 0) {
    return information;
  }
  const Vector scale = equilibrate(information);
  const Eigen::LLT<Matrix> factor(scale.asDiagonal() * information * scale.asDiagonal());
  if (factor.info() != Eigen::Success) {
    return Matrix::Constant(size, size, kMissing);
  }
  return scale.asDiagonal() * factor.matrixU().solve(Matrix::Identity(size, size));
}

Matrix covariance_from(const Matrix& information) {
  const Matrix root = covariance_root(information);
  return root * root.transpose();
}

}  // namespace graunt
