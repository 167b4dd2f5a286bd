#ifndef GRAUNT_CORE_LIFE_CLOSURE_H
#define GRAUNT_CORE_LIFE_CLOSURE_H

#include "life_schedule.h"

namespace graunt {

/// How a table was closed, or why it could not be. R knows these by their order.
enum class Ending {
  kAsGiven,
  kWidened,     ///< the open group starts lower, to take in deaths and exposure
  kExtinct,     ///< nobody survives the last group kept, and later ones are dropped
  kExtended,    ///< the data end, and the curve continues them
  kOpenFilled,  ///< the open group had no rate, and has the curve's
  kHeld,        ///< no curve fits the oldest groups, so the last rate holds for life
  kSmoothed,    ///< the curve replaces the oldest rates, as was asked
  kNoDeaths,    ///< failure
  kHole,        ///< failure: a younger group has no rate
  kNoCurve,     ///< failure: a curve was asked for, and none fits
  kBadAx        ///< failure: a given ax implies q > 1
};

struct Closure {
  Ending ending = Ending::kAsGiven;
  double age = kMissing;  ///< where the change begins, or where the fault lies
  bool slope_is_assumed = false;

  bool failed() const { return ending >= Ending::kNoDeaths; }
};

/// Changes the schedule so that it has a rate in every group and leaves nobody alive.
///
/// A NaN rate marks a group without data: an empty one if its exposure is 0. Kannisto's
/// curve replaces the rates from `smooth_from` on; when that is NaN, the curve is used
/// only where the data run out.
Closure close_schedule(Schedule& schedule, double smooth_from);

}  // namespace graunt

#endif
