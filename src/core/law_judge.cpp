#include "law_judge.h"

#include <Eigen/Eigenvalues>

namespace graunt {
namespace {

bool is_at(double value, double bound) {
  return std::isfinite(bound) && std::abs(value - bound) <= 1e-12 * std::abs(bound);
}

/// A standard error above this dwarfs all that is allowed: the data are silent.
double room_for(double estimate, Index i, const Search& search) {
  const auto scale = static_cast<Scale>(search.scale[i]);
  const double range = search.upper[i] - search.lower[i];
  const double size = std::abs(scale == Scale::kLog ? estimate : estimate - 1.0);
  return scale == Scale::kPlain ? range : std::min(range, 10.0 * size);
}

}  // namespace

PartialRoot partial_root(const Matrix& information) {
  const Index size = information.rows();
  if (size == 0 || !information.allFinite()) {
    return {Matrix(size, 0), Vector::Ones(size)};
  }
  const Vector scale = information.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
  const Eigen::SelfAdjointEigenSolver<Matrix> parts(scale.asDiagonal() * information *
                                                    scale.asDiagonal());
  const Index known = (parts.eigenvalues().array() > 1e-11).count();
  const Vector spread = parts.eigenvalues().tail(known).cwiseSqrt().cwiseInverse();
  return {
      scale.asDiagonal() * parts.eigenvectors().rightCols(known) * spread.asDiagonal(),
      parts.eigenvectors().leftCols(size - known).rowwise().squaredNorm()};
}

Judgement judge_estimates(const Vector& estimate, const std::vector<bool>& free,
                          const Matrix& information, const Search& search) {
  const Index size = estimate.size();
  Judgement judged{{}, std::vector<bool>(size), std::vector<bool>(size)};
  // The coefficients that are free and off their bounds, and their places in
  // `information`.
  std::vector<Index> inside;
  std::vector<Index> places;
  for (Index i = 0, place = 0; i < size; place += free[i++] ? 1 : 0) {
    judged.on_bound[i] = free[i] && (is_at(estimate[i], search.lower[i]) ||
                                     is_at(estimate[i], search.upper[i]));
    if (free[i] && !judged.on_bound[i]) {
      inside.push_back(i);
      places.push_back(place);
    }
  }
  const auto count = static_cast<Index>(inside.size());
  const PartialRoot parts = partial_root(Matrix::NullaryExpr(
      count, count, [&](Index j, Index k) { return information(places[j], places[k]); }));
  judged.root = Matrix::Zero(size, parts.root.cols());
  for (Index j = 0; j < count; ++j) {
    const Index i = inside[j];
    judged.root.row(i) = parts.root.row(j);
    judged.unidentified[i] = parts.unknown[j] > 1e-4 ||
                             parts.root.row(j).norm() > room_for(estimate[i], i, search);
  }
  return judged;
}

}  // namespace graunt
