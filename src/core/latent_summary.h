#ifndef GRAUNT_CORE_LATENT_SUMMARY_H
#define GRAUNT_CORE_LATENT_SUMMARY_H

#include "latent_counts.h"

namespace graunt {

struct Moments {
  double mean;
  double sd;
};

Moments moments(const Grid& grid, const Eigen::Ref<const Vector>& mass);

/// Each mass is spread evenly over its step of the grid.
double quantile(const Grid& grid, const Eigen::Ref<const Vector>& mass,
                double probability);

/// How well the units of a cell fix its mean link.
struct LevelError {
  double precision;     ///< with the units as a sample of possible ones
  double noise;         ///< the variance that comes from chance in their deaths alone
  double about_spread;  ///< their information about the variance of the links
};

LevelError level_error(const CellCounts& cell, const Moments& latent);

/// What `posteriors()` gives, in order.
enum Posterior { kMean, kSd, kLower, kUpper, kPercentile, kPosteriorRows };

/// The distribution of each unit's link given its deaths, in a column for each unit. Its
/// limits leave out `tail` at each end. Unless the latent distribution is `discrete`, it
/// is interpolated for a unit that is too precise for the grid, and continued level for
/// one that lies beyond it.
Matrix posteriors(const CellCounts& cell, const Grid& grid, const VectorView& mass,
                  double tail, bool discrete);

}  // namespace graunt

#endif
