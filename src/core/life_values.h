#ifndef GRAUNT_CORE_LIFE_VALUES_H
#define GRAUNT_CORE_LIFE_VALUES_H

#include "life_limits.h"
#include "life_rules.h"

namespace graunt {

enum class Payment {
  kContinuous,  ///< 1 a year while alive, undiscounted: life expectancy
  kYearly       ///< 1 at the start of each year: an annuity-due
};

/// Payments to someone alive at age `from`, which stop at age `to` (which may be
/// infinite).
struct Contract {
  Payment payment;
  double from;
  double to;
  double interest;  ///< the force of interest; used by yearly payments only
};

struct Estimate {
  double value;
  double se;
  OneDeath one_death = {};
};

/// The expected value of a contract, with its delta-method standard error.
///
/// Within a closed group the density of deaths is exponential in age, with the mean a. So
/// it is uniform when a = width / 2, and a constant hazard is reproduced exactly. The
/// hazard of the open group is constant. The value is NaN when nobody is alive at `from`,
/// and infinite when negative interest outruns mortality.
Estimate value_contract(const Mortality& mortality, const Contract& contract);

}  // namespace graunt

#endif
