#include "rates_regression.h"

#include <Eigen/Cholesky>

#include "differences.h"
#include "poisson_lognormal.h"

namespace graunt {
namespace {

constexpr Index kCellsPerTask = 512;

class RateLikelihood {
 public:
  RateLikelihood(const SparseDesign& design, const RateData& data, const Runtime& runtime)
      : design_(design),
        data_(data),
        runtime_(runtime),
        held_at_(Vector::Constant(design.rows(), kMissing)) {}

  Index size() const { return design_.cols(); }
  double tolerance() const { return tolerance_for(data_.deaths.sum()); }

  /// Derivatives in beta, and then in sigma if `with_sigma`.
  Evaluation operator()(const Vector& beta, double sigma, bool with_sigma) const {
    const Matrix cells = cell_terms(beta, sigma);
    const double value = cells.col(kValue).sum();
    if (!std::isfinite(value)) {
      return {};
    }
    const Index p = size();
    const Index all = p + (with_sigma ? 1 : 0);
    Evaluation point{value, Vector(all), Matrix(all, all)};
    point.score.head(p) = design_.transpose() * cells.col(kMean);
    point.information.topLeftCorner(p, p) = weighted_gram(design_, -cells.col(kMeanMean));
    if (with_sigma) {
      const Vector cross = design_.transpose() * cells.col(kMeanSigma);
      point.score[p] = cells.col(kSigma).sum();
      point.information.col(p) << -cross, -cells.col(kSigmaSigma).sum();
      point.information.row(p).head(p) = -cross;
    }
    return point;
  }

  Vector cell_values(const Vector& beta, double sigma) const {
    return cell_terms(beta, sigma).col(kValue);
  }

  /// Weighted least squares of the crude log rates, as if sigma were known.
  Vector start(double sigma) const {
    const Vector weight = crude_weights(sigma);
    Matrix gram = weighted_gram(design_, weight);
    gram.diagonal() *= 1.0 + 1e-10;
    return gram.llt().solve(design_.transpose() * weight.cwiseProduct(crude_logs()));
  }

  /// The sigma at which the crude log rates' residuals have the right size, or a small
  /// one.
  double moment_sigma(const Vector& beta) const {
    const Vector squares = (crude_logs() - design_ * beta).cwiseAbs2();
    const auto df =
        static_cast<double>((data_.offset.array() > -kInfinity).count() - size());
    double low = 0.02;
    double high = 5.0;
    for (int halving = 0; halving < 8; ++halving) {
      const double middle = std::sqrt(low * high);
      (crude_weights(middle).dot(squares) > std::max(df, 1.0) ? low : high) = middle;
    }
    return high;
  }

  /// Cells without deaths that `step` would send on towards a rate of zero add nothing to
  /// the likelihood. A faint spring holds them instead, so that later fits have a
  /// maximum.
  bool hold_vanishing_cells(const Vector& beta, const Vector& step) {
    const Vector linear = design_ * beta;
    const Vector change = design_ * step;
    Index held = 0;
    for (Index i = 0; i < linear.size(); ++i) {
      if (is_used(i) && data_.deaths[i] == 0.0 && change[i] < -0.1) {
        held_at_[i] = linear[i];
        ++held;
      }
    }
    spring_ = std::clamp(1e4 * tolerance(), 2e-4, 1e-2) /
              static_cast<double>(std::max<Index>(held, 1));
    return held > 0;
  }

 private:
  enum Term { kValue, kMean, kSigma, kMeanMean, kMeanSigma, kSigmaSigma, kTerms };

  bool is_used(Index i) const { return data_.offset[i] > -kInfinity; }

  Matrix cell_terms(const Vector& beta, double sigma) const {
    const Vector linear = design_ * beta;
    const Index count = linear.size();
    Matrix cells = Matrix::Zero(count, kTerms);
    parallel_for(
        (count + kCellsPerTask - 1) / kCellsPerTask, 256, runtime_, [&](Index task) {
          const Index last = std::min(count, (task + 1) * kCellsPerTask);
          for (Index i = task * kCellsPerTask; i < last; ++i) {
            if (!std::isnan(held_at_[i])) {
              const double gap = linear[i] - held_at_[i];
              cells.row(i) << -spring_ * gap * gap / 2.0, -spring_ * gap, 0.0, -spring_,
                  0.0, 0.0;
            } else if (is_used(i)) {
              const CellLikelihood cell =
                  poisson_lognormal(data_.deaths[i], linear[i] + data_.offset[i], sigma);
              cells.row(i) << cell.value, cell.d_mean, cell.d_sigma, cell.d_mean_mean,
                  cell.d_mean_sigma, cell.d_sigma_sigma;
            }
          }
        });
    return cells;
  }

  Vector crude_logs() const {
    Vector logs = Vector::Zero(design_.rows());
    for (Index i = 0; i < logs.size(); ++i) {
      if (is_used(i)) {
        logs[i] = std::isnan(held_at_[i])
                      ? std::log(data_.deaths[i] + 0.5) - data_.offset[i]
                      : held_at_[i];
      }
    }
    return logs;
  }

  Vector crude_weights(double sigma) const {
    Vector weight = Vector::Zero(design_.rows());
    for (Index i = 0; i < weight.size(); ++i) {
      if (is_used(i)) {
        weight[i] = std::isnan(held_at_[i])
                        ? 1.0 / (sigma * sigma + 1.0 / (data_.deaths[i] + 0.5))
                        : spring_;
      }
    }
    return weight;
  }

  const SparseDesign& design_;
  const RateData& data_;
  const Runtime& runtime_;
  Vector held_at_;
  double spring_ = 0.0;
};

/// A maximum over beta, with the sigma and the criterion that go with it.
struct Candidate {
  Optimum optimum;
  double sigma;
  double loglik;
  Matrix information;
};

Candidate at_sigma(const RateLikelihood& likelihood, const Vector& start, double sigma,
                   bool reml) {
  const Optimum best =
      maximise([&](const Vector& beta) { return likelihood(beta, sigma, false); }, start,
               {200, likelihood.tolerance()});
  double loglik = best.at.value;
  if (reml && std::isfinite(loglik)) {
    const Eigen::LLT<Matrix> factor(best.at.information);
    loglik += static_cast<double>(start.size()) * std::log(kRootTwoPi) -
              factor.matrixLLT().diagonal().array().log().sum();
  }
  return {best, sigma, loglik, best.at.information};
}

Candidate by_likelihood(const RateLikelihood& likelihood, const Vector& beta,
                        double sigma) {
  const Index p = beta.size();
  Vector start(p + 1);
  start << beta, sigma;
  // The likelihood is even in sigma, so zero is an ordinary point and the sign is free.
  Optimum best =
      maximise([&](const Vector& at) { return likelihood(at.head(p), at[p], true); },
               start, {200, likelihood.tolerance()});
  if (best.parameters[p] < 0.0) {
    best.parameters[p] = -best.parameters[p];
    best.at = likelihood(best.parameters.head(p), best.parameters[p], true);
  }
  return {best, best.parameters[p], best.at.value, best.at.information};
}

Candidate by_restricted_likelihood(const RateLikelihood& likelihood, Vector beta,
                                   double sigma) {
  const PlainObjective profile = [&](const Vector& at) {
    const Candidate found = at_sigma(likelihood, beta, at[0], true);
    if (!found.optimum.converged) {
      return kMissing;
    }
    beta = found.optimum.parameters;
    return found.loglik;
  };
  const Optimum outer = maximise_by_differences(
      profile, Vector::Constant(1, sigma), Vector::Constant(1, sigma / 5.0), {100, 1e-8});
  Candidate best = at_sigma(likelihood, beta, std::abs(outer.parameters[0]), true);
  best.optimum.converged = best.optimum.converged && outer.converged;
  best.optimum.iterations = outer.iterations;
  const Index p = beta.size();
  best.information.conservativeResizeLike(Matrix::Zero(p + 1, p + 1));
  best.information(p, p) = outer.converged ? outer.at.information(0, 0) : kMissing;
  return best;
}

Candidate with_free_sigma(const RateLikelihood& likelihood, const Candidate& at_zero,
                          bool reml) {
  // Cells of very different sizes can give a maximum at zero and another inside, so the
  // search starts inside whatever the slope at zero.
  const double sigma = likelihood.moment_sigma(likelihood.start(0.3));
  const Vector beta = likelihood.start(sigma);
  Candidate inside = reml ? by_restricted_likelihood(likelihood, beta, sigma)
                          : by_likelihood(likelihood, beta, sigma);
  if (inside.loglik > at_zero.loglik + 10.0 * std::max(1e-9, likelihood.tolerance())) {
    return inside;
  }
  Candidate best = at_zero;
  best.optimum.converged = best.optimum.converged && std::isfinite(inside.loglik);
  return best;
}

}  // namespace

RateFit fit_rate_regression(const SparseDesign& design, const RateData& data,
                            const RateOptions& options, const Runtime& runtime) {
  const Vector used = (data.offset.array() > -kInfinity).cast<double>();
  const PreparedDesign prepared = prepare_design(design, used, runtime);
  RateLikelihood likelihood(prepared.design, data, runtime);
  const Index p = likelihood.size();
  Candidate at_zero = at_sigma(likelihood, likelihood.start(0.0), 0.0, options.reml);
  Vector drift = at_zero.optimum.next_step;
  if (likelihood.hold_vanishing_cells(at_zero.optimum.parameters, drift)) {
    at_zero = at_sigma(likelihood, at_zero.optimum.parameters, 0.0, options.reml);
  } else {
    drift.setZero();
  }
  Candidate best = at_zero;
  if (std::isnan(options.sigma)) {
    best = with_free_sigma(likelihood, at_zero, options.reml);
  } else if (options.sigma > 0.0) {
    best = at_sigma(likelihood, likelihood.start(options.sigma), options.sigma,
                    options.reml);
  }
  Vector beta = best.optimum.parameters.head(p);
  const Vector linear = prepared.design * beta;
  const Vector cell_loglik = likelihood.cell_values(beta, best.sigma);
  Matrix root = best.information.rows() >= p ? covariance_root(best.information)
                                             : Matrix::Constant(p, p, kMissing);
  const Matrix& basis = prepared.aliasing.basis;
  double volume = 0.0;
  if (basis.size() > 0) {
    beta = basis * beta;
    drift = basis * drift;
    root.topRows(p) = basis * root.topRows(p);
    volume = options.reml ? basis.diagonal().array().abs().log().sum() : 0.0;
  }
  return {prepared.aliasing,
          beta,
          best.sigma,
          root,
          drift,
          best.loglik + volume,
          at_zero.loglik + volume,
          linear,
          cell_loglik,
          best.optimum.iterations,
          best.optimum.converged};
}

}  // namespace graunt
