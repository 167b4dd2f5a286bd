#ifndef GRAUNT_CORE_LAW_SEARCH_H
#define GRAUNT_CORE_LAW_SEARCH_H

#include "law_definitions.h"
#include "law_model.h"

namespace graunt {

/// Where to look for the coefficients. All values are on their own, natural scale.
struct Search {
  IntVector scale;  ///< a `Scale` for each
  Vector lower;
  Vector upper;
  Matrix starts;  ///< one start in each column
  /// Further starts, which are NaN where they keep the best values from the first.
  Matrix restarts;
};

struct CurveFit {
  Vector coefficients;
  /// On the natural scale: observed where that is positive definite, or else expected.
  Matrix information;
  double value = kMissing;  ///< as from `evaluate_curves()`; NaN if no start was allowed
  int iterations = 0;
  bool converged = false;
};

/// Runs Fisher scoring from every start, and Newton's method from the best result.
/// `parallel_starts` must be false if the model's law calls back into the host.
CurveFit search_curves(const CurveModel& model, const Observations& data,
                       const Search& search, bool parallel_starts,
                       const Runtime& runtime);

}  // namespace graunt

#endif
