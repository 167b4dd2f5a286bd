#include "latent_lognormal.h"

#include "poisson_lognormal.h"

namespace graunt {
namespace {

constexpr int kMostSteps = 300;

}  // namespace

double sigma_at(double position) {
  return kLeastSigma * std::pow(kMostSigma / kLeastSigma, position / (kSigmas - 1));
}

NormalFit::NormalFit(const CellCounts& cell, bool restricted)
    : cell_(cell),
      restricted_(restricted),
      mu_(cell.pooled_link()),
      mode_(Eigen::ArrayXd::Constant(cell.units(), mu_)) {}

double NormalFit::step(double variance) {
  const auto weight = cell_.weight.array();
  mean_ = mode_.exp();
  if (cell_.binomial) {
    mean_ /= 1.0 + mean_;
    curvature_ = cell_.size.array() * mean_ * (1.0 - mean_);
  } else {
    curvature_ = cell_.size.array() * mean_;
  }
  // How much of a change in mu each mode follows.
  pull_ = (1.0 + variance * curvature_).inverse();
  shift_ = pull_ * (variance * (cell_.deaths.array() - cell_.size.array() * mean_) -
                    (mode_ - mu_));
  const auto third = curvature_ * (1.0 - (cell_.binomial ? 2.0 : 0.0) * mean_);
  const double score = (weight * ((mode_ + shift_ - mu_) * (1.0 / variance) -
                                  0.5 * variance * third * pull_.square()))
                           .sum();
  information_ = (weight * curvature_ * pull_).sum();
  const double change = std::clamp(score / information_, -1.0, 1.0);
  shift_ = (shift_ + pull_ * change).max(-1.0).min(1.0);
  mu_ += change;
  mode_ += shift_;
  return std::max(std::abs(change), shift_.abs().maxCoeff());
}

double NormalFit::profile(double sigma, double tolerance) {
  const double variance = square(sigma);
  for (int i = 0; i < kMostSteps && step(variance) > tolerance; ++i) {
  }
  if (cell_.binomial) {
    mean_ = mode_.unaryExpr([&](double at) { return cell_.cumulant(at); });
    curvature_ = cell_.size.array() *
                 mode_.unaryExpr([&](double at) { return cell_.variance(at); });
  } else {
    mean_ = mode_.exp();
    curvature_ = cell_.size.array() * mean_;
  }
  const auto weight = cell_.weight.array();
  pull_ = (1.0 + variance * curvature_).inverse();
  information_ = (weight * curvature_ * pull_).sum();
  return (weight * (cell_.deaths.array() * mode_ - cell_.size.array() * mean_ -
                    (mode_ - mu_).square() * (0.5 / variance) + 0.5 * pull_.log()))
             .sum() -
         (restricted_ ? 0.5 * std::log(information_) : 0.0);
}

double NormalFit::exact_profile(double sigma) {
  double value = profile(sigma, 1e-9);
  double change = 1.0;
  for (int i = 0; !cell_.binomial && i < kMostSteps && std::abs(change) > 1e-9; ++i) {
    double score = value = information_ = 0.0;
    for (Index j = 0; j < cell_.units(); ++j) {
      const CellLikelihood unit =
          poisson_lognormal(cell_.deaths[j], mu_ + std::log(cell_.size[j]), sigma);
      value += cell_.weight[j] * unit.value;
      score += cell_.weight[j] * unit.d_mean;
      information_ -= cell_.weight[j] * unit.d_mean_mean;
    }
    value -= restricted_ ? 0.5 * std::log(information_) : 0.0;
    change = std::clamp(score / information_, -1.0, 1.0);
    mu_ += change;
  }
  return value;
}

Vector NormalFit::profiles() {
  Vector values(kSigmas);
  for (Index i = 0; i < kSigmas; ++i) {
    // Newton's method leaves about the square of its last step.
    values[i] = profile(sigma_at(static_cast<double>(i)), 3e-3);
  }
  return values.array() - values.maxCoeff();
}

double best_position(const Eigen::Ref<const Vector>& profiles) {
  Index best = 0;
  profiles.maxCoeff(&best);
  if (best == 0 || best == kSigmas - 1) {
    return static_cast<double>(best);
  }
  const double left = profiles[best] - profiles[best - 1];
  const double right = profiles[best] - profiles[best + 1];
  return static_cast<double>(best) + 0.5 * (left - right) / (left + right);
}

double polish_sigma(NormalFit& fit, double position) {
  constexpr double kLast = kSigmas - 1;
  for (int i = 0; i < 30; ++i) {
    constexpr double kReach = 0.01;
    const double below = fit.exact_profile(sigma_at(position - kReach));
    const double above = fit.exact_profile(sigma_at(position + kReach));
    const double bend = 2.0 * fit.exact_profile(sigma_at(position)) - below - above;
    const double step = kReach * (above - below) / (2.0 * std::max(bend, 1e-13));
    const double before = position;
    position = std::clamp(position + std::clamp(step, -1.0, 1.0), 0.0, kLast);
    if (std::abs(position - before) < 1e-5) {
      break;
    }
  }
  return sigma_at(position);
}

}  // namespace graunt
