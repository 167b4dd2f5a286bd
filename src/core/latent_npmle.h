#ifndef GRAUNT_CORE_LATENT_NPMLE_H
#define GRAUNT_CORE_LATENT_NPMLE_H

#include "latent_counts.h"

namespace graunt {

/// The masses on a grid that maximise the likelihood, by Wang's (2007) constrained Newton
/// method. On convergence, the log-likelihood is within 1e-8 a unit of its maximum. An
/// empty `grid` is replaced by one that spans the units' own estimates.
Latent npmle(const CellCounts& cell, const Grid& grid);

}  // namespace graunt

#endif
