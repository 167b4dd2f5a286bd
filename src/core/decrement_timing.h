#ifndef GRAUNT_CORE_DECREMENT_TIMING_H
#define GRAUNT_CORE_DECREMENT_TIMING_H

#include "life_rules.h"

namespace graunt {

/// When in an age group its deaths would fall, to judge from the forces alone.
struct Timing {
  double odds;  ///< of their mean time, as a share of the width
  Band slope;   ///< of the log odds, in the logarithm of each force
};

/// An age group and its two neighbours. The bands are in order of age.
class Neighbourhood {
 public:
  /// A neighbour that does not exist has an infinite width.
  Neighbourhood(const Band& age, const Band& width);

  /// The timing under a constant force, tilted by the slope between the neighbours.
  /// `survival` is that over the group. A single year is always uniform.
  Timing timing(const Band& force, double survival) const;

 private:
  double width_;
  Band middle_;
  std::array<bool, 3> shows_slope_;
};

/// The share of its width that those who die in a group live, after a change in the
/// forces. The group keeps its own shape, and two changes in turn give the same as one.
inline double shifted_timing(double share, const Timing& before, const Timing& after) {
  return share * after.odds / (share * after.odds + (1.0 - share) * before.odds);
}

}  // namespace graunt

#endif
