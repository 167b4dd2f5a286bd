#ifndef GRAUNT_CORE_DECREMENT_GAINS_H
#define GRAUNT_CORE_DECREMENT_GAINS_H

#include <vector>

#include "decrement_timing.h"
#include "life_values.h"

namespace graunt {

/// What some causes make of each age group of a table.
struct CauseShares {
  Vector share;     ///< of the group's force
  Vector variance;  ///< of their force, over the square of the group's
  Vector tilt;      ///< the sum of their shares times their `cause_tilts()`
};

/// The years gained in one table when some causes' forces are multiplied by a factor, the
/// others' being unchanged. Each gain takes a time linear in the number of age groups.
class GainCalculator {
 public:
  /// Years are counted over the groups from `first` up to, but not including, `end`.
  /// `all` is all causes together, in the first groups. The last of its shares holds
  /// beyond. Unless the gain is `partial`, everyone must have left by `end`.
  GainCalculator(const Mortality& mortality, CauseShares all, Index first, Index end,
                 bool partial);

  /// With its delta-method standard error, which takes the tilts as known.
  /// Infinite if nobody would ever die.
  Estimate operator()(const CauseShares& causes, double factor);

 private:
  /// One group before a change.
  struct Original {
    Timing timing;
    double share;        ///< a over the width
    Band odds_by_rate;   ///< derivatives of the log odds of that
    Band force_by_rate;  ///< derivatives of the log force
  };

  /// One group after a change.
  struct Changed {
    double p;
    double share;
    double slope;     ///< as in `Timing`
    double entrants;  ///< per person at the first age
  };

  /// Fills `changed_` from `kept_`, and says whether everyone still dies in the end.
  bool apply_change(const CauseShares& causes, double removed);

  /// The expectancy, leaving its derivatives in `by_rate_` and `by_kept_`.
  double expectancy(const CauseShares& causes, double removed);

  const Mortality& mortality_;
  CauseShares all_;
  Index first_;
  Index end_;
  bool partial_;
  std::vector<Original> original_;
  std::vector<Changed> changed_;
  Vector force_;
  Vector kept_;
  Vector by_force_;  ///< in its logarithm
  Vector by_kept_;
  Vector by_rate_;  ///< padded by one group at each end
  double base_;
  Vector base_by_rate_;
};

/// What one more death takes from the years lived in the groups from `first` up to `end`.
OneDeath one_death_in(const Mortality& mortality, Index first, Index end);

/// The lower and upper limit of a gain, at the normal quantile `z`. They are symmetric in
/// its logarithm, but that the one further from zero allows for one more death.
std::array<double, 2> gain_limits(const Estimate& gain, const OneDeath& death,
                                  double factor, double z);

}  // namespace graunt

#endif
