#include "latent_cell.h"

#include "latent_likelihood.h"
#include "smoother.h"

namespace graunt {
namespace {

constexpr double kStep = 0.01;
constexpr double kTolerance = 1e-6;
constexpr int kMostIterations = 20000;
constexpr double kWidestMargin = 8.0;

/// A grid that passes, by `margin`, every link that the counts insist on.
Grid grid_around(const CellCounts& cell, double margin) {
  double low = cell.pooled_link();
  double high = low;
  for (Index j = 0; j < cell.units(); ++j) {
    if (cell.information(j) > 0.0) {
      const double own = cell.link(cell.deaths[j], cell.size[j]);
      const double doubt = 2.0 / std::sqrt(cell.information(j));
      low = std::min(low, own + doubt);
      high = std::max(high, own - doubt);
    }
  }
  const double first = std::floor((low - margin) / kStep);
  return {first * kStep, kStep,
          static_cast<Index>(std::ceil((high + margin) / kStep) - first) + 1};
}

Latent iterate(const CellCounts& cell, const Grid& grid, double lambda) {
  const Likelihoods likelihoods(cell, grid);
  const Vector gaps = Vector::Ones(grid.size - 1);
  Smoother smoother(Vector::Ones(grid.size), 2);
  smoother.penalise(1, 2.0 * lambda, gaps);
  smoother.penalise(2, square(lambda), gaps);
  smoother.factorise();
  const Vector share = cell.weight / cell.weight.sum();
  Latent fit{grid, Vector::Constant(grid.size, 1.0 / static_cast<double>(grid.size))};
  Vector next(grid.size);
  fit.converged = false;
  while (!fit.converged && fit.iterations < kMostIterations) {
    likelihoods.gradient(share, fit.mass, next);
    next.array() *= fit.mass.array();
    smoother.solve(next);
    // Equation 10 can dip below zero beside an edge, and denormal numbers are slow.
    next = next.cwiseMax(1e-200);
    fit.converged = (next - fit.mass).cwiseAbs().maxCoeff() < kTolerance;
    fit.mass.swap(next);
    ++fit.iterations;
  }
  fit.mass /= fit.mass.sum();
  fit.loglik = likelihoods.loglik(cell.weight, fit.mass);
  return fit;
}

}  // namespace

Latent smoothed_em(const CellCounts& cell, const Grid& grid, double lambda) {
  if (!std::isfinite(cell.pooled_link())) {
    return {};
  }
  if (grid.size > 0) {
    return iterate(cell, grid, lambda);
  }
  double margin = std::clamp(12.0 * std::sqrt(lambda) * kStep, 0.75, kWidestMargin);
  while (true) {
    Latent fit = iterate(cell, grid_around(cell, margin), lambda);
    const double edge = std::max(fit.mass[0], fit.mass[fit.grid.size - 1]);
    margin *= 2.0;
    if (edge < 1e-3 * fit.mass.maxCoeff() || margin > kWidestMargin) {
      return fit;
    }
  }
}

}  // namespace graunt
