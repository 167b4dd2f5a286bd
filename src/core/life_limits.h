#ifndef GRAUNT_CORE_LIFE_LIMITS_H
#define GRAUNT_CORE_LIFE_LIMITS_H

#include "algebra.h"

namespace graunt {

/// The mean and the mean square of what one more death would take from a value, were it
/// to fall on a person-year drawn at random. Both are 0 unless the rates are from counts.
struct OneDeath {
  double mean = 0.0;
  double square = 0.0;
};

/// An upper limit, at the normal quantile `z`, for a loss that is a weighted sum of
/// Poisson deaths. A few deaths cannot show the ages at which a death is rare but costly,
/// so one more is added, as Fay and Feuer do for standardised rates. It fades as the
/// deaths grow many. The gamma quantile is Wilson and Hilferty's.
inline double most_lost(double loss, double variance, const OneDeath& death, double z) {
  const double deaths = variance > 0.0 ? square(loss) / variance : 0.0;
  const double share = 10.0 / (10.0 + deaths);
  const double mean = loss + share * death.mean;
  if (!(death.mean > 0.0)) {
    return loss;
  }
  const double spread = std::sqrt(variance + share * death.square) / (3.0 * mean);
  const double root = 1.0 + spread * (z - std::min(spread, z / 2.0));
  return mean * root * square(root);
}

}  // namespace graunt

#endif
