#include "latent_npmle.h"

#include <Eigen/Cholesky>

#include "latent_likelihood.h"

namespace graunt {
namespace {

using Points = std::vector<Index>;

constexpr double kTolerance = 1e-8;
constexpr int kMostIterations = 500;

/// The maximum has no mass beyond the units' own estimates. Where one of those is
/// infinite, the grid goes on until that unit expects a hundredth of a death.
Grid spanning_grid(const CellCounts& cell) {
  double low = cell.pooled_link();
  double high = low;
  for (Index j = 0; j < cell.units(); ++j) {
    const double least = std::min(0.01, cell.size[j] / 4.0);
    double dead = cell.deaths[j] > 0.0 ? cell.deaths[j] : least;
    if (cell.binomial && dead >= cell.size[j]) {
      dead = cell.size[j] - least;
    }
    const double own = cell.link(dead, cell.size[j]);
    low = std::min(low, own);
    high = cell.deaths[j] > 0.0 ? std::max(high, own) : high;
  }
  const double step = std::max(0.002, (high - low) / 1000.0);
  return {low - (cell.deaths.minCoeff() > 0.0 ? 2.0 * step : 0.0), step,
          static_cast<Index>((high - low) / step) + 6};
}

/// Minimises x' H x / 2 - b' x over x >= 0, by active sets, from a feasible x.
Vector nonnegative_minimum(const Matrix& h, const Vector& b, Vector x) {
  Eigen::Array<bool, Eigen::Dynamic, 1> free = x.array() > 0.0;
  for (Index round = 0; round < 10 * x.size(); ++round) {
    const Vector kept = free.cast<double>();
    Matrix system = kept.asDiagonal() * h * kept.asDiagonal();
    system.diagonal() += Vector::Ones(x.size()) - kept + 1e-12 * h.diagonal();
    const Vector step = system.ldlt().solve(kept.cwiseProduct(b - h * x));
    Index blocked = 0;
    const double length = (step.array() < 0.0)
                              .select(-x.array() / step.array(), kInfinity)
                              .minCoeff(&blocked);
    x = (x + std::min(length, 1.0) * step).cwiseMax(0.0);
    if (length < 1.0) {
      x[blocked] = 0.0;
      free[blocked] = false;
      continue;
    }
    Index best = 0;
    if (free.select(0.0, (b - h * x).array()).maxCoeff(&best) < kTolerance / 100.0) {
      break;
    }
    free[best] = true;
  }
  return x;
}

/// The points with mass, and those at which adding some would gain most.
Points candidates(const Vector& mass, const Vector& gradient) {
  Points points;
  const Index last = mass.size() - 1;
  for (Index k = 0; k <= last; ++k) {
    const bool peak = (k == 0 || gradient[k] > gradient[k - 1]) &&
                      (k == last || gradient[k] >= gradient[k + 1]);
    if (mass[k] > 0.0 || (peak && gradient[k] > 1.0)) {
      points.push_back(k);
    }
  }
  return points;
}

/// One Newton step on the mean log-likelihood less the total mass, whose maximum has
/// a total of 1.
void improve(const Likelihoods& likelihoods, const Vector& share, const Points& points,
             Vector& mass) {
  const auto count = static_cast<Index>(points.size());
  Matrix ratio(likelihoods.units(), count);
  Vector now(count);
  for (Index j = 0; j < ratio.rows(); ++j) {
    const double marginal = likelihoods.marginal(j, mass);
    for (Index i = 0; i < count; ++i) {
      ratio(j, i) = likelihoods(j, points[i]) / marginal;
    }
  }
  for (Index i = 0; i < count; ++i) {
    now[i] = mass[points[i]];
  }
  const Vector step =
      nonnegative_minimum(ratio.transpose() * share.asDiagonal() * ratio,
                          2.0 * ratio.transpose() * share - Vector::Ones(count), now) -
      now;
  const Vector change = ratio * step;
  // A unit whose likelihood all but vanished would take many steps to recover.
  double length = std::min(1.0, 0.9 / std::max(1e-300, -change.minCoeff()));
  while (length > 1e-6 && share.dot((length * change).array().log1p().matrix()) <
                              length * step.sum() - 1e-15) {
    length /= 2.0;
  }
  for (Index i = 0; i < count; ++i) {
    mass[points[i]] = std::max(0.0, now[i] + length * step[i]);
  }
  mass /= mass.sum();
}

}  // namespace

Latent npmle(const CellCounts& cell, const Grid& grid) {
  if (!std::isfinite(cell.pooled_link())) {
    return {};
  }
  Latent fit;
  fit.grid = grid.size > 0 ? grid : spanning_grid(cell);
  const Likelihoods likelihoods(cell, fit.grid);
  fit.mass = Vector::Zero(fit.grid.size);
  for (Index j = 0; j < cell.units(); ++j) {
    if (likelihoods.marginal(j, fit.mass) < 0.05) {
      fit.mass[likelihoods.peak(j)] = 1.0;
    }
  }
  fit.mass /= fit.mass.sum();
  const Vector share = cell.weight / cell.weight.sum();
  Vector gradient(fit.grid.size);
  while (true) {
    likelihoods.gradient(share, fit.mass, gradient);
    fit.converged = gradient.maxCoeff() < 1.0 + kTolerance;
    if (fit.converged || fit.iterations == kMostIterations) {
      break;
    }
    improve(likelihoods, share, candidates(fit.mass, gradient), fit.mass);
    ++fit.iterations;
  }
  fit.loglik = likelihoods.loglik(cell.weight, fit.mass);
  return fit;
}

}  // namespace graunt
