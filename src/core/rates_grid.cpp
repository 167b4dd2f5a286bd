#include "rates_grid.h"

namespace graunt {
namespace {

constexpr double kMostPoints = 4000.0;

double normal_density(double gap, double sd) {
  return std::exp(-square(gap / sd) / 2.0) / (kRootTwoPi * sd);
}

}  // namespace

GridFilter::GridFilter(const Series& series, const Autoregression& model,
                       const States& around)
    : reach_(series.size()), first_deaths_(series.deaths[0]) {
  const double sigma = std::abs(model.sigma);
  for (Index t = 0; t < series.size(); ++t) {
    const double centre = around.mean[t];
    const double sd = std::sqrt(around.variance[t]);
    const double mean = series.exposure[t] * std::exp(centre);
    const double step = std::min(
        0.3, 0.6 / std::sqrt((1.0 + square(model.persistence)) / square(sigma) + mean));
    // Few deaths leave a long lower tail, the more so under a flat prior.
    const double below = 10.0 * sd + (t == 0 && !model.stationary ? 20.0 : 8.0) * sd * sd;
    const double points = (std::min(below, 60.0) + 9.0 * sd) / step + 2.0;
    if (!(points < kMostPoints)) {
      feasible_ = false;
      return;
    }
    Grid grid{centre - std::min(below, 60.0), step, Vector(static_cast<Index>(points)),
              0.0};
    for (Index i = 0; i < grid.likelihood.size(); ++i) {
      grid.likelihood[i] =
          -half_deviance(series.deaths[t], series.exposure[t] * std::exp(grid.at(i)));
    }
    grid.log_scale = grid.likelihood.maxCoeff();
    grid.likelihood = step * (grid.likelihood.array() - grid.log_scale).exp();
    grids_.push_back(grid);
    const double prior =
        t > 0 ? model.level[t] + model.persistence * around.mean[t - 1] : centre;
    reach_[t] = 9.0 + 1.5 * std::abs(centre - prior) / sigma;
  }
}

template <typename Visit>
void GridFilter::for_moves(Index t, const Autoregression& model,
                           const Visit& visit) const {
  const Grid& from = grids_[t - 1];
  const Grid& to = grids_[t];
  const double sigma = std::abs(model.sigma);
  const double half_width = reach_[t] * sigma / to.step;
  const auto last = static_cast<double>(to.likelihood.size() - 1);
  const double shrink = std::exp(-square(to.step / sigma));
  for (Index i = 0; i < from.likelihood.size(); ++i) {
    const double prior = model.level[t] + model.persistence * from.at(i);
    const double position = (prior - to.first) / to.step;
    const double low =
        std::max(0.0, std::ceil(position - std::min(half_width, 35.0 * sigma / to.step)));
    const double high = std::min(last, position + half_width);
    if (!(low <= high)) {
      continue;
    }
    // Along an even grid, the ratios of a normal density form a geometric sequence.
    const double gap = to.at(static_cast<Index>(low)) - prior;
    double density = normal_density(gap, sigma);
    double ratio = std::exp(-to.step * (gap + to.step / 2.0) / square(sigma));
    for (auto j = static_cast<Index>(low); j <= static_cast<Index>(high); ++j) {
      visit(i, j, density);
      density *= ratio;
      ratio *= shrink;
    }
  }
}

double GridFilter::forward(const Autoregression& model,
                           std::vector<Vector>& filtered) const {
  // Under a flat prior, divide by the first count's own integral.
  const double y = first_deaths_;
  double loglik = model.stationary ? 0.0 : y * std::log(y) - y - std::lgamma(y);
  for (Index t = 0; t < reach_.size(); ++t) {
    const Grid& grid = grids_[t];
    Vector mass = Vector::Constant(grid.likelihood.size(), t == 0 ? 1.0 : 0.0);
    if (t > 0) {
      const Vector& before = filtered.back();
      for_moves(t, model, [&](Index i, Index j, double density) {
        mass[j] += before[i] * density;
      });
    } else if (model.stationary) {
      const double sd =
          std::abs(model.sigma) / std::sqrt(1.0 - square(model.persistence));
      for (Index j = 0; j < mass.size(); ++j) {
        mass[j] =
            normal_density(grid.at(j) - model.level[0] / (1.0 - model.persistence), sd);
      }
    }
    mass.array() *= grid.likelihood.array();
    const double total = mass.sum();
    loglik += std::log(total) + grid.log_scale;
    filtered.emplace_back(mass / total);
  }
  return loglik;
}

double GridFilter::loglik(const Autoregression& model) const {
  // A kernel narrower than the step falls between the points.
  for (const Grid& grid : grids_) {
    if (!(std::abs(model.sigma) > 0.8 * grid.step)) {
      return kMissing;
    }
  }
  std::vector<Vector> filtered;
  return forward(model, filtered);
}

States GridFilter::smooth(const Autoregression& model) const {
  const Index size = reach_.size();
  std::vector<Vector> filtered;
  States result{forward(model, filtered), Vector(size), Vector(size)};
  Vector later = Vector::Ones(filtered.back().size());
  for (Index t = size - 1; t >= 0; --t) {
    const Grid& grid = grids_[t];
    const Vector points =
        Vector::LinSpaced(later.size(), grid.first, grid.at(later.size() - 1));
    Vector mass = filtered[t].cwiseProduct(later);
    mass /= mass.sum();
    result.mean[t] = mass.dot(points);
    result.variance[t] = mass.dot((points.array() - result.mean[t]).square().matrix());
    if (t > 0) {
      const Vector onward = later.cwiseProduct(grid.likelihood);
      later = Vector::Zero(filtered[t - 1].size());
      for_moves(t, model, [&](Index i, Index j, double density) {
        later[i] += density * onward[j];
      });
      later /= later.maxCoeff();
    }
  }
  return result;
}

}  // namespace graunt
