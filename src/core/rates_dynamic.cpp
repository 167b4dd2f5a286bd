#include "rates_dynamic.h"

#include <Eigen/QR>
#include <vector>

#include "differences.h"
#include "rates_grid.h"

namespace graunt {
namespace {

/// The crude log rates, with each gap filled by the value before it.
Vector crude_states(const Series& series) {
  const double overall = series.deaths.sum() / series.exposure.sum();
  Vector crude(series.size());
  for (Index t = 0; t < series.size(); ++t) {
    crude[t] =
        series.exposure[t] > 0.0
            ? std::log((series.deaths[t] + 0.5) / (series.exposure[t] + 0.5 / overall))
            : crude[t - 1];
  }
  return crude;
}

/// Coordinates in which the parameters are nearly uncorrelated, and all of a usual size.
///
/// The design is made orthonormal, and what the persistence takes from the level is given
/// back, so that changing it leaves the path where it was. Under a stationary start the
/// persistence is a tanh, and the coefficients are those of the stationary mean.
class Coordinates {
 public:
  Coordinates(const Series& series, const Matrix& design, const DynamicOptions& options)
      : design_(design), options_(options) {
    const Index size = series.size() - (options.stationary ? 0 : 1);
    const Index p = design.cols();
    const Vector crude = crude_states(series);
    const Eigen::HouseholderQR<Matrix> qr(design.bottomRows(size));
    root_size_ = std::sqrt(static_cast<double>(size));
    basis_ = qr.matrixQR().topRows(p).triangularView<Eigen::Upper>().solve(
        root_size_ * Matrix::Identity(p, p));
    const Matrix unit = design.bottomRows(size) * basis_ / root_size_;
    now_ = unit.transpose() * crude.tail(size) / root_size_;
    before_ = unit.transpose() * crude.head(size) / root_size_;
    const Index steps = series.size() - 1;
    rest_now_ = (crude - design * basis_ * now_).tail(steps);
    rest_before_ = crude.head(steps) - (design * basis_ * before_).tail(steps);
  }

  bool has_persistence() const { return std::isnan(options_.persistence); }
  Index size() const {
    return now_.size() + (has_persistence() ? 1 : 0) + (options_.has_sigma ? 1 : 0);
  }

  Vector parameters(const Vector& at) const {
    const Index p = now_.size();
    double phi = has_persistence() ? at[p] : options_.persistence;
    if (has_persistence() && options_.stationary) {
      phi = std::tanh(phi);
    }
    const Vector level = options_.stationary ? Vector((1.0 - phi) * (at.head(p) + now_))
                                             : Vector(at.head(p) + now_ - phi * before_);
    Vector result(p + 2);
    result << basis_ * level, phi, options_.has_sigma ? std::abs(at[size() - 1]) : 0.0;
    return result;
  }

  Autoregression model(const Vector& parameters) const {
    const Index p = now_.size();
    return {design_ * parameters.head(p), parameters[p], parameters[p + 1],
            options_.stationary};
  }

  /// The persistence of the crude rates, which noise draws towards zero, and two others.
  std::vector<double> first_persistences() const {
    if (!has_persistence()) {
      return {options_.persistence};
    }
    const double crude =
        rest_now_.dot(rest_before_) / (rest_before_.squaredNorm() + 1e-300);
    if (crude > 0.8) {
      return {std::min(crude, 0.99)};
    }
    return {std::max(crude, -0.9), 0.7, 0.97};
  }

  Vector start(double phi) const {
    Vector at = Vector::Zero(size());
    if (has_persistence()) {
      at[now_.size()] = options_.stationary ? std::atanh(phi) : phi;
    }
    if (options_.has_sigma) {
      at[size() - 1] = 0.7 * spread(phi);
    }
    return at;
  }

  Vector scale(double phi) const {
    Vector guess = Vector::Constant(size(), spread(phi) / root_size_);
    if (has_persistence()) {
      guess[now_.size()] = 0.3 / root_size_;
    }
    return guess;
  }

 private:
  double spread(double phi) const {
    return std::max(1e-4, (rest_now_ - phi * rest_before_).norm() / root_size_);
  }

  const Matrix& design_;
  DynamicOptions options_;
  double root_size_;
  Matrix basis_;
  Vector now_, before_;            ///< the crude states and their lags, on the design
  Vector rest_now_, rest_before_;  ///< what the design leaves of them
};

NewtonControl control_for(const Series& series) {
  return {100, std::max(1e-8, 1e-12 * static_cast<double>(series.size())), 1.0};
}

bool is_better(const Optimum& a, const Optimum& b) {
  const double margin = a.converged == b.converged ? 1e-7 : (a.converged ? -1e-3 : 1e-3);
  return !std::isfinite(b.at.value) || a.at.value > b.at.value + margin;
}

Optimum maximise_laplace(const Series& series, const Coordinates& coordinates,
                         const Runtime& runtime) {
  const PlainObjective objective = [&](const Vector& at) {
    if (series.size() > 1000) {
      runtime.poll();
    }
    return laplace_states(series, coordinates.model(coordinates.parameters(at))).loglik;
  };
  Optimum best;
  for (const double phi : coordinates.first_persistences()) {
    const Optimum found = maximise_by_differences(
        objective, coordinates.start(phi), coordinates.scale(phi), control_for(series));
    if (is_better(found, best)) {
      best = found;
    }
    runtime.poll();
  }
  return best;
}

/// Moves `best` to the exact maximum, laying the grids out again until it stays put.
/// Returns the exact states, or none if no grid will serve.
States refine_on_grids(const Series& series, const Coordinates& coordinates,
                       const Runtime& runtime, Optimum& best) {
  Optimum current = best;
  for (int round = 0; round < 6; ++round) {
    const Autoregression model =
        coordinates.model(coordinates.parameters(current.parameters));
    const States around = laplace_states(series, model);
    if (std::isnan(around.loglik)) {
      break;
    }
    const GridFilter filter(series, model, around);
    if (!filter.is_feasible()) {
      break;
    }
    const PlainObjective objective = [&](const Vector& at) {
      runtime.poll();
      return filter.loglik(coordinates.model(coordinates.parameters(at)));
    };
    const double before = objective(current.parameters);
    NewtonControl control = control_for(series);
    control.max_iterations = 15;
    current = maximise_by_differences(objective, current.parameters,
                                      coordinates.scale(model.persistence), control);
    if (current.converged && current.at.value - before < 1e-3) {
      best = current;
      return filter.smooth(coordinates.model(coordinates.parameters(best.parameters)));
    }
  }
  return {};
}

/// Central differences of a vector, along the columns of `directions`.
template <typename Function>
Matrix differences(const Function& f, const Vector& at, const Matrix& directions) {
  Matrix result(f(at).size(), directions.cols());
  for (Index j = 0; j < directions.cols(); ++j) {
    const double step = 1e-5 / std::max(1.0, directions.col(j).cwiseAbs().maxCoeff());
    result.col(j) =
        (f(at + step * directions.col(j)) - f(at - step * directions.col(j))) /
        (2.0 * step);
  }
  return result;
}

}  // namespace

DynamicFit fit_autoregression(const Series& series, const Matrix& design,
                              const DynamicOptions& options, const Runtime& runtime) {
  DynamicOptions without_sigma = options;
  without_sigma.has_sigma = false;
  // A stationary series without shocks never moves, so its persistence means nothing.
  if (options.stationary && std::isnan(options.persistence) && design.cols() <= 1) {
    without_sigma.persistence = 0.0;
  }
  const Coordinates flat(series, design, without_sigma);
  const Coordinates full(series, design, options);
  const Optimum at_zero = maximise_laplace(series, flat, runtime);
  Optimum best = options.has_sigma ? maximise_laplace(series, full, runtime) : at_zero;
  const bool is_zero = !options.has_sigma || !is_better(best, at_zero);
  const Coordinates& coordinates = is_zero ? flat : full;
  if (is_zero) {
    best = at_zero;
  }
  DynamicFit fit;
  if (!std::isfinite(best.at.value)) {
    return fit;
  }
  fit.iterations = best.iterations;
  if (options.exact && !is_zero) {
    fit.smoothed = refine_on_grids(series, coordinates, runtime, best);
    fit.is_exact = !std::isnan(fit.smoothed.loglik);
  }
  fit.parameters = coordinates.parameters(best.parameters);
  const Autoregression model = coordinates.model(fit.parameters);
  const States laplace = laplace_states(series, model);
  if (!fit.is_exact) {
    fit.smoothed = laplace;
  }
  fit.predicted = predicted_states(series, model, laplace.mean);
  const Index size = coordinates.size();
  fit.root = differences([&](const Vector& at) { return coordinates.parameters(at); },
                         best.parameters, Matrix::Identity(size, size)) *
             covariance_root(best.at.information);
  // A step in a coefficient is scaled to the size of its column.
  Vector unit = Vector::Ones(fit.parameters.size());
  unit.head(design.cols()) = design.cwiseAbs().colwise().maxCoeff().cwiseInverse();
  const auto states_at = [&](const Vector& parameters) {
    const States states = laplace_states(series, coordinates.model(parameters));
    return std::isnan(states.loglik) ? laplace.mean : states.mean;
  };
  fit.gradient =
      differences(states_at, fit.parameters, unit.asDiagonal().toDenseMatrix()) *
      unit.cwiseInverse().asDiagonal();
  fit.loglik_at_zero = at_zero.at.value;
  fit.converged = best.converged;
  return fit;
}

}  // namespace graunt
