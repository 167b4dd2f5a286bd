#include "rates_states.h"

#include <utility>

namespace graunt {
namespace {

struct Path {
  Vector state;
  Vector
      shock;  ///< u; the first is the standardised first state, or 0 under a flat prior
};

double first_mean(const Autoregression& model) {
  return model.level[0] / (1.0 - model.persistence);
}

double first_sd(const Autoregression& model) {
  return model.sigma / std::sqrt(1.0 - square(model.persistence));
}

double log_joint(const Series& series, const Path& path) {
  double value = -path.shock.squaredNorm() / 2.0;
  for (Index t = 0; t < series.size(); ++t) {
    if (series.exposure[t] > 0.0) {
      value -=
          half_deviance(series.deaths[t], series.exposure[t] * std::exp(path.state[t]));
    }
  }
  return value;
}

/// The posterior when each count's log-likelihood is replaced by a parabola.
struct Normal {
  Path mean;
  Vector variance;
  double log_determinant;
};

/// The parabolas have curvature `weight` and slope `slope` at `at`.
Normal solve_normal(const Autoregression& model, const Vector& at, const Vector& weight,
                    const Vector& slope) {
  const Index size = at.size();
  const double phi = model.persistence;
  const double s2 = square(model.sigma);
  // What the counts from t on say about state t: a precision, and a slope at `at[t]`.
  // Both are stored as damped by that state's own shock, so only this pass divides.
  Vector precision(size), pull(size), kept(size);
  Normal result{{Vector(size), Vector(size)}, Vector(size), 0.0};
  double product = 1.0;
  double later_precision = weight[size - 1];
  double later_pull = slope[size - 1];
  for (Index t = size - 1; t > 0; --t) {
    const double damping = 1.0 + s2 * later_precision;
    const double gap = model.level[t] + phi * at[t - 1] - at[t];
    kept[t] = 1.0 / damping;
    precision[t] = later_precision * kept[t];
    pull[t] = later_pull * kept[t];
    later_precision = weight[t - 1] + phi * phi * precision[t];
    later_pull = slope[t - 1] + phi * (pull[t] - precision[t] * gap);
    // Logarithms are slow, so one is taken only when the product grows large.
    product *= damping;
    if (product > 1e100 || t == 1) {
      result.log_determinant += std::log(std::exchange(product, 1.0));
    }
  }
  double state = 0.0;
  double variance = 0.0;
  const auto follow = [&](Index t, double prior, double sd) {
    const double shock = sd * pull[t] - sd * precision[t] * (prior - at[t]);
    result.mean.shock[t] = shock;
    result.mean.state[t] = state = prior + sd * shock;
    result.variance[t] = variance = square(phi * kept[t]) * variance + sd * sd * kept[t];
  };
  if (model.stationary) {
    const double spread = square(first_sd(model)) * later_precision;
    kept[0] = 1.0 / (1.0 + spread);
    precision[0] = later_precision * kept[0];
    pull[0] = later_pull * kept[0];
    follow(0, first_mean(model), first_sd(model));
    result.log_determinant += std::log1p(spread);
  } else {
    result.mean.shock[0] = 0.0;
    result.mean.state[0] = state = at[0] + later_pull / later_precision;
    result.variance[0] = variance = 1.0 / later_precision;
    result.log_determinant += std::log(later_precision);
  }
  for (Index t = 1; t < size; ++t) {
    follow(t, model.level[t] + phi * state, model.sigma);
  }
  return result;
}

Vector expected_deaths(const Series& series, const Vector& state) {
  return (series.exposure.array() > 0.0)
      .select(series.exposure.array() * state.array().exp(), 0.0);
}

}  // namespace

States laplace_states(const Series& series, const Autoregression& model) {
  const Eigen::ArrayXd padded = series.deaths.array() + 0.5;
  const auto observed = series.exposure.array() > 0.0;
  const Vector crude = observed.select((padded / series.exposure.array()).log(), 0.0);
  Path path = solve_normal(model, crude, observed.select(padded, 0.0),
                           Vector::Zero(series.size()))
                  .mean;
  double value = log_joint(series, path);
  double change = kInfinity;
  for (int iteration = 0; iteration < 200 && std::isfinite(value); ++iteration) {
    const Vector mean = expected_deaths(series, path.state);
    Normal next = solve_normal(model, path.state, mean, series.deaths - mean);
    if (change < 1e-6) {
      // The first count's own integral is approximated in the same way, so errors cancel.
      const double first = model.stationary ? 0.0 : std::log(series.deaths[0]);
      return {log_joint(series, path) - (next.log_determinant - first) / 2.0,
              std::move(next.mean.state), std::move(next.variance)};
    }
    change = (next.mean.state - path.state).cwiseAbs().maxCoeff();
    // A short step is safe without a look at the likelihood.
    double next_value = change > 0.1 ? log_joint(series, next.mean) : value;
    for (int halving = 0; halving < 40 && change > 0.1 && !(next_value >= value);
         ++halving) {
      next.mean.state = (next.mean.state + path.state) / 2.0;
      next.mean.shock = (next.mean.shock + path.shock) / 2.0;
      next_value = log_joint(series, next.mean);
    }
    path = std::move(next.mean);
    value = next_value;
  }
  return {};
}

States predicted_states(const Series& series, const Autoregression& model,
                        const Vector& mode) {
  const Vector weight = expected_deaths(series, mode);
  States result{kMissing, Vector(series.size()), Vector(series.size())};
  double mean = model.stationary ? first_mean(model) : kMissing;
  double variance = model.stationary ? square(first_sd(model)) : kMissing;
  for (Index t = 0; t < series.size(); ++t) {
    result.mean[t] = mean;
    result.variance[t] = variance;
    const double residual = series.deaths[t] - weight[t];
    if (std::isnan(mean)) {
      variance = 1.0 / weight[t];
      mean = mode[t] + variance * residual;
    } else {
      variance /= 1.0 + variance * weight[t];
      mean += variance * (residual + weight[t] * (mode[t] - mean));
    }
    if (t + 1 < series.size()) {
      mean = model.level[t + 1] + model.persistence * mean;
      variance = square(model.persistence) * variance + square(model.sigma);
    }
  }
  return result;
}

LevelEffects level_effects(const Series& series, const Autoregression& model,
                           const Vector& mode, const Matrix& design) {
  const Vector weight = expected_deaths(series, mode);
  const Vector zero = Vector::Zero(series.size());
  // The normal approximation is linear, so each column's effect is found by itself.
  Matrix states(series.size(), design.cols());
  Matrix shocks(series.size(), design.cols());
  Autoregression unit = model;
  for (Index j = 0; j < design.cols(); ++j) {
    unit.level = design.col(j);
    const Path effect = solve_normal(unit, zero, weight, zero).mean;
    states.col(j) = effect.state;
    shocks.col(j) = effect.shock;
  }
  const Vector residual = series.deaths - weight;
  const Vector shock = solve_normal(model, mode, weight, residual).mean.shock;
  return {states.transpose() * residual - shocks.transpose() * shock,
          states.transpose() * weight.asDiagonal() * states + shocks.transpose() * shocks,
          states};
}

}  // namespace graunt
