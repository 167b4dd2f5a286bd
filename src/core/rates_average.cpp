#include "rates_average.h"

#include "newton.h"

namespace graunt {
namespace {

constexpr int kPersistences = 24;
/// The scan over sigma stops when the weight has fallen by this much on the log scale.
constexpr double kNegligible = 7.0;

/// What `Average` holds, for one persistence and sigma. `loglik` is its log weight.
States states_at(const Series& series, const Matrix& design, const Matrix& future,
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
    const Index past = series.size();
    const Index size = past + future.rows() + beta.size() + 1;
    States result{states.loglik + gain + root.diagonal().array().log().sum(),
                  Vector(size), Vector(size)};
    result.mean.head(past) = states.mean + effects.on_states * step;
    result.variance.head(past) =
        states.variance + (effects.on_states * root).rowwise().squaredNorm();
    double variance = states.variance[past - 1];
    Vector gradient = effects.on_states.row(past - 1);
    for (Index h = 0; h < future.rows(); ++h) {
      variance = square(model.sigma) + square(model.persistence) * variance;
      gradient = future.row(h).transpose() + model.persistence * gradient;
      result.mean[past + h] =
          future.row(h).dot(beta) + model.persistence * result.mean[past + h - 1];
      result.variance[past + h] = variance + (root.transpose() * gradient).squaredNorm();
    }
    result.mean.tail(beta.size() + 1) << beta, model.persistence;
    result.variance.tail(beta.size() + 1) << root.rowwise().squaredNorm(), 0.0;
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

Average average_states(const Series& series, const Matrix& design, const Matrix& future,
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
  const Index size = series.size() + future.rows() + design.cols() + 1;
  Average sums{Vector::Zero(size), Vector::Zero(size), {}, {}};
  double total = 0.0;
  double best = -kInfinity;
  for (int i = 0; i < count; ++i) {
    // Even steps in the arcsine give the reference prior.
    const double share = (i + 0.5) / count;
    const double phi = std::sin((1.0 - share) * std::asin(near.lowest) +
                                share * std::asin(near.highest));
    Vector beta = near.coefficients + (near.persistence - phi) * centre * constant;
    double sigma = excessive_sigma(anchored, design * beta, phi);
    double step = least_step;
    // Where noise hides the shocks, a flat prior for the level would favour a low
    // persistence.
    const double prior = near.highest - near.lowest < 2.0 ? 0.0 : -std::log(1.1 - phi);
    double peak = -kInfinity;
    double before = kMissing;
    for (int j = 0; j < 200; ++j) {
      States node =
          states_at(series, design, future, {{}, phi, sigma, near.stationary}, beta);
      if (std::isnan(node.loglik)) {
        break;
      }
      // Where the likelihood has levelled off towards sigma = 0, longer steps will do.
      const double next_step = std::abs(node.loglik - before) < 0.5 * step && j > 3
                                   ? std::min(1.0, 1.5 * step)
                                   : step;
      before = node.loglik;
      node.loglik += prior + std::log(sigma * (step + next_step) / 2.0);
      peak = std::max(peak, node.loglik);
      // The sums are kept relative to the largest weight so far.
      const double faded = std::exp(std::min(0.0, best - node.loglik));
      best = std::max(best, node.loglik);
      const double weight = std::exp(node.loglik - best);
      total = faded * total + weight;
      sums.mean = faded * sums.mean + weight * node.mean;
      sums.variance =
          faded * sums.variance + weight * (node.variance + node.mean.cwiseAbs2());
      sums.sigma.push_back(sigma);
      sums.log_weight.push_back(node.loglik);
      runtime.poll();
      if (node.loglik < peak - kNegligible) {
        break;
      }
      step = next_step;
      sigma *= std::exp(-step);
    }
  }
  sums.mean /= total;
  sums.variance = sums.variance / total - sums.mean.cwiseAbs2();
  return sums;
}

}  // namespace graunt
