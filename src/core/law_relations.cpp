#include "law_relations.h"

#include <utility>

namespace graunt {
namespace {

/// logit F of the related curve, where the standard's cumulative hazard is `standard`.
Dual related_logit(const Dual& standard, const Dual& level, const Dual& slope) {
  return level + slope * (standard + log(-expm1(-standard)));
}

Dual hazard_ratio(Relation relation, const Dual& standard, const Dual& level,
                  const Dual& slope) {
  if (relation == Relation::kHazards || standard.value < 1e-300) {
    return exp(level);
  }
  return slope * logistic(related_logit(standard, level, slope)) / -expm1(-standard);
}

class RelatedCurve : public Curve {
 public:
  RelatedCurve(const Curve& standard, Relation relation, const Parameters& p)
      : standard_(standard),
        relation_(relation),
        level_(p[kLevelSlot]),
        slope_(p[kSlopeSlot]) {}

  Dual cumulative(double age) const override {
    const Dual standard = standard_.cumulative(age);
    if (relation_ == Relation::kHazards || standard.value < 1e-300) {
      return exp(level_) * standard;
    }
    return softplus(related_logit(standard, level_, slope_));
  }

  Dual hazard(double age) const override {
    const Dual standard =
        relation_ == Relation::kHazards ? Dual() : standard_.cumulative(age);
    return standard_.hazard(age) * hazard_ratio(relation_, standard, level_, slope_);
  }

 private:
  const Curve& standard_;
  Relation relation_;
  Dual level_;
  Dual slope_;
};

}  // namespace

CurvePointer relate_curve(const Curve& standard, Relation relation, const Parameters& p) {
  return std::make_unique<RelatedCurve>(standard, relation, p);
}

TableStandard::TableStandard(const VectorView& age, const VectorView& width,
                             const VectorView& rate)
    : age_(age), rate_(rate), cumulative_(age.size()) {
  double before = 0.0;
  for (Index i = 0; i < age.size(); ++i) {
    const double own = std::isinf(width[i]) ? 2.0 * std::log(2.0) : width[i] * rate[i];
    cumulative_[i] = before + own / 2.0;
    before += own;
  }
}

CurvePointer TableStandard::relate(Relation relation, const Parameters& p,
                                   const AgeRange& range) const {
  std::vector<double> ages;
  std::vector<Dual> hazards;
  for (Index i = 0; i < age_.size() && (ages.empty() || age_[i] <= range.oldest); ++i) {
    if (i + 1 == age_.size() || age_[i + 1] > range.youngest) {
      ages.push_back(age_[i]);
      hazards.push_back(rate_[i] * hazard_ratio(relation, cumulative_[i], p[kLevelSlot],
                                                p[kSlopeSlot]));
    }
  }
  return step_curve(std::move(ages), std::move(hazards));
}

}  // namespace graunt
