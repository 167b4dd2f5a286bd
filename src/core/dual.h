#ifndef GRAUNT_CORE_DUAL_H
#define GRAUNT_CORE_DUAL_H

#include "algebra.h"

namespace graunt {

/// A number with its derivatives in up to `kSlots` parameters: forward automatic
/// differentiation. Eigen's AutoDiffScalar lacks the functions here that stay accurate
/// near zero, which mortality needs.
struct Dual {
  static constexpr int kSlots = 12;
  using Gradient = Eigen::Matrix<double, kSlots, 1>;

  double value = 0.0;
  Gradient gradient = Gradient::Zero();

  Dual() = default;
  Dual(double constant) : value(constant) {}  // NOLINT(google-explicit-constructor)
  template <typename Derived>
  [[gnu::always_inline]] Dual(double at, const Eigen::MatrixBase<Derived>& slopes)
      : value(at), gradient(slopes) {}
};

// At -O2 the compiler leaves these as calls, which cost more than their arithmetic.
[[gnu::always_inline]] inline Dual operator-(const Dual& a) {
  return {-a.value, -a.gradient};
}
[[gnu::always_inline]] inline Dual operator+(const Dual& a, const Dual& b) {
  return {a.value + b.value, a.gradient + b.gradient};
}
[[gnu::always_inline]] inline Dual operator-(const Dual& a, const Dual& b) {
  return {a.value - b.value, a.gradient - b.gradient};
}
[[gnu::always_inline]] inline Dual operator*(const Dual& a, const Dual& b) {
  return {a.value * b.value, b.value * a.gradient + a.value * b.gradient};
}
[[gnu::always_inline]] inline Dual operator/(const Dual& a, const Dual& b) {
  const double inverse = 1.0 / b.value;
  const double ratio = a.value * inverse;
  return {ratio, inverse * a.gradient - (inverse * ratio) * b.gradient};
}
[[gnu::always_inline]] inline Dual operator+(const Dual& a, double b) {
  return {a.value + b, a.gradient};
}
[[gnu::always_inline]] inline Dual operator+(double a, const Dual& b) { return b + a; }
[[gnu::always_inline]] inline Dual operator*(const Dual& a, double b) {
  return {a.value * b, b * a.gradient};
}
[[gnu::always_inline]] inline Dual operator*(double a, const Dual& b) { return b * a; }

/// A function of `a`, given its value and its slope there.
[[gnu::always_inline]] inline Dual chain(const Dual& a, double value, double slope) {
  return {value, slope * a.gradient};
}

/// A function of `a` and `b`, given its value and its slope in each.
[[gnu::always_inline]] inline Dual chain(const Dual& a, const Dual& b, double value,
                                         double in_a, double in_b) {
  return {value, in_a * a.gradient + in_b * b.gradient};
}

inline Dual exp(const Dual& a) {
  const double value = std::exp(a.value);
  return chain(a, value, value);
}
inline Dual expm1(const Dual& a) {
  const double value = std::expm1(a.value);
  return chain(a, value, value + 1.0);
}
inline Dual log(const Dual& a) { return chain(a, std::log(a.value), 1.0 / a.value); }
inline Dual log1p(const Dual& a) {
  return chain(a, std::log1p(a.value), 1.0 / (1.0 + a.value));
}
inline Dual sqrt(const Dual& a) {
  const double value = std::sqrt(a.value);
  return chain(a, value, 0.5 / value);
}
inline Dual logistic(const Dual& a) {
  const double value = logistic(a.value);
  return chain(a, value, value * logistic(-a.value));
}

/// The standard normal distribution function.
inline Dual normal_cdf(const Dual& a) {
  if (std::abs(a.value) > 9.0) {
    return a.value > 0.0 ? 1.0 : 0.0;
  }
  return chain(a, std::erfc(-a.value / std::sqrt(2.0)) / 2.0,
               std::exp(-square(a.value) / 2.0) / kRootTwoPi);
}

/// log(1 + exp(a))
inline Dual softplus(const Dual& a) {
  const double small = std::exp(-std::abs(a.value));
  return chain(a, std::max(a.value, 0.0) + std::log1p(small),
               (a.value > 0.0 ? 1.0 : small) / (1.0 + small));
}

/// A function of one plain number, at one point.
struct Tangent {
  double value;
  double slope;
};

/// (exp(x) - 1) / x, which is 1 at 0.
inline Tangent exprel(double x) {
  if (std::abs(x) < 0.01) {
    return {1.0 + x * (0.5 + x * (1.0 / 6 + x * (1.0 / 24 + x * (1.0 / 120 + x / 720)))),
            0.5 + x * (1.0 / 3 + x * (0.125 + x * (1.0 / 30 + x / 144)))};
  }
  const double grown = std::exp(x);
  const double inverse = 1.0 / x;
  const double value = (grown - 1.0) * inverse;
  return {value, (grown - value) * inverse};
}

/// log(1 + a) / a, which is 1 at 0.
inline Dual logrel(const Dual& a) {
  const double x = a.value;
  if (std::abs(x) < 1e-4) {
    return chain(a, 1.0 - x * (0.5 - x * (1.0 / 3 - x / 4)),
                 -0.5 + x * (2.0 / 3 - 0.75 * x));
  }
  const double value = std::log1p(x) / x;
  return chain(a, value, (1.0 / (1.0 + x) - value) / x);
}

}  // namespace graunt

#endif
