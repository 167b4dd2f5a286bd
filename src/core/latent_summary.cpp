#include "latent_summary.h"

#include "latent_likelihood.h"

namespace graunt {
namespace {

/// `rank` is the latent distribution function at each point.
Vector describe(const Grid& grid, Vector mass, const Eigen::Ref<const Vector>& rank,
                double tail) {
  mass /= mass.sum();
  const Moments own = moments(grid, mass);
  Vector result(kPosteriorRows);
  result << own.mean, own.sd, quantile(grid, mass, tail),
      quantile(grid, mass, 1.0 - tail), mass.dot(rank);
  return result;
}

/// Values on a grid, joined by lines and level beyond it.
double interpolate(const Grid& grid, const Vector& values, double at) {
  const double position =
      std::clamp((at - grid.origin) / grid.step, 0.0, static_cast<double>(grid.size - 1));
  const Index left = std::min(static_cast<Index>(position), grid.size - 2);
  return values[left] +
         (position - static_cast<double>(left)) * (values[left + 1] - values[left]);
}

}  // namespace

Moments moments(const Grid& grid, const Eigen::Ref<const Vector>& mass) {
  const Vector points = grid.points();
  const double mean = mass.dot(points);
  return {mean, std::sqrt((mass.array() * (points.array() - mean).square()).sum())};
}

double quantile(const Grid& grid, const Eigen::Ref<const Vector>& mass,
                double probability) {
  Index k = 0;
  while (k < grid.size - 1 && mass[k] < probability) {
    probability -= mass[k++];
  }
  return grid[k] + grid.step * (std::min(1.0, probability / mass[k]) - 0.5);
}

LevelError level_error(const CellCounts& cell, const Moments& latent) {
  const Eigen::ArrayXd information = cell.variance(latent.mean) * cell.size;
  const Eigen::ArrayXd pull = (1.0 + square(latent.sd) * information).inverse();
  const double precision = (cell.weight.array() * information * pull).sum();
  return {precision,
          (cell.weight.array() * information * pull.square()).sum() / square(precision),
          0.5 * (cell.weight.array() * (information * pull).square()).sum()};
}

Matrix posteriors(const CellCounts& cell, const Grid& grid, const VectorView& mass,
                  double tail, bool discrete) {
  const Likelihoods likelihoods(cell, grid);
  const Vector log_mass = mass.array().max(1e-300).log();
  Vector rank(grid.size);
  double below = 0.0;
  for (Index k = 0; k < grid.size; ++k) {
    rank[k] = below + mass[k] / 2.0;
    below += mass[k];
  }
  Matrix result(kPosteriorRows, cell.units());
  for (Index j = 0; j < cell.units(); ++j) {
    const Index first = likelihoods.first(j);
    const Index size = likelihoods.run(j).size();
    const Vector own = likelihoods.run(j).cwiseProduct(mass.segment(first, size));
    const double error = 1.0 / std::sqrt(cell.information(j));
    const double at_edge =
        (first == 0 ? own[0] : 0.0) + (first + size == grid.size ? own[size - 1] : 0.0);
    const double estimate = cell.link(cell.deaths[j], cell.size[j]);
    const bool beyond = (estimate < grid.origin || estimate > grid.end()) &&
                        error <= 1.0 && at_edge > 0.01 * own.sum();
    if (discrete || !(error < 1.5 * grid.step || beyond)) {
      result.col(j) =
          describe({grid[first], grid.step, size}, own, rank.segment(first, size), tail);
      continue;
    }
    const double step = std::max(std::min(error / 8.0, grid.step), error / 200.0);
    const Grid fine{estimate - 9.0 * error, step,
                    static_cast<Index>(18.0 * error / step) + 1};
    Vector height(fine.size);
    Vector fine_rank(fine.size);
    for (Index k = 0; k < fine.size; ++k) {
      height[k] = cell.deaths[j] * fine[k] - cell.size[j] * cell.cumulant(fine[k]) +
                  interpolate(grid, log_mass, fine[k]);
      fine_rank[k] = interpolate(grid, rank, fine[k]);
    }
    result.col(j) =
        describe(fine, (height.array() - height.maxCoeff()).exp(), fine_rank, tail);
  }
  return result;
}

}  // namespace graunt
