#ifndef GRAUNT_CORE_DECREMENT_TIMING_H
#define GRAUNT_CORE_DECREMENT_TIMING_H

#include "life_rules.h"

namespace graunt {

/// When in an age group deaths would fall under a constant force.
struct Timing {
  double odds;   ///< of their mean time, as a share of the width
  double slope;  ///< of the log odds, in the logarithm of the force
};

/// z is the force times the width, and `survival` is exp(-z).
Timing even_timing(double z, double survival);

/// The age groups of some tables, one after another.
struct ForceRows {
  IntVectorView table;
  VectorView age;
  VectorView width;
  VectorView force;
};

/// What the slope of each cause's force adds to the log odds of its deaths' mean time, by
/// Greville's rule. A cause that is absent from a neighbour has the slope of the total.
Matrix cause_tilts(const ForceRows& rows, const MatrixView& share);

/// The share of its width that those who die in a group live, after a change in its force
/// and one of `tilt` in the mean of its causes' tilts. The group keeps its own shape, and
/// two changes in turn give the same as one.
inline double shifted_timing(double share, const Timing& before, const Timing& after,
                             double tilt) {
  const double odds = share * after.odds * std::exp(tilt);
  return odds / (odds + (1.0 - share) * before.odds);
}

}  // namespace graunt

#endif
