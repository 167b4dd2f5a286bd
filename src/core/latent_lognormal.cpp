#include "latent_lognormal.h"

namespace graunt {
namespace {

constexpr int kMostSteps = 300;

}  // namespace

NormalFit::NormalFit(const CellCounts& cell, bool restricted, RemainderRule remainder)
    : cell_(cell),
      restricted_(restricted),
      remainder_(remainder),
      mu_(cell.pooled_link()),
      log_size_(cell.size.array().log()),
      mode_(Eigen::ArrayXd::Constant(cell.units(), mu_)) {}

Remainder NormalFit::evaluate(double position, double variance) {
  mean_ = mode_.exp();
  if (cell_.binomial) {
    curvature_ = cell_.size.array() * mean_ / (1.0 + mean_).square();
    mean_ /= 1.0 + mean_;
  } else {
    curvature_ = cell_.size.array() * mean_;
  }
  pull_ = (1.0 + variance * curvature_).inverse();
  information_ = 0.0;
  Remainder total{0.0, 0.0, 0.0};
  for (Index j = 0; j < cell_.units(); ++j) {
    Remainder own = remainder_(
        cell_.binomial ? std::log(curvature_[j]) : log_size_[j] + mode_[j], position);
    if (cell_.binomial) {
      // These factors turn a Poisson count's third and fourth cumulants into a
      // binomial's.
      const double skew = 1.0 - 2.0 * mean_[j];
      own = {square(skew) * own.value + (1.0 - square(skew)) * curvature_[j] *
                                            square(variance * pull_[j]) / 16.0,
             square(skew) * skew * own.slope, square(skew) * own.gain};
    }
    information_ += cell_.weight[j] * curvature_[j] * pull_[j] * (1.0 + own.gain);
    total.value += cell_.weight[j] * own.value;
    total.slope += cell_.weight[j] * own.slope * pull_[j];
  }
  return total;
}

double NormalFit::step(double position, double variance) {
  const Remainder remainder = evaluate(position, variance);
  shift_ = pull_ * (variance * (cell_.deaths.array() - cell_.size.array() * mean_) -
                    (mode_ - mu_));
  const auto third = curvature_ * (1.0 - (cell_.binomial ? 2.0 : 0.0) * mean_);
  const double score =
      (cell_.weight.array() * ((mode_ + shift_ - mu_) * (1.0 / variance) -
                               0.5 * variance * third * pull_.square()))
          .sum() +
      remainder.slope;
  const double change = std::clamp(score / information_, -1.0, 1.0);
  shift_ = (shift_ + pull_ * change).max(-1.0).min(1.0);
  mu_ += change;
  mode_ += shift_;
  return std::max(std::abs(change), shift_.abs().maxCoeff());
}

double NormalFit::profile(double position, double tolerance) {
  const double variance = square(sigma_at(position));
  for (int i = 0; i < kMostSteps && step(position, variance) > tolerance; ++i) {
  }
  const Remainder remainder = evaluate(position, variance);
  if (cell_.binomial) {
    mean_ = mode_.unaryExpr([&](double at) { return cell_.cumulant(at); });
  }
  return (cell_.weight.array() *
          (cell_.deaths.array() * mode_ - cell_.size.array() * mean_ -
           (mode_ - mu_).square() * (0.5 / variance) + 0.5 * pull_.log()))
             .sum() +
         remainder.value - (restricted_ ? 0.5 * std::log(information_) : 0.0);
}

Vector NormalFit::profiles() {
  Vector values(kSigmas);
  for (Index i = 0; i < kSigmas; ++i) {
    // Newton's method leaves about the square of its last step.
    values[i] = profile(static_cast<double>(i), 3e-3);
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

double polish_position(NormalFit& fit, double position) {
  constexpr double kLast = kSigmas - 1;
  for (int i = 0; i < 30; ++i) {
    constexpr double kReach = 0.01;
    const double below = fit.profile(position - kReach, 1e-9);
    const double above = fit.profile(position + kReach, 1e-9);
    const double bend = 2.0 * fit.profile(position, 1e-9) - below - above;
    const double step = kReach * (above - below) / (2.0 * std::max(bend, 1e-13));
    const double before = position;
    position = std::clamp(position + std::clamp(step, -1.0, 1.0), 0.0, kLast);
    if (std::abs(position - before) < 1e-5) {
      break;
    }
  }
  return position;
}

}  // namespace graunt
