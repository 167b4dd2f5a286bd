#ifndef GRAUNT_CORE_SMOOTHER_H
#define GRAUNT_CORE_SMOOTHER_H

#include "algebra.h"

namespace graunt {

/// Whittaker's smoother: solves (W + P) x = b, where W is diagonal and P is a sum of
/// squared differences. Time and memory are linear in the size.
class Smoother {
 public:
  /// No difference may span more than `reach` places.
  Smoother(const Vector& weights, Index reach);

  /// Adds `lambda` times the squared first or second differences of the points `first`,
  /// `first + stride` and so on, which lie `gaps` apart. An infinite gap cuts the link.
  void penalise(int order, double lambda, const Vector& gaps, Index first = 0,
                Index stride = 1);

  /// W + P in full. Only before `factorise()`.
  Matrix dense() const;

  /// Must follow the penalties, and precede all below.
  void factorise();

  double log_determinant() const { return -band_.row(0).array().log().sum(); }

  void solve(Vector& x) const;

  /// Solves for each row of a matrix expression, in place.
  template <typename Rows>
  void solve_rows(Rows&& x) const {
    const Index size = band_.cols();
    for (Index i = 0; i < size; ++i) {
      for (Index k = 1; k < band_.rows() && i + k < size; ++k) {
        x.col(i + k) -= band_(k, i) * x.col(i);
      }
    }
    x.col(size - 1) *= band_(0, size - 1);
    for (Index i = size - 2; i >= 0; --i) {
      x.col(i) = band_(0, i) * x.col(i) - band_(1, i) * x.col(i + 1);
      for (Index k = 2; k < band_.rows() && i + k < size; ++k) {
        x.col(i) -= band_(k, i) * x.col(i + k);
      }
    }
  }

 private:
  /// Element (k, i) is the matrix's (i + k, i). Once factorised as L D L', the first row
  /// is the inverse of D and the others are L.
  Matrix band_;
};

/// A kernel with positive weights and a standard deviation of `sd` steps, which keeps
/// sums: (I + sd^2 / 4 D'D)^-2.
class Kernel {
 public:
  Kernel(double sd, const Vector& gaps);

  template <typename Rows>
  void smooth_rows(Rows&& x) const {
    half_.solve_rows(x);
    half_.solve_rows(x);
  }

 private:
  Smoother half_;
};

}  // namespace graunt

#endif
