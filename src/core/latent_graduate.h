#ifndef GRAUNT_CORE_LATENT_GRADUATE_H
#define GRAUNT_CORE_LATENT_GRADUATE_H

#include "latent_counts.h"

namespace graunt {

/// A rough surface. A cell with the link q and the precision w is given as w deaths in an
/// exposure of w exp(-q). So a cell without deaths can give its own exposure, and count.
struct RoughSurface {
  Lattice lattice;
  Vector deaths;
  Vector exposure;
};

/// The penalties on second differences over age and over years.
using Penalties = Eigen::Array2d;

/// The penalties that maximise the restricted likelihood, to within a factor of two, when
/// the precisions are known only in proportion.
Penalties choose_penalties(const RoughSurface& surface, const Runtime& runtime);

/// The links that maximise the penalised Poisson likelihood. They are NaN where no cell
/// with deaths is linked to them.
Vector graduate(const RoughSurface& surface, const Penalties& penalties,
                const Runtime& runtime);

}  // namespace graunt

#endif
