#ifndef GRAUNT_CORE_ALIASING_H
#define GRAUNT_CORE_ALIASING_H

#include <vector>

#include "algebra.h"

namespace graunt {

/// Replaces the square upper-triangular `factor` by the R of the QR decomposition of
/// `factor` stacked on `rows`. A tall matrix can so be factored without being stored.
void absorb_rows(Matrix& factor, const Matrix& rows);

/// Which columns of a design are combinations of those before them.
struct Aliasing {
  std::vector<Index> kept;
  /// Column j of the design equals its kept columns times column j of this.
  Matrix combination;
  /// Upper triangular. The kept columns times this are orthonormal.
  Matrix basis;
};

/// `factor` is the design's R. A column is dropped when what the earlier ones leave of it
/// is less than 1e-9 of its `size`. That is normally its norm; a design of averages
/// passes the norm before averaging, so that a column which cancels to rounding error is
/// dropped.
Aliasing find_aliasing(const Matrix& factor, const Vector& size);

}  // namespace graunt

#endif
