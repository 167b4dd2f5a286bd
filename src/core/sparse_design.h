#ifndef GRAUNT_CORE_SPARSE_DESIGN_H
#define GRAUNT_CORE_SPARSE_DESIGN_H

#include <Eigen/SparseCore>

#include "aliasing.h"

namespace graunt {

using SparseDesign = Eigen::SparseMatrix<double, Eigen::RowMajor, int>;

/// X' diag(weight) X, in a time that follows the nonzeros of X.
Matrix weighted_gram(const SparseDesign& design, const Vector& weight);

/// A design made ready for Newton's method.
struct PreparedDesign {
  /// `basis` is the identity, and is left empty, unless the kept columns are so nearly
  /// dependent that they need it.
  Aliasing aliasing;
  /// The kept columns, times the basis.
  SparseDesign design;
};

/// Finds the aliased columns among the rows whose `used` is 1, and not 0.
PreparedDesign prepare_design(const SparseDesign& design, const Vector& used,
                              const Runtime& runtime);

}  // namespace graunt

#endif
