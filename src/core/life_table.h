#ifndef GRAUNT_CORE_LIFE_TABLE_H
#define GRAUNT_CORE_LIFE_TABLE_H

#include "life_closure.h"
#include "life_rules.h"

namespace graunt {

/// A closed table. `mortality` is empty when `closure` reports a failure.
struct LifeTable {
  Mortality mortality;
  Closure closure;
};

/// Closes the schedule (see `close_schedule()`) and applies the rules for a.
LifeTable build_life_table(Schedule schedule, double smooth_from);

/// Years lived in a group by one who enters it.
double years_lived(const GroupMortality& group);

struct Expectancies {
  Vector ex;
  Vector se;
};

/// Life expectancy at the start of every group, with its delta-method standard error.
/// The time is linear in the number of groups.
Expectancies all_expectancies(const Mortality& mortality);

}  // namespace graunt

#endif
