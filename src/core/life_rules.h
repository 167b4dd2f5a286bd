#ifndef GRAUNT_CORE_LIFE_RULES_H
#define GRAUNT_CORE_LIFE_RULES_H

#include <array>
#include <vector>

#include "life_schedule.h"

namespace graunt {

/// The largest change in log m over one group that Greville's rule is trusted with.
constexpr double kSlopeLimit = 2.0;

/// Derivatives in the central rates of the group before, this group and the one after.
using Band = std::array<double, 3>;

/// How one age group dies. A closed group obeys q = n m / (1 + (n - a) m); the open group
/// has q = 1 and a = 1 / m.
struct GroupMortality {
  double age;
  double width;
  double m;
  double q;
  double p;  ///< 1 - q, kept apart for its precision when q is near 1
  double a;
  Band dq;
  Band da;
};

/// Mortality by age, with the sampling error of the central rates.
struct Mortality {
  std::vector<GroupMortality> groups;
  RateError error;
  Vector exposure;  ///< as in `AgeGroup`

  Index size() const { return static_cast<Index>(groups.size()); }
};

/// Finds m, q and a for each group, by the rules in the help page of `life_table()`.
/// A given `ax` with a m > 1 yields p < 0, which the caller must refuse.
Mortality apply_rules(const Schedule& schedule);

}  // namespace graunt

#endif
