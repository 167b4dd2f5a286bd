#include "sparse_design.h"

#include <vector>

namespace graunt {
namespace {

/// Cross-products serve when every column keeps this share of its squared length.
constexpr double kClear = 1e-7;
/// Beyond this many operations QR is too slow, and cross-products must serve.
constexpr double kLargestQr = 2e10;

struct Screened {
  Aliasing aliasing;
  double least_share = 1.0;  ///< over the columns that are not all zero
};

/// Cholesky's method, passing over the columns that the earlier ones explain.
Screened screen(const Matrix& gram, const Runtime& runtime) {
  const Index columns = gram.cols();
  Matrix factor = Matrix::Zero(columns, columns);
  Screened result;
  std::vector<Index>& kept = result.aliasing.kept;
  for (Index j = 0; j < columns; ++j) {
    const auto rank = static_cast<Index>(kept.size());
    const double rest = gram(j, j) - factor.col(j).head(rank).squaredNorm();
    if (gram(j, j) > 0.0) {
      result.least_share = std::min(result.least_share, rest / gram(j, j));
    }
    if (rest > 1e-11 * gram(j, j)) {
      for (Index k = j; k < columns; ++k) {
        factor(rank, k) =
            (gram(k, j) - factor.col(j).head(rank).dot(factor.col(k).head(rank))) /
            std::sqrt(rest);
      }
      kept.push_back(j);
    }
    if (j % 64 == 63) {
      runtime.poll();
    }
  }
  const auto rank = static_cast<Index>(kept.size());
  Matrix& combination = result.aliasing.combination;
  combination = Matrix::Zero(rank, columns);
  Matrix triangle(rank, rank);
  std::vector<bool> is_kept(columns);
  for (Index k = 0; k < rank; ++k) {
    triangle.col(k) = factor.col(kept[k]).head(rank);
    combination(k, kept[k]) = 1.0;
    is_kept[kept[k]] = true;
  }
  for (Index j = 0; j < columns; ++j) {
    if (!is_kept[j] && rank > 0) {
      combination.col(j) =
          triangle.triangularView<Eigen::Upper>().solve(factor.col(j).head(rank));
    }
  }
  return result;
}

Aliasing aliasing_by_qr(const SparseDesign& design, const Vector& used,
                        const Vector& size, const Runtime& runtime) {
  Matrix factor = Matrix::Zero(design.cols(), design.cols());
  const Index block = std::max<Index>(1024, 4 * design.cols());
  for (Index first = 0; first < design.rows(); first += block) {
    const Index count = std::min(block, design.rows() - first);
    const Matrix rows = design.middleRows(first, count);
    absorb_rows(factor, used.segment(first, count).asDiagonal() * rows);
    runtime.poll();
  }
  return find_aliasing(factor, size);
}

}  // namespace

Matrix weighted_gram(const SparseDesign& design, const Vector& weight) {
  Matrix gram = Matrix::Zero(design.cols(), design.cols());
  const int* start = design.outerIndexPtr();
  const int* column = design.innerIndexPtr();
  const double* value = design.valuePtr();
  for (Index i = 0; i < design.rows(); ++i) {
    for (int a = start[i]; a < start[i + 1]; ++a) {
      const double scaled = weight[i] * value[a];
      double* upper = gram.col(column[a]).data();
      for (int b = start[i]; b <= a; ++b) {
        upper[column[b]] += scaled * value[b];
      }
    }
  }
  return gram.selfadjointView<Eigen::Upper>();
}

PreparedDesign prepare_design(const SparseDesign& design, const Vector& used,
                              const Runtime& runtime) {
  const Matrix gram = weighted_gram(design, used);
  Screened screened = screen(gram, runtime);
  Aliasing& aliasing = screened.aliasing;
  const Vector size = gram.diagonal().cwiseSqrt();
  const double work =
      static_cast<double>(design.rows()) * square(static_cast<double>(design.cols()));
  bool needs_basis = false;
  if (screened.least_share < kClear && work < kLargestQr) {
    aliasing = aliasing_by_qr(design, used, size, runtime);
    for (Index k = 0; k < aliasing.basis.cols(); ++k) {
      needs_basis = needs_basis ||
                    square(aliasing.basis(k, k) * size[aliasing.kept[k]]) > 1.0 / kClear;
    }
  }
  const auto rank = static_cast<Index>(aliasing.kept.size());
  if (!needs_basis) {
    aliasing.basis.resize(0, 0);
    if (rank == design.cols()) {
      return {aliasing, design};
    }
  }
  SparseDesign selector(design.cols(), rank);
  for (Index k = 0; k < rank; ++k) {
    selector.insert(aliasing.kept[k], k) = 1.0;
  }
  SparseDesign kept = design * selector;
  if (needs_basis) {
    kept = Matrix(kept * aliasing.basis).sparseView();
  }
  kept.makeCompressed();
  return {aliasing, kept};
}

}  // namespace graunt
