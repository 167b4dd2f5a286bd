#ifndef GRAUNT_CORE_RATES_AVERAGE_H
#define GRAUNT_CORE_RATES_AVERAGE_H

#include <vector>

#include "rates_states.h"

namespace graunt {

/// Where the parameters of a fit are worth looking for.
struct Neighbourhood {
  Vector coefficients;
  double persistence;  ///< with the coefficients, the estimate
  double lowest;  ///< the range of the persistence, within [-1, 1]; one value if held
  double highest;
  bool stationary;
};

/// Means and variances over the parameters, of the states past and future, and then of
/// the coefficients and the persistence. They are NaN if no parameters could be
/// evaluated.
struct Average {
  Vector mean;
  Vector variance;
  std::vector<double> sigma;       ///< the values that were tried
  std::vector<double> log_weight;  ///< and their weights
};

/// Averages over the parameters by their likelihood. The coefficients and sigma have flat
/// priors, and the persistence the reference prior 1 / sqrt(1 - persistence^2), over
/// 1.1 - persistence if its range is all of [-1, 1]. `future` continues `design`.
Average average_states(const Series& series, const Matrix& design, const Matrix& future,
                       const Neighbourhood& near, const Runtime& runtime);

}  // namespace graunt

#endif
