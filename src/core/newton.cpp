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

/// The Newton step under the least damping that makes it point uphill.
Direction uphill(const Evaluation& point) {
  const Vector scale = equilibrate(point.information);
  const Matrix scaled = scale.asDiagonal() * point.information * scale.asDiagonal();
  const Matrix identity = Matrix::Identity(scale.size(), scale.size());
  double damping = 0.0;
  Eigen::LLT<Matrix> factor(scaled);
  while (factor.info() != Eigen::Success && std::isfinite(damping)) {
    damping = std::max(1e-12, 4.0 * damping);
    factor.compute(scaled + damping * identity);
  }
  if (damping > 0.0) {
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
  while (true) {
    const Direction direction = uphill(state.at);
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
    if (!search_line(objective, direction.step, length, state)) {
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
