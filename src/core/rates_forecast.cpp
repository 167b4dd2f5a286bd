#include "rates_forecast.h"

#include <vector>

#include "newton.h"

namespace graunt {
namespace {

constexpr int kPersistences = 24;
/// The scan over sigma stops when the weight has fallen by this much on the log scale.
constexpr double kNegligible = 7.0;

/// The forecast for one persistence and sigma. `loglik` is its log weight.
States forecast_at(const Series& series, const Matrix& design, const Matrix& future,
                   Autoregression model, Vector& beta) {
  for (int round = 0; round < 20; ++round) {
    model.level = design * beta;
    const States states = laplace_states(series, model);
    if (std::isnan(states.loglik)) {
      break;
    }
    const LevelEffects effects = level_effects(series, model, states.mean, design);
    const Matrix root = covariance_root(effects.information);
    const Vector step = root * (root.transpose() * effects.score);
    if (!step.allFinite()) {
      break;
    }
    beta += step;
    const double gain = effects.score.dot(step) / 2.0;
    if (gain > 0.2) {
      continue;
    }
    const Index last = series.size() - 1;
    States result{states.loglik + gain + root.diagonal().array().log().sum(),
                  Vector(future.rows()), Vector(future.rows())};
    double mean = states.mean[last] + effects.on_last_state.dot(step);
    double variance = states.variance[last];
    Vector gradient = effects.on_last_state;
    for (Index h = 0; h < future.rows(); ++h) {
      mean = future.row(h).dot(beta) + model.persistence * mean;
      variance = square(model.sigma) + square(model.persistence) * variance;
      gradient = future.row(h).transpose() + model.persistence * gradient;
      result.mean[h] = mean;
      result.variance[h] = variance + (root.transpose() * gradient).squaredNorm();
    }
    return result;
  }
  return {};
}

/// A sigma that is surely too large: from how far the crude rates stray from the model.
double excessive_sigma(const Series& series, const Vector& level, double persistence) {
  const States loose = laplace_states(series, {level, persistence, 1.0, false});
  if (std::isnan(loose.loglik)) {
    return 3.0;
  }
  const Index steps = series.size() - 1;
  const Eigen::ArrayXd shock =
      loose.mean.tail(steps) - persistence * loose.mean.head(steps) - level.tail(steps);
  const auto counts = static_cast<double>((series.exposure.array() > 0.0).count());
  const double noise = counts / series.deaths.sum();
  return (1.0 + 6.0 / std::sqrt(counts)) *
         std::sqrt((shock - shock.mean()).square().sum() / counts + 0.1 * noise);
}

}  // namespace

States average_forecast(const Series& series, const Matrix& design, const Matrix& future,
                        const Neighbourhood& near, const Runtime& runtime) {
  const int count = near.lowest < near.highest ? kPersistences : 1;
  const double least_step =
      std::clamp(1.2 / std::sqrt(static_cast<double>(series.size())), 0.01, 0.3);
  const double centre = std::log(series.deaths.sum() / series.exposure.sum());
  // The coefficients that add 1 to the level, as nearly as the design allows.
  const Vector constant =
      covariance_from(design.transpose() * design) * design.colwise().sum().transpose();
  Series anchored = series;
  anchored.deaths[0] = std::max(0.5, series.deaths[0]);
  std::vector<States> nodes;
  double best = -kInfinity;
  for (int i = 0; i < count; ++i) {
    // Even steps in the arcsine give the reference prior.
    const double share = (i + 0.5) / count;
    const double phi = std::sin((1.0 - share) * std::asin(near.lowest) +
                                share * std::asin(near.highest));
    Vector beta = near.coefficients + (near.persistence - phi) * centre * constant;
    double sigma = excessive_sigma(anchored, design * beta, phi);
    double step = least_step;
    double peak = -kInfinity;
    double before = kMissing;
    for (int j = 0; j < 200; ++j) {
      States node =
          forecast_at(series, design, future, {{}, phi, sigma, near.stationary}, beta);
      if (std::isnan(node.loglik)) {
        break;
      }
      // Where the likelihood has levelled off towards sigma = 0, longer steps will do.
      const double next_step = std::abs(node.loglik - before) < 0.5 * step && j > 3
                                   ? std::min(1.0, 1.5 * step)
                                   : step;
      before = node.loglik;
      node.loglik += std::log(sigma * (step + next_step) / 2.0);
      peak = std::max(peak, node.loglik);
      nodes.push_back(node);
      if (node.loglik < peak - kNegligible) {
        break;
      }
      step = next_step;
      sigma *= std::exp(-step);
    }
    best = std::max(best, peak);
    runtime.poll();
  }
  double total = 0.0;
  States average{best, Vector::Zero(future.rows()), Vector::Zero(future.rows())};
  for (const States& node : nodes) {
    const double weight = std::exp(node.loglik - best);
    total += weight;
    average.mean += weight * node.mean;
    average.variance += weight * (node.variance + node.mean.cwiseAbs2());
  }
  average.mean /= total;
  average.variance = average.variance / total - average.mean.cwiseAbs2();
  return average;
}

}  // namespace graunt
