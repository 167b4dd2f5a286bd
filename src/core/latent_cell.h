#ifndef GRAUNT_CORE_LATENT_CELL_H
#define GRAUNT_CORE_LATENT_CELL_H

#include "latent_counts.h"

namespace graunt {

/// The smoothed EM of Gampe, Eilers and Muszynska, equations 5 to 10, in one cell. An
/// empty `grid` is replaced by one with steps of 0.01, widened until its edges are bare.
/// There is no estimate unless the pooled link is finite.
Latent smoothed_em(const CellCounts& cell, const Grid& grid, double lambda);

}  // namespace graunt

#endif
