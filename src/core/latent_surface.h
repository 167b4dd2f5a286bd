#ifndef GRAUNT_CORE_LATENT_SURFACE_H
#define GRAUNT_CORE_LATENT_SURFACE_H

// The default method. Each cell's links are mu + sigma u. Sigma and the distribution of u
// are smoothed over age and year, and mu is the cell's own.

#include "latent_counts.h"

namespace graunt {

struct SurfaceModel {
  Lattice steps;      ///< for the kernel over cells
  Lattice distances;  ///< for filling in the mu of cells without deaths
  double window;      ///< that kernel's standard deviation, in steps
  bool restricted;
  bool exact;  ///< whether to polish the lognormal of each cell, which must stand alone
};

/// NaN where a cell has no estimate.
struct Lognormals {
  Vector mu;
  Vector sigma;
};

Lognormals fit_lognormals(const LatentCounts& counts, const SurfaceModel& model,
                          const Runtime& runtime);

/// The smoothed EM for the distribution of u. Without a `bandwidth` (NaN), u is normal.
std::vector<Latent> fit_shapes(const LatentCounts& counts, const SurfaceModel& model,
                               const Lognormals& lognormals, double bandwidth,
                               const Runtime& runtime);

/// For each bandwidth, the log-likelihood of the rows of each fold, numbered from 0,
/// under the shapes that the other folds give.
Vector cross_validate(const LatentCounts& counts, const SurfaceModel& model,
                      const Lognormals& lognormals, const IntVectorView& fold,
                      const VectorView& bandwidths, const Runtime& runtime);

}  // namespace graunt

#endif
