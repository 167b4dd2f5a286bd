#ifndef GRAUNT_CORE_COMBINE_FIT_H
#define GRAUNT_CORE_COMBINE_FIT_H

#include "aliasing.h"
#include "combine_link.h"
#include "newton.h"

namespace graunt {

/// The observed counts. With pooling `kRate` they are Poisson with mean size exp(theta);
/// otherwise binomial, out of `size`, with log odds theta. A count of size 0 is ignored.
struct Counts {
  VectorView observed;
  VectorView size;
  /// Empty, or for each count the margin, from 0, whose total is fixed by design. The
  /// counts of a margin are then multinomial.
  IntVectorView margin;
};

/// Judges the design after averaging its rows within each count by the mixture's weights,
/// and centring them within each fixed margin.
Aliasing find_estimable(const MatrixView& design, const Mixture& mixture,
                        const Counts& counts, const Runtime& runtime);

/// The likelihood of Fellingham and Tolley, as minus half the deviance. Its parameters
/// are those of the kept columns in the aliasing's basis, where the problem is well
/// conditioned however the columns are scaled.
class CombinedLikelihood {
 public:
  CombinedLikelihood(const MatrixView& design, const VectorView& offset,
                     const Aliasing& aliasing, const Mixture& mixture,
                     const Counts& counts, const Runtime& runtime);

  /// The value, the score and the exact Hessian.
  Evaluation operator()(const Vector& parameters) const;
  /// Weighted least squares of the counts' own links on the averaged design.
  Vector start() const;
  Vector expected(const Vector& parameters) const;
  double total() const { return counts_.observed.sum(); }
  /// Turns parameters into coefficients of the kept columns.
  const Matrix& basis() const { return basis_; }

 private:
  Pooled pool(const Vector& parameters) const;
  Vector means(const Vector& theta) const;
  Vector margin_sums(const Vector& values) const;
  Vector score(const Pooled& pooled, const Vector& residual) const;
  Matrix information(const Pooled& pooled, const Vector& variance,
                     const Vector& residual) const;
  bool is_binomial() const { return mixture_.pooling != Pooling::kRate; }
  bool has_margins() const { return counts_.margin.size() > 0; }

  Matrix basis_;
  Matrix design_;  ///< transposed: one column per row of the design
  VectorView offset_;
  const Mixture& mixture_;
  const Counts& counts_;
  const Runtime& runtime_;
};

struct CombinedFit {
  Vector coefficients;  ///< of the kept columns, as are the next three
  Matrix root;          ///< see `covariance_root()`
  Vector score;
  Vector next_step;
  Vector expected;
  double deviance;
  int iterations;
  bool converged;
};

CombinedFit fit_combined(const CombinedLikelihood& likelihood);

}  // namespace graunt

#endif
