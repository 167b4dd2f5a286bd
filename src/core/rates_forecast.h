#ifndef GRAUNT_CORE_RATES_FORECAST_H
#define GRAUNT_CORE_RATES_FORECAST_H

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

/// The mean and variance of the future states, averaged over the parameters by their
/// likelihood. The coefficients and sigma have flat priors, and the persistence the
/// reference prior 1 / sqrt(1 - persistence^2). `future` continues `design`. The result
/// is NaN if no parameters in the neighbourhood can be evaluated.
States average_forecast(const Series& series, const Matrix& design, const Matrix& future,
                        const Neighbourhood& near, const Runtime& runtime);

}  // namespace graunt

#endif
