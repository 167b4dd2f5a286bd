#include "law_definitions.h"

#include <utility>

namespace graunt {
namespace {

using Formula = Dual (*)(const Parameters&, double);

class ClosedForm : public Curve {
 public:
  ClosedForm(Parameters p, Formula hazard, Formula cumulative)
      : p_(std::move(p)), hazard_(hazard), cumulative_(cumulative) {}

  Dual cumulative(double age) const override {
    return age > 0.0 ? cumulative_(p_, age) : Dual();
  }
  /// Some formulas have only a limit at birth.
  Dual hazard(double age) const override { return hazard_(p_, std::max(age, 1e-12)); }

 private:
  Parameters p_;
  Formula hazard_;
  Formula cumulative_;
};

CurveMaker closed_form(Formula hazard, Formula cumulative) {
  return [=](const Parameters& p, const AgeRange&) -> CurvePointer {
    return std::make_unique<ClosedForm>(p, hazard, cumulative);
  };
}

/// a exp(b x), and its integral from 0.
[[gnu::flatten]] Dual rising(const Dual& a, const Dual& b, double x) {
  const double grown = std::exp(b.value * x);
  return chain(a, b, a.value * grown, grown, a.value * grown * x);
}
[[gnu::flatten]] Dual risen(const Dual& a, const Dual& b, double x) {
  const Tangent mean = exprel(b.value * x);
  return chain(a, b, a.value * mean.value * x, mean.value * x,
               a.value * mean.slope * x * x);
}

/// a exp(b x) / (1 + k a exp(b x)), and its integral from 0.
Dual levelling(const Dual& a, const Dual& b, const Dual& k, double x) {
  const Dual free = rising(a, b, x);
  return free / (1.0 + k * free);
}
Dual levelled(const Dual& a, const Dual& b, const Dual& k, double x) {
  const Dual free = risen(a, b, x) / (1.0 + k * a);
  return free * logrel(k * b * free);
}

/// Hannerz's G without its level and its infant term, and the derivative.
Dual ageing(const Parameters& p, double x) {
  return p[2] * (x * x / 2.0) + rising(p[3], p[4], x) / p[4];
}
Dual ageing_slope(const Parameters& p, double x) {
  return p[2] * x + rising(p[3], p[4], x);
}

Dual hannerz_hazard(const Parameters& p, double x) {
  return (p[1] * (1.0 / (x * x)) + ageing_slope(p, x)) *
         logistic(p[0] - p[1] * (1.0 / x) + ageing(p, x));
}
Dual hannerz_cumulative(const Parameters& p, double x) {
  return softplus(p[0] - p[1] * (1.0 / x) + ageing(p, x));
}

Dual hump_hazard(const Parameters& p, double x) {
  const Dual shared = ageing(p, x);
  const Dual natural = p[0] - p[1] * (1.0 / x) + shared;
  const Dual trial = p[6] - p[7] * (1.0 / x) + shared;
  const Dual odds = (Dual(1.0) - p[5]) / p[5] * exp(softplus(natural) - softplus(trial));
  const Dual slope = ageing_slope(p, x);
  return ((p[1] * (1.0 / (x * x)) + slope) * logistic(natural) +
          odds * (p[7] * (1.0 / (x * x)) + slope) * logistic(trial)) /
         (1.0 + odds);
}
Dual hump_cumulative(const Parameters& p, double x) {
  const Dual shared = ageing(p, x);
  const Dual natural = softplus(p[0] - p[1] * (1.0 / x) + shared);
  const Dual trial = softplus(p[6] - p[7] * (1.0 / x) + shared);
  return natural - log1p((Dual(1.0) - p[5]) * expm1(natural - trial));
}

/// The mixture has optima with its second part at any age and of any size, under either a
/// steep or a gentle old-age term.
Vector hump_restart(const Vector& u) {
  const double c = 0.025 * std::pow(7.0, u[0]);
  const double a2 = std::min(0.0015, 0.04 * c - 0.0019);
  const double a3 = c * (7.0 - 3200.0 * a2) * std::exp(-80.0 * c) * (0.1 + 0.6 * u[4]);
  const double alpha = logistic(-3.0 + 10.0 * u[1]);
  const double a5 = 2.0 * std::pow(600.0, u[2]);
  const double median = 12.0 + 75.0 * u[3];
  const double a4 =
      a5 / median - a2 * median * median / 2.0 - a3 * std::exp(c * median) / c;
  Vector start(8);
  start << -5.5 + 2.0 * u[5] - std::log(alpha) - a3 / c, 0.2, a2, a3, c, alpha, a4, a5;
  return start;
}

/// The integral of a exp(-b x) is that of a exp(b t) back to -x.
Dual fallen(const Dual& a, const Dual& b, double x) { return -risen(a, b, -x); }

class Thiele : public Curve {
 public:
  explicit Thiele(const Parameters& p)
      : p_(p),
        sharpness_(sqrt(p[3])),
        hump_(kRootTwoPi * p[2] / sharpness_),
        ahead_at_birth_(normal_cdf(sharpness_ * p[4])) {}

  [[gnu::flatten]] Dual cumulative(double age) const override {
    const Dual ahead = normal_cdf(sharpness_ * (p_[4] + -age));
    return fallen(p_[0], p_[1], age) + hump_ * (ahead_at_birth_ - ahead) +
           risen(p_[5], p_[6], age);
  }
  Dual hazard(double age) const override {
    const Dual gap = p_[4] + -age;
    return rising(p_[0], p_[1], -age) + p_[2] * exp(-0.5 * p_[3] * gap * gap) +
           rising(p_[5], p_[6], age);
  }

 private:
  Parameters p_;
  Dual sharpness_;
  Dual hump_;            ///< its whole integral
  Dual ahead_at_birth_;  ///< the share of that which lies after birth
};

[[gnu::flatten]] Dual siler_cumulative(const Parameters& p, double x) {
  return fallen(p[0], p[1], x) + p[2] * x + risen(p[3], p[4], x);
}

/// The law gives the odds of death in each year of age, within which the hazard is flat.
[[gnu::flatten]] CurvePointer heligman_pollard(const Parameters& p,
                                               const AgeRange& range) {
  const Dual log_a = log(p[0]);
  const Dual log_f = log(p[5]);
  const Dual log_h = log(p[7]);
  std::vector<double> ages;
  std::vector<Dual> hazards;
  hazards.reserve(static_cast<std::size_t>(range.oldest - range.youngest) + 2);
  for (auto x = static_cast<int>(range.youngest); x <= range.oldest; ++x) {
    Dual odds = exp(log_a * exp(p[2] * log(p[1] + x))) + rising(p[6], log_h, x);
    if (x > 0) {
      const Dual gap = log_f + -std::log(x);
      odds = odds + p[3] * exp(-p[4] * gap * gap);
    }
    ages.push_back(x);
    hazards.push_back(log1p(odds));
  }
  return step_curve(std::move(ages), std::move(hazards));
}

std::vector<Law> define_laws() {
  using P = const Parameters&;
  constexpr Scale plain = Scale::kPlain;
  constexpr Scale logged = Scale::kLog;
  constexpr Part child = Part::kChildhood;
  constexpr Part hump = Part::kHump;
  const auto level = [](const char* name) {
    return LawParameter{name, logged, 1e-30, 10.0, 2e-5, 1e-3};
  };
  const auto slope = [](const char* name) {
    return LawParameter{name, plain, 0.001, 0.5, 0.1, 0.06};
  };
  const auto constant = [](const char* name) {
    return LawParameter{name, plain, 0.0, 1.0, 2e-4, 2e-3};
  };
  const LawParameter plateau{"k", plain, 0.0, 100.0, 0.1, 1.0};
  const LawParameter infants{"a1", logged, 1e-8, 100.0, 0.03, 0.01, child, 0.0};
  const LawParameter decline{"b1", logged, 0.05, 50.0, 3.0, 0.7, child, 1.0};
  const std::vector<LawParameter> hannerz{
      {"a0", plain, -30.0, 10.0, -4.5, -5.5},
      {"a1", logged, 1e-4, 20.0, 0.3, 0.1, child, 0.2},
      {"a2", plain, -0.05, 0.05, 0.0012, -0.0013},
      {"a3", logged, 1e-20, 1.0, 6.65e-5, 0.034},
      {"c", plain, 0.005, 0.5, 0.08, 0.026}};
  std::vector<LawParameter> with_hump = hannerz;
  // Keeping a1 below a5 tells the two parts apart: infants die in the first.
  with_hump[1].upper = 2.0;
  with_hump.insert(with_hump.end(),
                   {{"alpha", Scale::kLogComplement, 0.05, 1.0 - 1e-7, 0.995, 0.95},
                    {"a4", plain, -30.0, 30.0, 5.5, 2.0},
                    {"a5", logged, 2.0, 1500.0, 130.0, 130.0}});
  return {
      {"hannerz", "logit F = a0 - a1 / x + a2 x^2 / 2 + a3 exp(c x) / c", hannerz, 4,
       closed_form(hannerz_hazard, hannerz_cumulative)},
      {"hannerz_hump",
       "F = alpha F1 + (1 - alpha) F2, where F2 has a4 and a5 for a0 and a1", with_hump,
       192, closed_form(hump_hazard, hump_cumulative), hump_restart},
      {"gompertz",
       "hazard = a exp(b x)",
       {level("a"), {"b", plain, -2.0, 0.5, 0.1, 0.1}},
       0,
       closed_form([](P p, double x) { return rising(p[0], p[1], x); },
                   [](P p, double x) { return risen(p[0], p[1], x); })},
      {"makeham",
       "hazard = a exp(b x) + c",
       {level("a"), slope("b"), constant("c")},
       0,
       closed_form([](P p, double x) { return rising(p[0], p[1], x) + p[2]; },
                   [](P p, double x) { return risen(p[0], p[1], x) + p[2] * x; })},
      {"weibull",
       "hazard = a x^b",
       {{"a", logged, 1e-80, 10.0, 1e-13, 0.01}, {"b", plain, -0.99, 40.0, 6.0, 0.0}},
       0,
       closed_form([](P p, double x) { return rising(p[0], p[1], std::log(x)); },
                   [](P p, double x) {
                     return rising(p[0], p[1] + 1.0, std::log(x)) / (p[1] + 1.0);
                   })},
      {"kannisto",
       "hazard = a exp(b x) / (1 + a exp(b x))",
       {level("a"), slope("b")},
       0,
       closed_form([](P p, double x) { return levelling(p[0], p[1], 1.0, x); },
                   [](P p, double x) { return levelled(p[0], p[1], 1.0, x); })},
      {"beard",
       "hazard = a exp(b x) / (1 + k a exp(b x))",
       {level("a"), slope("b"), plateau},
       0,
       closed_form([](P p, double x) { return levelling(p[0], p[1], p[2], x); },
                   [](P p, double x) { return levelled(p[0], p[1], p[2], x); })},
      {"perks",
       "hazard = (c + a exp(b x)) / (1 + k a exp(b x))",
       {level("a"), slope("b"), constant("c"), plateau},
       0,
       closed_form(
           [](P p, double x) {
             return p[2] + (Dual(1.0) - p[2] * p[3]) * levelling(p[0], p[1], p[3], x);
           },
           [](P p, double x) {
             return p[2] * x + (Dual(1.0) - p[2] * p[3]) * levelled(p[0], p[1], p[3], x);
           })},
      {"gamma_gompertz",
       "hazard = a exp(b x) / (1 + s2 a (exp(b x) - 1) / b)",
       {level("a"), slope("b"), {"s2", plain, 0.0, 10.0, 0.01, 0.2}},
       0,
       closed_form(
           [](P p, double x) {
             return rising(p[0], p[1], x) / (1.0 + p[2] * risen(p[0], p[1], x));
           },
           [](P p, double x) {
             const Dual free = risen(p[0], p[1], x);
             return free * logrel(p[2] * free);
           })},
      {"siler",
       "hazard = a1 exp(-b1 x) + a2 + a3 exp(b3 x)",
       {infants, decline, constant("a2"), level("a3"), slope("b3")},
       0,
       closed_form(
           [](P p, double x) {
             return rising(p[0], -p[1], x) + p[2] + rising(p[3], p[4], x);
           },
           siler_cumulative)},
      {"thiele",
       "hazard = a1 exp(-b1 x) + a2 exp(-b2 (x - c)^2 / 2) + a3 exp(b3 x)",
       {infants,
        decline,
        {"a2", logged, 1e-8, 0.5, 2e-4, 6e-4, hump},
        {"b2", logged, 5e-4, 0.5, 0.2, 1e-3, hump},
        {"c", plain, 15.0, 45.0, 17.0, 45.0, hump},
        level("a3"),
        slope("b3")},
       4,
       [](P p, const AgeRange&) -> CurvePointer { return std::make_unique<Thiele>(p); }},
      {"heligman_pollard",
       "q / (1 - q) = A^((x + B)^C) + D exp(-E log(x / F)^2) + G H^x",
       {{"A", logged, 1e-12, 0.9, 5e-4, 5e-3, child, 1e-12},
        {"B", logged, 1e-8, 5.0, 0.02, 0.1, child, 1.0},
        {"C", plain, 0.001, 1.0, 0.1, 0.15, child, 1.0},
        {"D", logged, 1e-8, 0.5, 2e-4, 6e-4, hump},
        {"E", logged, 0.5, 100.0, 40.0, 0.8, hump},
        {"F", plain, 15.0, 45.0, 17.0, 45.0, hump},
        level("G"),
        {"H", plain, 1.001, 1.6, 1.105, 1.06}},
       4,
       heligman_pollard}};
}

}  // namespace

const std::vector<Law>& laws() {
  static const std::vector<Law> all = define_laws();
  return all;
}

}  // namespace graunt
