#ifndef GRAUNT_CORE_COMBINE_LINK_H
#define GRAUNT_CORE_COMBINE_LINK_H

#include "combine_cover.h"

namespace graunt {

/// How the linear predictors eta of the cells in a count make the count's own, theta.
/// R knows these by their order.
enum class Pooling {
  kRate,         ///< exp(theta) = sum w exp(eta)
  kProbability,  ///< logistic(theta) = sum w logistic(eta), with sum w = 1
  kLoglinear     ///< exp(theta) = sum w exp(eta / 2) / sum w exp(-eta / 2)
};

/// Counts as weighted sums over rows of a design. Cells that the formula cannot tell
/// apart share one row. Every count has an entry with positive weight.
struct Mixture {
  Lists rows;
  VectorView weight;  ///< one per entry of `rows`
  Pooling pooling;
};

/// Each count's theta, and three numbers per entry. With x the entry's row of the design,
///
///     gradient of theta  g = sum slope x
///     Hessian of theta     = sum curvature x x' + (g s' + s g') / 2,  s = sum cross x
struct Pooled {
  Vector theta;
  Vector slope;
  Vector curvature;
  Vector cross;
};

Pooled pool_cells(const Mixture& mixture, const Vector& eta, const Runtime& runtime);

/// For each count, the sum of its rows of `design` times `weight`: one row per count.
Matrix sum_rows(const Lists& rows, const Eigen::Ref<const Vector>& weight,
                const MatrixView& design, Index first, Index count);

}  // namespace graunt

#endif
