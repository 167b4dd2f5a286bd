#include "differences.h"

namespace graunt {
namespace {

/// Steps are this share of a standard error: small beside the curvature, and large beside
/// the rounding.
constexpr double kStep = 5e-3;

Evaluation differentiate(const PlainObjective& objective, const Vector& at,
                         const Vector& greatest, Vector& scale) {
  const Index size = at.size();
  Evaluation point{objective(at), Vector(size), Matrix(size, size)};
  if (!std::isfinite(point.value)) {
    return {};
  }
  Vector step(size);
  Vector rise(size);
  for (Index i = 0; i < size; ++i) {
    for (int attempt = 0; attempt < 6; ++attempt) {
      step[i] = kStep * scale[i];
      const double above = objective(at + step[i] * Vector::Unit(size, i));
      const double below = objective(at - step[i] * Vector::Unit(size, i));
      rise[i] = above + below - 2.0 * point.value;
      point.score[i] = (above - below) / (2.0 * step[i]);
      const double found =
          std::isfinite(rise[i])
              ? std::min(step[i] / std::sqrt(std::abs(rise[i])), greatest[i])
              : scale[i] / 10.0;
      const bool fits = found > scale[i] / 4.0 && found < 4.0 * scale[i];
      scale[i] = found;
      if (fits) {
        break;
      }
    }
    point.information(i, i) = -rise[i] / square(step[i]);
    for (Index j = 0; j < i; ++j) {
      const Vector both =
          step[i] * Vector::Unit(size, i) + step[j] * Vector::Unit(size, j);
      const double joint =
          objective(at + both) + objective(at - both) - 2.0 * point.value;
      point.information(i, j) = (rise[i] + rise[j] - joint) / (2.0 * step[i] * step[j]);
      point.information(j, i) = point.information(i, j);
    }
  }
  return point;
}

}  // namespace

Optimum maximise_by_differences(const PlainObjective& objective, const Vector& start,
                                Vector scale, const NewtonControl& control) {
  const Vector greatest = 30.0 * scale;
  return maximise(
      [&](const Vector& at) { return differentiate(objective, at, greatest, scale); },
      start, control);
}

}  // namespace graunt
