#include "law_curve.h"

#include <utility>

namespace graunt {
namespace {

/// The interval of the rising `ages` that holds `age`: the first or last if none does.
std::size_t interval_of(const std::vector<double>& ages, double age) {
  return std::max<Index>(1,
                         std::upper_bound(ages.begin(), ages.end(), age) - ages.begin()) -
         1;
}

class StepCurve : public Curve {
 public:
  StepCurve(std::vector<double> ages, std::vector<Dual> hazards)
      : ages_(std::move(ages)), hazards_(std::move(hazards)), sums_(ages_.size()) {
    for (std::size_t i = 1; i < ages_.size(); ++i) {
      sums_[i] = sums_[i - 1] + hazards_[i - 1] * (ages_[i] - ages_[i - 1]);
    }
  }

  Dual cumulative(double age) const override {
    const std::size_t i = interval_of(ages_, age);
    return sums_[i] + hazards_[i] * (age - ages_[i]);
  }
  Dual hazard(double age) const override { return hazards_[interval_of(ages_, age)]; }

 private:
  std::vector<double> ages_;
  std::vector<Dual> hazards_;
  std::vector<Dual> sums_;
};

/// Gauss-Legendre nodes on [0, 1].
constexpr std::array<double, 4> kNodes{0.0694318442029737, 0.3300094782075719,
                                       0.6699905217924281, 0.9305681557970263};

class SampledCurve : public Curve {
 public:
  SampledCurve(const std::function<Matrix(const Vector&)>& sample,
               const AgeRange& range) {
    double age = std::floor(range.youngest);
    // Panels shrink towards birth, where a hazard may be infinite.
    for (; ages_.empty() || age < range.oldest;
         age += std::clamp(age, 1.0 / 1048576, 0.5)) {
      ages_.push_back(age);
    }
    end_ = age;
    const auto panels = static_cast<Index>(ages_.size());
    Vector nodes(4 * panels);
    for (Index i = 0; i < nodes.size(); ++i) {
      nodes[i] = ages_[i / 4] + width(i / 4) * kNodes[i % 4];
    }
    const Matrix values = sample(nodes);
    for (Index i = 0; i < nodes.size(); ++i) {
      Dual value = values(i, 0);
      value.gradient.head(values.cols() - 1) = values.row(i).tail(values.cols() - 1);
      values_.push_back(value);
    }
    sums_.resize(panels);
    for (Index i = 1; i < panels; ++i) {
      sums_[i] = sums_[i - 1] + integral(i - 1, 1.0);
    }
  }

  Dual cumulative(double age) const override {
    const std::size_t i = interval_of(ages_, age);
    return sums_[i] + integral(i, (age - ages_[i]) / width(i));
  }
  Dual hazard(double age) const override {
    const std::size_t i = interval_of(ages_, age);
    return cubic(i, (age - ages_[i]) / width(i));
  }

 private:
  double width(std::size_t i) const {
    return (i + 1 < ages_.size() ? ages_[i + 1] : end_) - ages_[i];
  }

  Dual cubic(std::size_t panel, double t) const {
    Dual sum;
    for (std::size_t j = 0; j < 4; ++j) {
      double weight = 1.0;
      for (std::size_t k = 0; k < 4; ++k) {
        weight *= k == j ? 1.0 : (t - kNodes[k]) / (kNodes[j] - kNodes[k]);
      }
      sum = sum + weight * values_[4 * panel + j];
    }
    return sum;
  }

  /// Two Gauss-Legendre nodes integrate a cubic exactly.
  Dual integral(std::size_t panel, double t) const {
    const double offset = t / std::sqrt(12.0);
    return (cubic(panel, t / 2.0 - offset) + cubic(panel, t / 2.0 + offset)) *
           (t * width(panel) / 2.0);
  }

  std::vector<double> ages_;
  double end_;
  std::vector<Dual> values_;
  std::vector<Dual> sums_;
};

/// Panels end at whole ages. They shrink towards birth, and where deaths are most dense.
double panel_end(double age) {
  for (const double end : {1.0 / 64, 1.0 / 16, 0.25, 0.5}) {
    if (age < end) {
      return end;
    }
  }
  const double width = age >= 80.0 && age < 105.0 ? 0.5 : 1.0;
  return width * (std::floor(age / width) + 1.0);
}

}  // namespace

CurvePointer step_curve(std::vector<double> ages, std::vector<Dual> hazards) {
  return std::make_unique<StepCurve>(std::move(ages), std::move(hazards));
}

CurvePointer sampled_curve(const std::function<Matrix(const Vector&)>& sample,
                           const AgeRange& range) {
  return std::make_unique<SampledCurve>(sample, range);
}

[[gnu::flatten]] Dual GroupIntegrator::hazard(double from, double to) {
  const Dual start = from == known_age_ ? known_ : curve_.cumulative(from);
  known_age_ = to;
  known_ = curve_.cumulative(to);
  return known_ - start;
}

[[gnu::flatten]] GroupRate GroupIntegrator::operator()(double from, double to) {
  if (from != known_age_) {
    known_age_ = from;
    known_ = curve_.cumulative(from);
  }
  const double last = std::min(to, std::max(from, kLastAge));
  Dual alive = 1.0;
  Dual dead;
  Dual lived;
  while (known_age_ < last && alive.value > 1e-9) {
    const double end = std::min(last, panel_end(known_age_));
    const double width = end - known_age_;
    const Dual next = curve_.cumulative(end);
    const Dual z = next - known_;
    const Dual half = curve_.cumulative(known_age_ + width / 2.0) - known_;
    // Exact for a constant hazard; Simpson's rule adds what its slope changes.
    const Tangent mean = exprel(-z.value);
    const double middle = std::exp(-half.value);
    const double even = std::exp(-0.5 * z.value);
    const double weight = width * (2.0 / 3.0);
    const Dual years = chain(z, half, width * mean.value + weight * (middle - even),
                             weight * even / 2.0 - width * mean.slope, -weight * middle);
    const Dual dying = alive * chain(z, z.value * mean.value, even * even);
    lived = lived + alive * years;
    dead = dead + dying;
    alive = alive - dying;
    known_age_ = end;
    known_ = next;
  }
  if (std::isinf(to)) {
    const Dual expectancy = lived + alive / curve_.hazard(known_age_);
    return {Dual(1.0) / expectancy, expectancy.value};
  }
  const double survivors = known_age_ < to ? 0.0 : alive.value;
  const double ax = (lived.value - (to - from) * survivors) / dead.value;
  // With next to no deaths, that difference is all rounding.
  return {dead / lived, dead.value > 1e-9 ? ax : (to - from) / 2.0};
}

}  // namespace graunt
