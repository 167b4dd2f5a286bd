#ifndef GRAUNT_CORE_DECREMENT_ADJUST_H
#define GRAUNT_CORE_DECREMENT_ADJUST_H

#include "algebra.h"

namespace graunt {

/// R knows these by their order.
enum class Adjustment {
  kGreville,
  kKrallHickman,
  kKrallHickmanExact,
  kKimball,
  kSpiegelman
};

/// The mean force of decrement per year, after the share `removed` of it is taken away; a
/// negative share adds to it. Kimball's and Spiegelman's formulas are applied to the
/// probability over `period` years, and Krall and Hickman's to that over one. The result
/// is NaN or negative where a formula gives no probability.
double adjusted_force(Adjustment method, double force, double removed, double period);

/// A rule for integrating over [0, 1].
struct UnitRule {
  VectorView nodes;
  VectorView weights;
};

/// Probabilities of decrement from single-decrement rates, when each cause by itself
/// would act uniformly over the period.
Vector from_uniform_singles(const Vector& singles, const UnitRule& rule);

/// The inverse of `from_uniform_singles()`.
Vector to_uniform_singles(const Vector& probabilities, const UnitRule& rule);

}  // namespace graunt

#endif
