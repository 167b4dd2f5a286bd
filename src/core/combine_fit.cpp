#include "combine_fit.h"

#include <vector>

namespace graunt {
namespace {

constexpr Index kBlock = 1024;
/// Blocks are added up in this many lanes, whatever the number of threads.
constexpr Index kLanes = 8;

/// Calls `body(first, count, lane)` for consecutive blocks of [0, size). Calls that share
/// a lane come in order, and never at once.
template <typename Body>
void for_blocks(Index size, const Runtime& runtime, const Body& body) {
  parallel_for((size + kBlock - 1) / kBlock, kLanes, runtime, [&](Index block) {
    body(block * kBlock, std::min(kBlock, size - block * kBlock), block % kLanes);
  });
}

Index margin_count(const Counts& counts) {
  return counts.margin.size() > 0 ? counts.margin.maxCoeff() + 1 : 0;
}

}  // namespace

Aliasing find_estimable(const MatrixView& design, const Mixture& mixture,
                        const Counts& counts, const Runtime& runtime) {
  const Index columns = design.cols();
  const Lists& rows = mixture.rows;
  Vector weight = Vector::Zero(mixture.weight.size());
  Vector use = Vector::Zero(design.rows());
  for (Index i = 0; i < rows.size(); ++i) {
    const double total = mixture.weight.segment(rows.start[i], rows.length(i)).sum();
    for (int k = rows.start[i]; k < rows.start[i + 1] && counts.size[i] > 0.0; ++k) {
      weight[k] = mixture.weight[k] / total;
      use[rows.item[k]] += weight[k];
    }
  }
  // Differences from any one count of a margin span the same space as centred rows.
  std::vector<Index> anchor(margin_count(counts));
  for (Index i = 0; i < counts.margin.size(); ++i) {
    if (counts.size[i] > 0.0) {
      anchor[counts.margin[i]] = i;
    }
  }
  Matrix anchors(static_cast<Index>(anchor.size()), columns);
  for (Index g = 0; g < anchors.rows(); ++g) {
    anchors.row(g) = sum_rows(rows, weight, design, anchor[g], 1);
  }
  std::vector<Matrix> factors(std::min(kLanes, rows.size() / kBlock + 1),
                              Matrix::Zero(columns, columns));
  for_blocks(rows.size(), runtime, [&](Index first, Index count, Index lane) {
    Matrix block = sum_rows(rows, weight, design, first, count);
    for (Index i = 0; i < count && anchors.rows() > 0; ++i) {
      if (counts.size[first + i] > 0.0) {
        block.row(i) -= anchors.row(counts.margin[first + i]);
      }
    }
    absorb_rows(factors[lane], block);
  });
  for (std::size_t lane = 1; lane < factors.size(); ++lane) {
    absorb_rows(factors[0], factors[lane]);
  }
  Vector size(columns);
  for (Index j = 0; j < columns; ++j) {
    size[j] = std::sqrt(design.col(j).cwiseAbs2().dot(use));
  }
  return find_aliasing(factors[0], size);
}

CombinedLikelihood::CombinedLikelihood(const MatrixView& design, const VectorView& offset,
                                       const Aliasing& aliasing, const Mixture& mixture,
                                       const Counts& counts, const Runtime& runtime)
    // With this factor, a unit step moves a typical theta by 1.
    : basis_(aliasing.basis * std::sqrt(static_cast<double>(counts.size.size()))),
      design_(basis_.cols(), design.rows()),
      offset_(offset),
      mixture_(mixture),
      counts_(counts),
      runtime_(runtime) {
  for_blocks(design.rows(), runtime, [&](Index first, Index count, Index) {
    Matrix kept(count, basis_.cols());
    for (Index k = 0; k < kept.cols(); ++k) {
      kept.col(k) = design.col(aliasing.kept[k]).segment(first, count);
    }
    design_.middleCols(first, count).noalias() = basis_.transpose() * kept.transpose();
  });
}

Pooled CombinedLikelihood::pool(const Vector& parameters) const {
  return pool_cells(mixture_, design_.transpose() * parameters + offset_, runtime_);
}

Vector CombinedLikelihood::margin_sums(const Vector& values) const {
  Vector sums = Vector::Zero(margin_count(counts_));
  for (Index i = 0; i < counts_.margin.size(); ++i) {
    sums[counts_.margin[i]] += values[i];
  }
  return sums;
}

Vector CombinedLikelihood::means(const Vector& theta) const {
  Vector mean(theta.size());
  for (Index i = 0; i < theta.size(); ++i) {
    const double size = counts_.size[i];
    mean[i] = size > 0.0
                  ? size * (is_binomial() ? logistic(theta[i]) : std::exp(theta[i]))
                  : 0.0;
  }
  const Vector total = margin_sums(counts_.observed);
  const Vector unscaled = margin_sums(mean);
  for (Index i = 0; i < counts_.margin.size(); ++i) {
    const int g = counts_.margin[i];
    mean[i] *= total[g] > 0.0 ? total[g] / unscaled[g] : 0.0;
  }
  return mean;
}

Vector CombinedLikelihood::expected(const Vector& parameters) const {
  return means(pool(parameters).theta);
}

Vector CombinedLikelihood::score(const Pooled& pooled, const Vector& residual) const {
  const Lists& rows = mixture_.rows;
  Vector weight = Vector::Zero(design_.cols());
  for (Index i = 0; i < rows.size(); ++i) {
    for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
      weight[rows.item[k]] += residual[i] * pooled.slope[k];
    }
  }
  return design_ * weight;
}

// The sum over counts of variance g g' - residual (Hessian of theta); see `Pooled`.
Matrix CombinedLikelihood::information(const Pooled& pooled, const Vector& variance,
                                       const Vector& residual) const {
  const Lists& rows = mixture_.rows;
  const Index size = design_.rows();
  Vector diagonal = Vector::Zero(design_.cols());
  std::vector<Index> mixed;
  Matrix margin_gradient = Matrix::Zero(size, margin_count(counts_));
  for (Index i = 0; i < rows.size(); ++i) {
    const bool is_mixed = rows.length(i) > 1;
    if (is_mixed) {
      mixed.push_back(i);
    }
    for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
      diagonal[rows.item[k]] +=
          is_mixed ? -residual[i] * pooled.curvature[k] : variance[i];
      if (has_margins()) {
        margin_gradient.col(counts_.margin[i]) +=
            variance[i] * pooled.slope[k] * design_.col(rows.item[k]);
      }
    }
  }
  const Index blocks = std::max(design_.cols(), rows.size()) / kBlock + 1;
  std::vector<Matrix> lanes(std::min(kLanes, blocks), Matrix::Zero(size, size));
  for_blocks(design_.cols(), runtime_, [&](Index first, Index count, Index lane) {
    const Matrix weighted =
        design_.middleCols(first, count) * diagonal.segment(first, count).asDiagonal();
    lanes[lane].noalias() += weighted * design_.middleCols(first, count).transpose();
  });
  const auto add_mixed = [&](Index first, Index count, Index lane) {
    Matrix left = Matrix::Zero(size, count);
    Matrix right = Matrix::Zero(size, count);
    for (Index c = 0; c < count; ++c) {
      const Index i = mixed[first + c];
      for (int k = rows.start[i]; k < rows.start[i + 1]; ++k) {
        left.col(c) += pooled.slope[k] * design_.col(rows.item[k]);
        right.col(c) += (variance[i] * pooled.slope[k] - residual[i] * pooled.cross[k]) *
                        design_.col(rows.item[k]);
      }
    }
    lanes[lane].noalias() += left * right.transpose();
  };
  for_blocks(static_cast<Index>(mixed.size()), runtime_, add_mixed);
  Matrix total = Matrix::Zero(size, size);
  for (const Matrix& lane : lanes) {
    total += lane;
  }
  if (has_margins()) {
    margin_gradient *=
        margin_sums(variance).cwiseMax(1e-300).cwiseSqrt().cwiseInverse().asDiagonal();
    total.noalias() -= margin_gradient * margin_gradient.transpose();
  }
  return (total + total.transpose()) / 2.0;
}

Evaluation CombinedLikelihood::operator()(const Vector& parameters) const {
  const Pooled pooled = pool(parameters);
  const Vector mean = means(pooled.theta);
  Vector residual = counts_.observed - mean;
  Vector variance = mean;
  double value = 0.0;
  for (Index i = 0; i < mean.size(); ++i) {
    value -= half_deviance(counts_.observed[i], mean[i]);
    if (is_binomial()) {
      const double survive = logistic(-pooled.theta[i]);
      const double living = counts_.size[i] - counts_.observed[i];
      value -= half_deviance(living, counts_.size[i] * survive);
      variance[i] *= survive;
      residual[i] = counts_.observed[i] * survive - living * logistic(pooled.theta[i]);
    }
  }
  if (!std::isfinite(value)) {
    return {};
  }
  return {value, score(pooled, residual), information(pooled, variance, residual)};
}

Vector CombinedLikelihood::start() const {
  const Index count = counts_.size.size();
  const Pooled pooled = pool(Vector::Zero(design_.rows()));
  Vector weight = Vector::Zero(count);
  Vector gap = Vector::Zero(count);
  // Half a death keeps an empty count finite; less when the counts are themselves small.
  const double extra = std::min(0.5, 0.5 * counts_.observed.mean() + 1e-12);
  for (Index i = 0; i < count; ++i) {
    if (counts_.size[i] > 0.0) {
      const double events = counts_.observed[i] + extra;
      const double others =
          is_binomial() ? counts_.size[i] - counts_.observed[i] + extra : counts_.size[i];
      weight[i] = is_binomial() ? events * others / (events + others) : events;
      gap[i] = std::log(events / others) - pooled.theta[i];
    }
  }
  const Vector total = margin_sums(weight);
  const Vector shift = margin_sums(weight.cwiseProduct(gap));
  for (Index i = 0; i < counts_.margin.size(); ++i) {
    gap[i] -= weight[i] > 0.0 ? shift[counts_.margin[i]] / total[counts_.margin[i]] : 0.0;
  }
  Matrix normal = information(pooled, weight, Vector::Zero(count));
  normal.diagonal() *= 1.0 + 1e-10;
  const Vector solution =
      covariance_from(normal) * score(pooled, weight.cwiseProduct(gap));
  return solution.allFinite() ? solution : Vector::Zero(solution.size());
}

CombinedFit fit_combined(const CombinedLikelihood& likelihood) {
  const Optimum best = maximise(std::cref(likelihood), likelihood.start(),
                                {200, tolerance_for(likelihood.total()), 5.0});
  const Matrix& basis = likelihood.basis();
  const Index size = basis.cols();
  const bool usable = std::isfinite(best.at.value);
  const Matrix root = usable ? covariance_root(best.at.information)
                             : Matrix::Constant(size, size, kMissing);
  Vector score = usable ? best.at.score : Vector::Constant(size, kMissing);
  basis.triangularView<Eigen::Upper>().transpose().solveInPlace(score);
  return {basis * best.parameters,
          basis * root,
          score,
          basis * best.next_step,
          likelihood.expected(best.parameters),
          -2.0 * best.at.value,
          best.iterations,
          best.converged};
}

}  // namespace graunt
