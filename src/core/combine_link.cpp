#include "combine_link.h"

namespace graunt {
namespace {

constexpr Index kCountsPerTask = 2048;

/// Writes each entry's share of sum w exp(power eta), and returns the sum's logarithm.
double share_out(const Mixture& mixture, const Vector& eta, Index i, double power,
                 Vector& share) {
  const Lists& rows = mixture.rows;
  double largest = -kInfinity;
  for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
    if (mixture.weight[k] > 0.0) {
      largest = std::max(largest, power * eta[rows.item[k]]);
    }
  }
  for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
    share[k] =
        mixture.weight[k] * std::exp(std::min(0.0, power * eta[rows.item[k]] - largest));
  }
  auto own = share.segment(rows.start[i], rows.length(i));
  const double sum = own.sum();
  own /= sum;
  return largest + std::log(sum);
}

void pool_rate(const Mixture& mixture, const Vector& eta, Index i, Pooled& out) {
  out.theta[i] = share_out(mixture, eta, i, 1.0, out.slope);
  for (int k = mixture.rows.start[i]; k < mixture.rows.start[i + 1]; ++k) {
    out.curvature[k] = out.slope[k];
    out.cross[k] = -out.slope[k];
  }
}

void pool_loglinear(const Mixture& mixture, const Vector& eta, Index i, Pooled& out) {
  out.theta[i] = share_out(mixture, eta, i, 0.5, out.slope) -
                 share_out(mixture, eta, i, -0.5, out.cross);
  for (int k = mixture.rows.start[i]; k < mixture.rows.start[i + 1]; ++k) {
    const double of_dead = out.slope[k];
    const double of_living = out.cross[k];
    out.slope[k] = (of_dead + of_living) / 2.0;
    out.curvature[k] = (of_dead - of_living) / 4.0;
    out.cross[k] = (of_living - of_dead) / 2.0;
  }
}

void pool_probability(const Mixture& mixture, const Vector& eta, Index i, Pooled& out) {
  const Lists& rows = mixture.rows;
  double dead = 0.0;
  double living = 0.0;
  for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
    // Bounded so that neither probability rounds to zero.
    const double odds = std::exp(std::clamp(eta[rows.item[k]], -600.0, 600.0));
    const double p = 1.0 / (1.0 + odds);
    const double q = odds * p;
    dead += mixture.weight[k] * q;
    living += mixture.weight[k] * p;
    out.slope[k] = mixture.weight[k] * q * p;
    out.curvature[k] = out.slope[k] * (p - q);
  }
  out.theta[i] = std::log(dead / living);
  for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
    out.slope[k] /= dead * living;
    out.curvature[k] /= dead * living;
    out.cross[k] = (dead - living) * out.slope[k];
  }
}

}  // namespace

Pooled pool_cells(const Mixture& mixture, const Vector& eta, const Runtime& runtime) {
  const Index counts = mixture.rows.size();
  const Index entries = mixture.weight.size();
  Pooled out{Vector(counts), Vector(entries), Vector(entries), Vector(entries)};
  const auto pool = mixture.pooling == Pooling::kRate          ? pool_rate
                    : mixture.pooling == Pooling::kProbability ? pool_probability
                                                               : pool_loglinear;
  const Index tasks = (counts + kCountsPerTask - 1) / kCountsPerTask;
  parallel_for(tasks, 512, runtime, [&](Index task) {
    const Index last = std::min(counts, (task + 1) * kCountsPerTask);
    for (Index i = task * kCountsPerTask; i < last; ++i) {
      pool(mixture, eta, i, out);
    }
  });
  return out;
}

Matrix sum_rows(const Lists& rows, const Eigen::Ref<const Vector>& weight,
                const MatrixView& design, Index first, Index count) {
  Matrix sums(count, design.cols());
  for (Index j = 0; j < design.cols(); ++j) {
    for (Index i = 0; i < count; ++i) {
      double sum = 0.0;
      for (int k = rows.start[first + i]; k < rows.start[first + i + 1]; ++k) {
        sum += weight[k] * design(rows.item[k], j);
      }
      sums(i, j) = sum;
    }
  }
  return sums;
}

}  // namespace graunt
