#include "smoother.h"

#include <array>

namespace graunt {

Smoother::Smoother(const Vector& weights, Index reach)
    : band_(Matrix::Zero(std::max<Index>(reach, 1) + 1, weights.size())) {
  band_.row(0) = weights;
}

void Smoother::penalise(int order, double lambda, const Vector& gaps, Index first,
                        Index stride) {
  for (Index i = 0; i + order <= gaps.size(); ++i) {
    const double left = gaps[i];
    const double right = gaps[i + order - 1];
    if (std::isinf(left + right)) {
      continue;
    }
    const double scale = 2.0 / (left + right);
    const std::array<double, 3> difference =
        order == 1 ? std::array<double, 3>{-scale, scale, 0.0}
                   : std::array<double, 3>{scale / left, -scale / left - scale / right,
                                           scale / right};
    for (int j = 0; j <= order; ++j) {
      for (int k = j; k <= order; ++k) {
        band_((k - j) * stride, first + (i + j) * stride) +=
            lambda * difference[j] * difference[k];
      }
    }
  }
}

Matrix Smoother::dense() const {
  const Index size = band_.cols();
  Matrix full = Matrix::Zero(size, size);
  for (Index k = 0; k < std::min(size, band_.rows()); ++k) {
    full.diagonal(-k) = full.diagonal(k) = band_.row(k).head(size - k);
  }
  return full;
}

void Smoother::factorise() {
  const Index size = band_.cols();
  for (Index i = 0; i < size; ++i) {
    const double inverse = 1.0 / band_(0, i);
    const Index reach = std::min(band_.rows() - 1, size - 1 - i);
    for (Index k = 1; k <= reach; ++k) {
      const double factor = band_(k, i) * inverse;
      band_.col(i + k).head(reach - k + 1) -=
          factor * band_.col(i).segment(k, reach - k + 1);
      band_(k, i) = factor;
    }
    band_(0, i) = inverse;
  }
}

void Smoother::solve(Vector& x) const {
  const Index size = x.size();
  if (band_.rows() == 3) {
    // The inner loop of the smoothed EM, with the neighbours kept in registers.
    double near = 0.0;
    double far = 0.0;
    for (Index i = 0; i < size; ++i) {
      const double value = x[i] - near;
      near = far + band_(1, i) * value;
      far = band_(2, i) * value;
      x[i] = value * band_(0, i);
    }
    near = far = 0.0;
    for (Index i = size - 1; i >= 0; --i) {
      x[i] = (x[i] - band_(2, i) * far) - band_(1, i) * near;
      far = near;
      near = x[i];
    }
    return;
  }
  const auto reach = [&](Index i) { return std::min(band_.rows() - 1, size - 1 - i); };
  for (Index i = 0; i < size; ++i) {
    x.segment(i + 1, reach(i)) -= x[i] * band_.col(i).segment(1, reach(i));
  }
  for (Index i = size - 1; i >= 0; --i) {
    x[i] = x[i] * band_(0, i) -
           band_.col(i).segment(1, reach(i)).dot(x.segment(i + 1, reach(i)));
  }
}

Kernel::Kernel(double sd, const Vector& gaps) : half_(Vector::Ones(gaps.size() + 1), 1) {
  half_.penalise(1, square(sd) / 4.0, gaps);
  half_.factorise();
}

}  // namespace graunt
