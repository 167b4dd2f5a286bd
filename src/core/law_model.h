#ifndef GRAUNT_CORE_LAW_MODEL_H
#define GRAUNT_CORE_LAW_MODEL_H

#include <memory>

#include "law_relations.h"
#include "newton.h"

namespace graunt {

/// A family of curves, one for each pattern of covariates. Coefficient c adds
/// design(pattern, c) times itself to the parameter in `slot[c]`.
struct CurveModel {
  CurveMaker law;  ///< empty when the standard is a table
  std::shared_ptr<const TableStandard> table;
  Relation relation;
  Vector base;  ///< the parameters when every coefficient is zero
  Matrix design;
  IntVector slot;
};

/// Spans of age, sorted by pattern. `to` may be infinite for a rate.
struct Spans {
  IntVectorView pattern;
  VectorView from;
  VectorView to;
};

/// R knows these by their order.
enum class Sampling {
  kPoisson,   ///< deaths over `size` person-years, at the life-table rate
  kBinomial,  ///< deaths among `size` lives, with the probability of death in the span
  kRecords,   ///< one life followed over the span, who dies at its end or not
  kTotals     ///< as Poisson, but the score only equates observed and expected deaths
};

struct Observations {
  Spans spans;
  VectorView deaths;
  VectorView size;
  Sampling sampling;
  /// Whether a year's rate may be taken as its mean hazard, which is much cheaper.
  bool roughly = false;
};

/// The log-likelihood, its exact score, and the expected information (for records, the
/// outer products of the deaths' scores). The value is minus half the deviance for
/// counts, and NaN where a rate is not positive. For `kTotals` it is minus the squared
/// score.
Evaluation evaluate_curves(const CurveModel& model, const Observations& data,
                           const Vector& coefficients, const Runtime& runtime);

/// R knows these by their order.
enum class Quantity { kRate, kCumulative, kHazard };

struct CurveValues {
  Vector
      value;  ///< the life-table rate, the integral of the hazard, or the hazard at `to`
  Vector ax;  ///< for rates
  Matrix gradient;  ///< in the parameters, slot by slot, if asked for
};

CurveValues curve_values(const CurveModel& model, const Spans& spans,
                         const Vector& coefficients, Quantity quantity,
                         bool with_gradient, const Runtime& runtime);

}  // namespace graunt

#endif
