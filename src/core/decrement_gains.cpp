#include "decrement_gains.h"

#include <utility>

namespace graunt {
namespace {

/// Shares that sum to 1 leave no more than this, by rounding.
constexpr double kNothingKept = 1e-12;

}  // namespace

GainCalculator::GainCalculator(const Mortality& mortality, CauseShares all, Index first,
                               Index end, bool partial)
    : mortality_(mortality),
      all_(std::move(all)),
      first_(first),
      end_(end),
      partial_(partial),
      changed_(mortality.size()),
      force_(Vector::Zero(mortality.size())),
      kept_(force_),
      by_force_(force_),
      by_kept_(force_),
      by_rate_(Vector::Zero(mortality.size() + 2)) {
  for (Index i = 0; i < mortality.size(); ++i) {
    const GroupMortality& group = mortality.groups[i];
    const double z = group.q < 0.5 ? -std::log1p(-group.q) : -std::log(group.p);
    force_[i] = group.p > 0.0 ? z / group.width : 0.0;
    Original original{even_timing(z, group.p), group.a / group.width, {}, {}};
    const double spread = group.a * (1.0 - original.share);
    for (size_t k = 0; k < 3 && force_[i] > 0.0; ++k) {
      original.odds_by_rate[k] = spread > 0.0 ? group.da[k] / spread : 0.0;
      original.force_by_rate[k] = group.dq[k] / (group.width * group.p * force_[i]);
    }
    original_.push_back(original);
  }
  base_ = expectancy(all_, 0.0);
  base_by_rate_ = by_rate_;
}

bool GainCalculator::apply_change(const CauseShares& causes, double removed) {
  double entrants = 1.0;
  for (Index i = first_; i < end_; ++i) {
    const GroupMortality& group = mortality_.groups[i];
    Changed& now = changed_[i];
    now = {0.0, original_[i].share, 0.0, entrants};
    if (group.p > 0.0) {
      const double kept = kept_[i];
      const double z = kept * force_[i] * group.width;
      now.p = std::exp(-z);
      if (group.width > 1.0 && z > 0.0) {
        const double tilt =
            i < all_.tilt.size()
                ? removed * (causes.share[i] * all_.tilt[i] - causes.tilt[i]) / kept
                : 0.0;
        const Timing after = even_timing(z, now.p);
        now.share = shifted_timing(now.share, original_[i].timing, after, tilt);
        now.slope = after.slope;
      }
    } else if (kept_[i] == 0.0) {
      if (!partial_) {
        return false;
      }
      now.p = 1.0;
    }
    entrants *= now.p;
  }
  return true;
}

double GainCalculator::expectancy(const CauseShares& causes, double removed) {
  const Vector& share = causes.share;
  const Index known = share.size();
  kept_.head(known) = 1.0 - removed * share.array();
  kept_.tail(kept_.size() - known).setConstant(kept_[known - 1]);
  kept_ = (kept_.array() < kNothingKept).select(0.0, kept_);
  if (!apply_change(causes, removed)) {
    return kInfinity;
  }
  by_force_.setZero();
  by_rate_.setZero();
  by_kept_.setZero();
  double e = 0.0;
  for (Index i = end_ - 1; i >= first_; --i) {
    const GroupMortality& group = mortality_.groups[i];
    const Original& before = original_[i];
    const Changed& now = changed_[i];
    const double n = group.width;
    if (std::isinf(n)) {
      e = group.a / kept_[i];
      by_rate_[i + 1] -= now.entrants * e / group.m;
      by_kept_[i] -= now.entrants * e / kept_[i];
      continue;
    }
    const double rest = n * (1.0 - now.share);
    const double by_kept = -now.entrants * (rest + e) * now.p * n * force_[i];
    by_force_[i] += by_kept * kept_[i];
    by_kept_[i] += by_kept;
    const double by_odds = now.entrants * (1.0 - now.p) * now.share * rest;
    for (Index k = 0; k < 3 && (n > 1.0 || group.age == 0.0); ++k) {
      by_rate_[i + k] += by_odds * before.odds_by_rate[k];
    }
    if (now.slope != 0.0) {
      by_force_[i] += by_odds * (now.slope - before.timing.slope);
      by_kept_[i] += by_odds * now.slope / kept_[i];
    }
    e = n * now.share + now.p * (rest + e);
  }
  for (Index i = 0; i < mortality_.size(); ++i) {
    for (Index k = 0; k < 3; ++k) {
      by_rate_[i + k] += by_force_[i] * original_[i].force_by_rate[k];
    }
  }
  by_kept_[known - 1] = by_kept_.tail(by_kept_.size() - known + 1).sum();
  return e;
}

Estimate GainCalculator::operator()(const CauseShares& causes, double factor) {
  const double gain = expectancy(causes, 1.0 - factor) - base_;
  if (std::isinf(gain)) {
    return {gain, kMissing};
  }
  by_rate_ -= base_by_rate_;
  const auto by_rate = by_rate_.segment(1, mortality_.size());
  const RateError& error = mortality_.error;
  // The error of the total rates, then that of the shares and its covariance with the
  // first.
  double variance = by_rate.cwiseAbs2().dot(error.variance) +
                    (by_rate.transpose() * error.loadings).squaredNorm();
  for (Index i = 0; i < all_.variance.size(); ++i) {
    const double of_others = (1.0 - factor) * causes.share[i];
    const double of_these = of_others - (1.0 - factor);
    const double these = causes.variance[i];
    const double others = all_.variance[i] - these;
    variance +=
        square(by_kept_[i]) * (square(of_these) * these + square(of_others) * others) +
        2.0 * by_kept_[i] * by_rate[i] * mortality_.groups[i].m *
            (of_these * these + of_others * others);
  }
  return {gain, std::sqrt(std::max(0.0, variance))};
}

OneDeath one_death_in(const Mortality& mortality, Index first, Index end) {
  if (first >= end) {
    return {};
  }
  const GroupMortality& last = mortality.groups[end - 1];
  return value_contract(mortality, {Payment::kContinuous, mortality.groups[first].age,
                                    last.age + last.width, 0.0})
      .one_death;
}

std::array<double, 2> gain_limits(const Estimate& gain, const OneDeath& death,
                                  double factor, double z) {
  const double size = std::abs(gain.value);
  const double spread = size > 0.0 ? std::exp(z * gain.se / size) : 1.0;
  const double change = std::abs(1.0 - factor);
  const double most = std::max(
      size * spread, most_lost(size, square(gain.se),
                               {change * death.mean, square(change) * death.square}, z));
  if (gain.value < 0.0 || (size == 0.0 && factor > 1.0)) {
    return {-most, -size / spread};
  }
  return {size / spread, most};
}

}  // namespace graunt
