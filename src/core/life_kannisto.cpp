#include "life_kannisto.h"

#include <utility>

#include "newton.h"

namespace graunt {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

constexpr double kOrigin = 80.0;
constexpr double kUsualSlope = 0.1;
constexpr double kLeastSlope = 0.02;
constexpr double kGreatestSlope = 0.35;

/// A group's rate, with derivatives of its logarithm in (level, slope).
struct CurvePoint {
  double rate;
  Vector2d gradient;
  Matrix2d hessian;
};

CurvePoint at_age(const Vector2d& parameters, double age) {
  const Vector2d x(1.0, age - kOrigin);
  const double mu = logistic(parameters.dot(x));
  return {mu, (1.0 - mu) * x, -mu * (1.0 - mu) * x * x.transpose()};
}

/// 1 / e at `age`, with the hazard constant within each year and from the oldest age on.
CurvePoint beyond_age(const Vector2d& parameters, double age) {
  // Backwards from the oldest age: e = (1 - p) / mu + p e', with two derivatives.
  const int years = static_cast<int>(std::max(0.0, std::ceil(kOldestAge - age)));
  double e = 0.0;
  Vector2d de = Vector2d::Zero();
  Matrix2d dde = Matrix2d::Zero();
  for (int year = years; year >= 0; --year) {
    const CurvePoint point = at_age(parameters, age + year + 0.5);
    const double mu = point.rate;
    const Vector2d& g = point.gradient;
    const double p = year == years ? 0.0 : std::exp(-mu);
    const double lived = (year == years ? 1.0 : -std::expm1(-mu)) / mu;
    // The first two derivatives of e in log mu.
    const double first = p - lived - mu * p * e;
    const double second = lived - p - mu * p + mu * p * e * (mu - 1.0);
    const Matrix2d cross = -mu * p * g * de.transpose();
    dde = second * g * g.transpose() + first * point.hessian + cross + cross.transpose() +
          p * dde;
    de = first * g + p * de;
    e = lived + p * e;
  }
  return {1.0 / e, -de / e, de * de.transpose() / square(e) - dde / e};
}

CurvePoint curve_rate(const Vector2d& parameters, const AgeGroup& group) {
  return group.is_open() ? beyond_age(parameters, group.age)
                         : at_age(parameters, group.age + group.width / 2.0);
}

double weight_of(const AgeGroup& group) {
  return std::isnan(group.exposure) ? 1e4 : group.exposure;
}

/// Maximises over the level and the slope, or over the level alone when `start` has one
/// element.
Optimum fit_curve(const Schedule& schedule, const std::vector<Index>& used,
                  const Vector& start) {
  const Index free = start.size();
  const Objective objective = [&](const Vector& trial) {
    const Vector2d parameters(trial[0], free == 2 ? trial[1] : kUsualSlope);
    double value = 0.0;
    Vector2d score = Vector2d::Zero();
    Matrix2d information = Matrix2d::Zero();
    for (const Index i : used) {
      const AgeGroup& group = schedule.groups[i];
      const CurvePoint point = curve_rate(parameters, group);
      const double deaths = weight_of(group) * group.rate;
      const double mean = weight_of(group) * point.rate;
      value -= half_deviance(deaths, mean);
      score += (deaths - mean) * point.gradient;
      information += mean * point.gradient * point.gradient.transpose() -
                     (deaths - mean) * point.hessian;
    }
    return Evaluation{value, score.head(free), information.topLeftCorner(free, free)};
  };
  return maximise(objective, start, {100, 1e-10, 2.0});
}

bool is_maximum(const Optimum& optimum) {
  return optimum.converged && optimum.next_step.cwiseAbs().maxCoeff() < 1e-3;
}

}  // namespace

KannistoCurve::KannistoCurve(const Schedule& schedule, Index first)
    : parameters_(0.0, kUsualSlope) {
  double deaths = 0.0;
  double expected = 0.0;
  for (Index i = first; i < schedule.size(); ++i) {
    const AgeGroup& group = schedule.groups[i];
    if (std::isfinite(group.rate) && weight_of(group) > 0.0) {
      used_.push_back(i);
      const double middle = group.age + (group.is_open() ? 2.5 : group.width / 2.0);
      deaths += weight_of(group) * group.rate;
      expected += weight_of(group) * std::exp(kUsualSlope * (middle - kOrigin));
    }
  }
  if (!(deaths > 0.0)) {
    return;
  }
  parameters_[0] = std::log(deaths / expected);
  Optimum optimum;
  if (used_.size() > 1) {
    optimum = fit_curve(schedule, used_, parameters_);
  }
  if (!is_maximum(optimum) || optimum.parameters[1] < kLeastSlope ||
      optimum.parameters[1] > kGreatestSlope) {
    slope_is_assumed_ = true;
    optimum = fit_curve(schedule, used_, parameters_.head(1));
  }
  exists_ = is_maximum(optimum);
  const Index free = optimum.parameters.size();
  parameters_.head(free) = optimum.parameters;
  const Matrix covariance = covariance_from(optimum.at.information);
  influence_ = Matrix::Zero(2, static_cast<Index>(used_.size()));
  for (Index k = 0; k < influence_.cols(); ++k) {
    const AgeGroup& group = schedule.groups[used_[k]];
    const Vector gradient = curve_rate(parameters_, group).gradient.head(free);
    influence_.col(k).head(free) = weight_of(group) * covariance * gradient;
  }
}

void KannistoCurve::replace_tail(Schedule& schedule, Index kept,
                                 std::vector<AgeGroup> tail) const {
  const RateError& old = schedule.error;
  const Index shared = old.loadings.cols();
  // A rate that helped to fit the curve is no longer independent of the others, so its
  // own variance becomes one more column of loadings.
  const Index added = old.variance.isZero(0.0) ? 0 : influence_.cols();
  const Index size = kept + static_cast<Index>(tail.size());
  RateError error{Vector::Zero(size), RowMatrix::Zero(size, shared + added)};
  error.variance.head(kept) = old.variance.head(kept);
  error.loadings.topLeftCorner(kept, shared) = old.loadings.topRows(kept);
  RowMatrix curve = RowMatrix::Zero(2, shared + added);
  for (Index k = 0; k < influence_.cols(); ++k) {
    const Index i = used_[k];
    curve.leftCols(shared) += influence_.col(k) * old.loadings.row(i);
    if (added > 0) {
      const double sd = std::sqrt(old.variance[i]);
      curve.col(shared + k) = sd * influence_.col(k);
      if (i < kept) {
        error.variance[i] = 0.0;
        error.loadings(i, shared + k) = sd;
      }
    }
  }
  schedule.groups.resize(kept);
  for (AgeGroup& group : tail) {
    const CurvePoint point = curve_rate(parameters_, group);
    error.loadings.row(schedule.size()) = point.rate * (point.gradient[0] * curve.row(0) +
                                                        point.gradient[1] * curve.row(1));
    group.rate = point.rate;
    schedule.groups.push_back(group);
  }
  schedule.error = std::move(error);
}

}  // namespace graunt
