#ifndef GRAUNT_CORE_DIFFERENCES_H
#define GRAUNT_CORE_DIFFERENCES_H

#include "newton.h"

namespace graunt {

/// A log-likelihood without derivatives. It is not finite where it is not defined.
using PlainObjective = std::function<double(const Vector&)>;

/// Maximises with derivatives by central differences. `scale` is a guess at each
/// parameter's standard error; the steps then follow the curvature that is found.
Optimum maximise_by_differences(const PlainObjective& objective, const Vector& start,
                                Vector scale, const NewtonControl& control);

}  // namespace graunt

#endif
