#ifndef GRAUNT_CORE_LIFE_SCHEDULE_H
#define GRAUNT_CORE_LIFE_SCHEDULE_H

#include <vector>

#include "algebra.h"

namespace graunt {

enum class Sex { kUnknown = 0, kFemale = 1, kMale = 2 };

/// What the `rate` of a closed group measures. In an open group it is always 1 / e.
enum class RateScale {
  kCentral,  ///< deaths per person-year lived, m
  kForce     ///< the mean force of mortality, -log(1 - q) / width; infinite when q = 1
};

/// One age group of a life table's input. Ages and widths are in years.
struct AgeGroup {
  double age;
  double width;  ///< infinite for the open group
  double rate;
  double ax;        ///< years lived in the group by those who die in it; NaN if not given
  double exposure;  ///< person-years behind the rate; NaN unless it comes from counts

  bool is_open() const { return std::isinf(width); }
  double end() const { return age + width; }
};

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// The sampling error of a schedule's rates. Their covariance is
/// diag(variance) + loadings loadings'.
struct RateError {
  Vector variance;
  RowMatrix loadings;  ///< one row per age group; it may have no columns
};

/// Death rates over consecutive age groups. On the force scale `error.variance` is zero.
struct Schedule {
  std::vector<AgeGroup> groups;
  RateError error;
  RateScale scale = RateScale::kCentral;
  Sex sex = Sex::kUnknown;

  Index size() const { return static_cast<Index>(groups.size()); }
};

}  // namespace graunt

#endif
