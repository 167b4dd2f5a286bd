#ifndef GRAUNT_CORE_LATENT_LIKELIHOOD_H
#define GRAUNT_CORE_LATENT_LIKELIHOOD_H

#include "latent_counts.h"

namespace graunt {

/// Each unit's likelihood on a grid, over its maximum there. Only the run of points where
/// that exceeds 1e-14 is kept, which for a large unit is a few.
class Likelihoods {
 public:
  Likelihoods() = default;
  Likelihoods(const CellCounts& cell, const Grid& grid);

  Index units() const { return static_cast<Index>(runs_.size()); }
  Index first(Index j) const { return runs_[j].first; }
  Index peak(Index j) const { return runs_[j].peak; }
  VectorView run(Index j) const {
    return {values_.data() + runs_[j].offset, runs_[j].size};
  }

  double operator()(Index j, Index k) const {
    const Run& own = runs_[j];
    return k >= own.first && k < own.first + own.size
               ? values_[own.offset + k - own.first]
               : 0.0;
  }

  /// Unit j's marginal likelihood, on the same scale. It is never zero.
  double marginal(Index j, const Eigen::Ref<const Vector>& mass) const {
    return std::max(1e-290, run(j).dot(mass.segment(first(j), runs_[j].size)));
  }

  /// The log-likelihood's gradient in the masses. Times the masses, it is the sum of the
  /// units' posteriors.
  void gradient(const Eigen::Ref<const Vector>& weight,
                const Eigen::Ref<const Vector>& mass, Eigen::Ref<Vector> result) const;

  double loglik(const Eigen::Ref<const Vector>& weight,
                const Eigen::Ref<const Vector>& mass) const;

 private:
  struct Run {
    int first;
    int size;
    int peak;
    Index offset;
    double log_scale;
  };

  std::vector<Run> runs_;
  Vector values_;
};

}  // namespace graunt

#endif
