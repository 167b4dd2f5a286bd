#ifndef GRAUNT_CORE_LAW_RELATIONS_H
#define GRAUNT_CORE_LAW_RELATIONS_H

#include "law_curve.h"

namespace graunt {

/// How a curve departs from its standard. R knows these by their order.
enum class Relation {
  kNone,
  kHazards,  ///< hazard = exp(level) times the standard's
  kLogit  ///< logit F = level + slope times the standard's, where logit F = log(F / (1 -
          ///< F))
};

/// A relation's own parameters follow those of the standard's law.
inline constexpr int kLevelSlot = Dual::kSlots - 2;
inline constexpr int kSlopeSlot = Dual::kSlots - 1;

/// The related curve, exact at every age. `standard` counts from birth, and must outlive
/// it.
CurvePointer relate_curve(const Curve& standard, Relation relation, const Parameters& p);

/// A table of rates over consecutive age groups, as a standard. The relation is applied
/// at the middle of each group, with F counted from the first age, and the related hazard
/// is flat within it.
class TableStandard {
 public:
  TableStandard(const VectorView& age, const VectorView& width, const VectorView& rate);

  CurvePointer relate(Relation relation, const Parameters& p,
                      const AgeRange& range) const;

 private:
  Vector age_;
  Vector rate_;
  Vector cumulative_;  ///< at each group's middle; in an open group, its median
};

}  // namespace graunt

#endif
