#include "law_model.h"

namespace graunt {
namespace {

constexpr Index kSpansPerTask = 4096;
/// Tasks are added up in this many lanes, whatever the number of threads.
constexpr Index kLanes = 16;

Parameters parameters_for(const CurveModel& model, const Vector& coefficients,
                          Index pattern) {
  Parameters p;
  for (int j = 0; j < Dual::kSlots; ++j) {
    p[j] = {model.base[j], Dual::Gradient::Unit(j)};
  }
  for (Index c = 0; c < coefficients.size(); ++c) {
    p[model.slot[c]].value += model.design(pattern, c) * coefficients[c];
  }
  return p;
}

AgeRange range_of(const Spans& spans, Index first, Index last) {
  return {spans.from.segment(first, last - first).minCoeff(),
          std::min(kLastAge, spans.to.segment(first, last - first).maxCoeff())};
}

/// Calls `visit(curve, first, last, lane)` for each run of spans that share a pattern.
/// Calls that share a lane come in order, and never at once.
template <typename Visit>
void for_patterns(const CurveModel& model, const Spans& spans, const Vector& coefficients,
                  const Runtime& runtime, const Visit& visit) {
  const Index count = spans.from.size();
  const bool related = model.relation != Relation::kNone;
  // One curve serves every pattern unless the patterns change the law's own parameters.
  CurvePointer shared;
  if (model.law && (related || model.design.rows() == 1)) {
    AgeRange range = range_of(spans, 0, count);
    range.youngest = related ? 0.0 : range.youngest;
    shared = model.law(parameters_for(model, coefficients, 0), range);
  }
  const Index tasks = (count + kSpansPerTask - 1) / kSpansPerTask;
  parallel_for(tasks, kLanes, runtime, [&](Index task) {
    const Index end = std::min(count, (task + 1) * kSpansPerTask);
    for (Index first = task * kSpansPerTask, last = first; first < end; first = last) {
      while (last < end && spans.pattern[last] == spans.pattern[first]) {
        ++last;
      }
      CurvePointer own;
      if (!shared || related) {
        const Parameters p = parameters_for(model, coefficients, spans.pattern[first]);
        const AgeRange range = range_of(spans, first, last);
        own = model.table ? model.table->relate(model.relation, p, range)
              : related   ? relate_curve(*shared, model.relation, p)
                          : model.law(p, range);
      }
      visit(own ? *own : *shared, first, last, task % kLanes);
    }
  });
}

/// A log-likelihood with derivatives in the parameters of one pattern.
struct Local {
  double value = 0.0;
  Dual::Gradient score = Dual::Gradient::Zero();
  Eigen::Matrix<double, Dual::kSlots, Dual::kSlots> information =
      decltype(information)::Zero();

  /// No coefficient has a slot from this one on.
  int slots = Dual::kSlots;

  /// Adds a term whose slope and curvature in `x` are given.
  [[gnu::flatten]] void add(const Dual& x, double term, double slope, double curvature) {
    value += term;
    score += slope * x.gradient;
    if (curvature == 0.0) {
      return;
    }
    if (slots <= 4) {
      add_curvature<4>(x, curvature);
    } else if (slots <= 8) {
      add_curvature<8>(x, curvature);
    } else {
      add_curvature<Dual::kSlots>(x, curvature);
    }
  }

  template <int Size>
  void add_curvature(const Dual& x, double curvature) {
    const auto slopes = x.gradient.head<Size>();
    for (int j = 0; j < slots; ++j) {
      information.col(j).head<Size>() += (curvature * slopes[j]) * slopes;
    }
  }
};

[[gnu::flatten]] void add_span(const Observations& data, Index i, const Curve& curve,
                               GroupIntegrator& integrate, Local& local) {
  const double from = data.spans.from[i];
  const double to = data.spans.to[i];
  const double deaths = data.deaths[i];
  const bool by_rate =
      data.sampling == Sampling::kPoisson || data.sampling == Sampling::kTotals;
  const bool rough = by_rate && data.roughly && from > 0.0 && to - from <= 1.0;
  Dual x = rough                       ? integrate.hazard(from, to) * (1.0 / (to - from))
           : by_rate || std::isinf(to) ? integrate(from, to).rate
                                       : integrate.hazard(from, to);
  if (!by_rate && std::isinf(to)) {
    // An open group has no middle, so its yearly probability is m / (1 + m / 2).
    x = log1p(0.5 * x) - log1p(-0.5 * x);
  }
  if (!(x.value > 0.0 ||
        (x.value > -1e-13 && (deaths == 0.0 || data.sampling == Sampling::kRecords)))) {
    local.value = kMissing;
    return;
  }
  if (data.sampling == Sampling::kRecords) {
    local.add(x, -x.value, -1.0, 0.0);
    if (deaths > 0.0) {
      // A hazard may jump at `to`, and the person was at risk only before it.
      const Dual hazard = log(curve.hazard(std::max(from, to - 1e-9)));
      local.add(hazard, hazard.value, 1.0, 1.0);
    }
    return;
  }
  const double size = data.size[i];
  const double risk = std::max(x.value, 1e-100);
  if (data.sampling == Sampling::kBinomial) {
    const double q = -std::expm1(-risk);
    const double p = std::exp(-risk);
    local.add(x,
              -half_deviance(deaths, size * q) - half_deviance(size - deaths, size * p),
              deaths / q - size, size * p / q);
  } else if (data.sampling == Sampling::kPoisson) {
    local.add(x, -half_deviance(deaths, size * risk), deaths / risk - size, size / risk);
  } else {
    local.score.array() += deaths - size * risk;
    local.information.diagonal() += size * x.gradient;
  }
}

}  // namespace

Evaluation evaluate_curves(const CurveModel& model, const Observations& data,
                           const Vector& coefficients, const Runtime& runtime) {
  const Index size = coefficients.size();
  std::vector<Evaluation> lanes(std::min(kLanes, data.deaths.size() / kSpansPerTask + 1),
                                {0.0, Vector::Zero(size), Matrix::Zero(size, size)});
  const auto add_pattern = [&](const Curve& curve, Index first, Index last, Index lane) {
    Local local;
    local.slots = size > 0 ? model.slot.maxCoeff() + 1 : 0;
    GroupIntegrator integrate(curve);
    for (Index i = first; i < last; ++i) {
      add_span(data, i, curve, integrate, local);
    }
    Evaluation& sum = lanes[lane];
    const auto x = model.design.row(data.spans.pattern[first]);
    sum.value += local.value;
    for (Index c = 0; c < size; ++c) {
      sum.score[c] += x[c] * local.score[model.slot[c]];
      for (Index d = 0; d < size && x[c] != 0.0; ++d) {
        sum.information(d, c) +=
            x[c] * x[d] * local.information(model.slot[d], model.slot[c]);
      }
    }
  };
  for_patterns(model, data.spans, coefficients, runtime, add_pattern);
  Evaluation total = lanes[0];
  for (std::size_t lane = 1; lane < lanes.size(); ++lane) {
    total.value += lanes[lane].value;
    total.score += lanes[lane].score;
    total.information += lanes[lane].information;
  }
  if (data.sampling == Sampling::kTotals) {
    total.value -= total.score.squaredNorm();
  }
  return total;
}

CurveValues curve_values(const CurveModel& model, const Spans& spans,
                         const Vector& coefficients, Quantity quantity,
                         bool with_gradient, const Runtime& runtime) {
  const Index count = spans.from.size();
  CurveValues result{Vector(count), Vector(quantity == Quantity::kRate ? count : 0),
                     Matrix(with_gradient ? count : 0, static_cast<Index>(Dual::kSlots))};
  const auto fill = [&](const Curve& curve, Index first, Index last, Index) {
    GroupIntegrator integrate(curve);
    for (Index i = first; i < last; ++i) {
      Dual value;
      if (quantity == Quantity::kRate) {
        const GroupRate group = integrate(spans.from[i], spans.to[i]);
        value = group.rate;
        result.ax[i] = group.ax;
      } else {
        value = quantity == Quantity::kHazard
                    ? curve.hazard(spans.to[i])
                    : curve.cumulative(spans.to[i]) - curve.cumulative(spans.from[i]);
      }
      result.value[i] = value.value;
      if (with_gradient) {
        result.gradient.row(i) = value.gradient;
      }
    }
  };
  for_patterns(model, spans, coefficients, runtime, fill);
  return result;
}

}  // namespace graunt
