#include "aliasing.h"

#include <Eigen/QR>

namespace graunt {

void absorb_rows(Matrix& factor, const Matrix& rows) {
  Matrix stacked(factor.rows() + rows.rows(), factor.cols());
  stacked << factor, rows;
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> in_place(stacked);
  factor = stacked.topRows(factor.cols()).triangularView<Eigen::Upper>();
}

Aliasing find_aliasing(const Matrix& factor, const Vector& size) {
  const Index columns = factor.cols();
  Matrix orthonormal(columns, columns);
  Matrix coordinates = Matrix::Zero(columns, columns);
  Aliasing result;
  Index rank = 0;
  for (Index j = 0; j < columns; ++j) {
    Vector rest = factor.col(j);
    // Gram-Schmidt needs a second pass to be accurate.
    for (int pass = 0; pass < 2; ++pass) {
      for (Index k = 0; k < rank; ++k) {
        const double along = orthonormal.col(k).dot(rest);
        rest -= along * orthonormal.col(k);
        coordinates(k, j) += along;
      }
    }
    if (rest.norm() > 1e-9 * size[j]) {
      coordinates(rank, j) = rest.norm();
      orthonormal.col(rank++) = rest.normalized();
      result.kept.push_back(j);
    }
  }
  Matrix triangle(rank, rank);
  for (Index k = 0; k < rank; ++k) {
    triangle.col(k) = coordinates.col(result.kept[k]).head(rank);
  }
  result.basis = Matrix::Identity(rank, rank);
  result.combination = coordinates.topRows(rank);
  if (rank > 0) {
    triangle.triangularView<Eigen::Upper>().solveInPlace(result.basis);
    triangle.triangularView<Eigen::Upper>().solveInPlace(result.combination);
  }
  return result;
}

}  // namespace graunt
