#include "law_search.h"

#include <Eigen/Cholesky>

namespace graunt {
namespace {

bool is_definite(const Matrix& x) {
  return x.allFinite() && x.llt().info() == Eigen::Success;
}

/// The likelihood on the scales on which its valleys are nearly straight.
class Working {
 public:
  Working(const CurveModel& model, const Observations& data, const Search& search)
      : model_(model), data_(data), scale_(search.scale) {
    const Vector a = to_working(search.lower);
    const Vector b = to_working(search.upper);
    control.lower = a.cwiseMin(b);
    control.upper = a.cwiseMax(b);
    control.marquardt = true;
  }

  Vector to_working(Vector x) const {
    for (Index i = 0; i < x.size(); ++i) {
      x[i] = is(i, Scale::kLog)     ? std::log(x[i])
             : is(i, Scale::kPlain) ? x[i]
                                    : std::log1p(-x[i]);
    }
    return x;
  }

  Vector to_natural(Vector w) const {
    for (Index i = 0; i < w.size(); ++i) {
      w[i] = is(i, Scale::kLog)     ? std::exp(w[i])
             : is(i, Scale::kPlain) ? w[i]
                                    : -std::expm1(w[i]);
    }
    return w;
  }

  /// The derivative of each natural value in its working one.
  Vector slopes(Vector w) const {
    for (Index i = 0; i < w.size(); ++i) {
      w[i] =
          is(i, Scale::kPlain) ? 1.0 : (is(i, Scale::kLog) ? 1.0 : -1.0) * std::exp(w[i]);
    }
    return w;
  }

  /// The most that one step may move each coordinate: a factor of about 20 on a log
  /// scale.
  Vector reach() const {
    return (scale_.array() == static_cast<int>(Scale::kPlain))
        .select(Vector::Constant(scale_.size(), kInfinity), 3.0);
  }

  Evaluation scoring(const Vector& w, const Runtime& runtime) const {
    Evaluation point = evaluate_curves(model_, data_, to_natural(w), runtime);
    const Vector slope = slopes(w);
    point.score.array() *= slope.array();
    point.information = slope.asDiagonal() * point.information * slope.asDiagonal();
    return point;
  }

  /// The same with the observed information, which is not found again after a step that
  /// is too small to change it.
  Objective newton(const Runtime& runtime) const {
    return
        [this, &runtime, at = Vector(), information = Matrix()](const Vector& w) mutable {
          Evaluation point = scoring(w, runtime);
          if (std::isfinite(point.value) && data_.sampling != Sampling::kTotals) {
            if (at.size() == 0 || !is_beside(w, at, information)) {
              at = w;
              information = observed_information(w, point, runtime);
            }
            point.information = information;
          }
          return point;
        };
  }

  NewtonControl control;

 private:
  bool is(Index i, Scale scale) const { return scale_[i] == static_cast<int>(scale); }

  Eigen::Array<bool, Eigen::Dynamic, 1> off_bounds(const Vector& w) const {
    return w.array() > control.lower.array() && w.array() < control.upper.array();
  }

  /// Whether `w` is within a thousandth of a conditional standard error of `at`.
  bool is_beside(const Vector& w, const Vector& at, const Matrix& information) const {
    const Eigen::ArrayXd gap = (w - at).array().square();
    return (gap < 1e-12 && gap * information.diagonal().array() < 1e-6).all() &&
           (off_bounds(w) == off_bounds(at)).all();
  }

  /// From differences of the exact score, if that is positive definite among the
  /// coordinates that are off their bounds; or else the expected information.
  Matrix observed_information(const Vector& w, const Evaluation& point,
                              const Runtime& runtime) const {
    const Vector inside = off_bounds(w).cast<double>();
    const auto without_bounded = [&](const Matrix& information) {
      Matrix kept = inside.asDiagonal() * information * inside.asDiagonal();
      kept.diagonal().array() +=
          (1.0 - inside.array()) * point.information.diagonal().array();
      return kept;
    };
    // Along a ridge, rounding alone would decide whether the differences pass.
    Matrix lessened = without_bounded(point.information);
    lessened.diagonal() *= 1.0 - 1e-8;
    if (!is_definite(lessened)) {
      return point.information;
    }
    Matrix changes = Matrix::Zero(w.size(), w.size());
    for (Index i = 0; i < w.size(); ++i) {
      const double step = std::min(1e-5 / std::sqrt(point.information(i, i)), 1e-4);
      if (inside[i] > 0.0) {
        const Evaluation moved = scoring(w + step * Vector::Unit(w.size(), i), runtime);
        changes.col(i) =
            (point.score - moved.score) / (std::isfinite(moved.value) ? step : kMissing);
      }
    }
    const Matrix observed = without_bounded((changes + changes.transpose()) / 2.0);
    return is_definite(observed) ? observed : point.information;
  }

  const CurveModel& model_;
  const Observations& data_;
  IntVector scale_;
};

/// Scores from each start, and returns the results, the best first.
std::vector<Optimum> race(const Working& working, const Matrix& starts, bool parallel,
                          const Runtime& runtime) {
  NewtonControl control = working.control;
  control.max_iterations = 300;
  control.tolerance = starts.cols() > 1 ? 1e-4 : 1e-8;
  control.reach = working.reach();
  // Only the main thread may poll, so a start that runs beside others does not.
  const Runtime inner = parallel && starts.cols() > 1 ? Runtime{} : runtime;
  const Runtime outer{parallel ? runtime.threads : 1, runtime.poll};
  std::vector<Optimum> results(starts.cols());
  parallel_for(starts.cols(), 64, outer, [&](Index k) {
    const Vector start = starts.col(k).cwiseMax(control.lower).cwiseMin(control.upper);
    results[k] = maximise([&](const Vector& w) { return working.scoring(w, inner); },
                          start, control);
  });
  const auto height = [](const Optimum& x) {
    return std::isfinite(x.at.value) ? x.at.value : -kInfinity;
  };
  std::stable_sort(
      results.begin(), results.end(),
      [&](const Optimum& a, const Optimum& b) { return height(a) > height(b); });
  return results;
}

Matrix all_to_working(const Working& working, Matrix points) {
  for (Index k = 0; k < points.cols(); ++k) {
    points.col(k) = working.to_working(points.col(k));
  }
  return points;
}

}  // namespace

CurveFit search_curves(const CurveModel& model, const Observations& data,
                       const Search& search, bool parallel_starts,
                       const Runtime& runtime) {
  const Working working(model, data, search);
  // Finding the right valley needs no exact rates.
  Observations rough_data = data;
  rough_data.roughly = search.starts.cols() > 1;
  const Working rough(model, rough_data, search);
  const std::vector<Optimum> first =
      race(rough, all_to_working(working, search.starts), parallel_starts, runtime);
  Optimum best = first[0];
  if (!std::isfinite(best.at.value)) {
    return {};
  }
  if (search.restarts.cols() > 0) {
    // The restarts take turns to build on the best result and on the one after it.
    Matrix starts = all_to_working(working, search.restarts);
    for (Index k = 0; k < starts.cols(); ++k) {
      const Optimum& parent = first[k % 2 == 1 && first.size() > 1 ? 1 : 0];
      starts.col(k) =
          starts.col(k).array().isNaN().select(parent.parameters, starts.col(k));
    }
    const Optimum other = race(rough, starts, parallel_starts, runtime)[0];
    best = other.at.value > best.at.value ? other : best;
  }
  if (rough_data.roughly) {
    const int before = best.iterations;
    best = race(working, best.parameters, false, runtime)[0];
    best.iterations += before;
  }
  NewtonControl control = working.control;
  control.tolerance = tolerance_for(data.deaths.sum());
  control.reach = working.reach();
  control.max_iterations = 100;
  const int earlier = best.iterations;
  best = maximise(working.newton(runtime), best.parameters, control);
  const Vector inverse = working.slopes(best.parameters).cwiseInverse();
  return {working.to_natural(best.parameters),
          inverse.asDiagonal() * best.at.information * inverse.asDiagonal(),
          best.at.value, earlier + best.iterations, best.converged};
}

}  // namespace graunt
