#ifndef GRAUNT_CORE_LIFE_KANNISTO_H
#define GRAUNT_CORE_LIFE_KANNISTO_H

#include <vector>

#include "life_schedule.h"

namespace graunt {

/// Where a table that is extended by the curve opens its last group.
inline constexpr double kOldestAge = 110.0;

/// Kannisto's curve, logit mu(x) = level + slope (x - 80), fitted to the oldest groups of
/// a schedule by Poisson likelihood. Groups without an exposure weigh equally.
class KannistoCurve {
 public:
  /// Fits to the groups from `first` on that have a finite rate. Where they give no
  /// credible slope, it is held at 0.1 and only the level is fitted.
  KannistoCurve(const Schedule& schedule, Index first);

  /// False when no curve fits: there are no deaths, or the rates are above 1.
  bool exists() const { return exists_; }
  bool slope_is_assumed() const { return slope_is_assumed_; }

  /// Keeps the first `kept` groups of the schedule that was fitted, and appends `tail`
  /// with the curve's rates. The error of the fit passes into the schedule's error.
  void replace_tail(Schedule& schedule, Index kept, std::vector<AgeGroup> tail) const;

 private:
  Eigen::Vector2d parameters_;
  std::vector<Index> used_;
  Matrix influence_;  ///< derivative of the parameters in the rate of each group used
  bool exists_ = false;
  bool slope_is_assumed_ = false;
};

}  // namespace graunt

#endif
