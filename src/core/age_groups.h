#ifndef GRAUNT_CORE_AGE_GROUPS_H
#define GRAUNT_CORE_AGE_GROUPS_H

#include "algebra.h"

namespace graunt {

/// The rows of many tables. A width is NaN where the age is a bare number.
struct AgeRows {
  IntVectorView group;
  VectorView age;
  VectorView width;
};

/// Whether the rows are in order of group and then of age.
bool are_sorted(const IntVectorView& group, const VectorView& age);

/// Gives each bare age of sorted rows the width that reaches the next age in its group.
/// The oldest is `open`, or else as wide as the one before.
void fill_widths(const AgeRows& rows, bool open, Eigen::Ref<Vector> filled);

/// The first of sorted rows that overlaps the next in its group, or unless `allow_gaps`
/// does not reach it; -1 if there is none.
Index first_misfit(const AgeRows& rows, bool allow_gaps, double tolerance);

}  // namespace graunt

#endif
