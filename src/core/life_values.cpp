#include "life_values.h"

#include <algorithm>

namespace graunt {
namespace {

/// Ages that differ by less than this are the same age.
constexpr double kSameAge = 1e-9;

/// When, as a fraction of the group's width, those who die in a closed group do so.
class DeathTiming {
 public:
  /// The density is proportional to exp(-tilt t) on [0, 1], and has the given mean.
  explicit DeathTiming(double mean) : mirrored_(mean > 0.5) {
    const double target = std::max(1e-12, std::min(mean, 1.0 - mean));
    double low = 0.0;
    double high = 1.0 / target;
    for (int halving = 0; halving < 64; ++halving) {
      tilt_ = (low + high) / 2.0;
      (mean_of(tilt_) > target ? low : high) = tilt_;
    }
    mean_ = mean;
  }

  /// The share of the deaths that happen before t.
  double before(double t) const { return mirrored_ ? 1.0 - early(1.0 - t) : early(t); }

  /// The integral of `before()` from 0 to t.
  double integral(double t) const {
    return mirrored_ ? t - mean_ + early_integral(1.0 - t) : early_integral(t);
  }

 private:
  static double mean_of(double tilt) {
    if (tilt < 0.01) {
      return 0.5 - tilt / 12.0 + tilt * square(tilt) / 720.0;
    }
    return 1.0 / tilt - 1.0 / std::expm1(tilt);
  }

  double early(double t) const { return std::expm1(-tilt_ * t) / std::expm1(-tilt_); }

  /// By parts: those who die before t do so on average at t mean_of(tilt t).
  double early_integral(double t) const {
    return early(t) * t * (1.0 - mean_of(tilt_ * t));
  }

  bool mirrored_;
  double tilt_ = 0.0;
  double mean_ = 0.5;
};

/// A quantity per entrant to a group, with its derivatives in that group's q and a.
struct Piece {
  double value = 0.0;
  double dq = 0.0;
  double da = 0.0;
};

/// The piece `certain - q lost(timing)`. Its derivative in a is a central difference,
/// because the tilt is an implicit function of a.
template <typename Lost>
Piece closed_piece(const GroupMortality& group, double certain, const Lost& lost) {
  const double mean = group.a / group.width;
  const double step = 1e-4 * std::min(mean, 1.0 - mean);
  const double loss = lost(DeathTiming(mean));
  Piece piece{certain - group.q * loss, -loss, 0.0};
  if (step > 0.0 && group.da != Band{}) {
    const double change = lost(DeathTiming(mean + step)) - lost(DeathTiming(mean - step));
    piece.da = -group.q * change / (2.0 * step * group.width);
  }
  return piece;
}

/// The chance that an entrant to a group is alive at `age`, inside it.
Piece survival(const GroupMortality& group, double age) {
  // The open group has no memory, so its clock can start at `age`.
  if (std::isinf(group.width) || age - group.age < kSameAge) {
    return {1.0};
  }
  const double t = (age - group.age) / group.width;
  return closed_piece(group, 1.0,
                      [t](const DeathTiming& timing) { return timing.before(t); });
}

/// The number of yearly payments that fall before `age`.
double payments_before(const Contract& contract, double age) {
  return std::max(0.0, std::ceil(std::min(age, contract.to) - contract.from - kSameAge));
}

Piece closed_payments(const GroupMortality& group, const Contract& contract) {
  const double n = group.width;
  if (contract.payment == Payment::kContinuous) {
    const double start = std::max(0.0, contract.from - group.age) / n;
    const double stop = std::min(n, contract.to - group.age) / n;
    if (start == 0.0 && stop == 1.0) {
      return {n * group.p + group.a * group.q, group.a - n, group.q};
    }
    return closed_piece(group, n * (stop - start), [=](const DeathTiming& timing) {
      return n * (timing.integral(stop) - timing.integral(start));
    });
  }
  Piece total;
  const auto first = static_cast<int>(payments_before(contract, group.age));
  const auto last = static_cast<int>(payments_before(contract, group.age + n));
  for (int year = first; year < last; ++year) {
    const double discount = std::exp(-contract.interest * year);
    const Piece alive = survival(group, contract.from + year);
    total.value += discount * alive.value;
    total.dq += discount * alive.dq;
    total.da += discount * alive.da;
  }
  return total;
}

Piece open_payments(const GroupMortality& group, const Contract& contract) {
  const double m = group.m;
  const double entry = std::max(group.age, contract.from);
  double value = 0.0;
  double slope = 0.0;  // in m
  if (contract.payment == Payment::kContinuous) {
    const double span = contract.to - entry;
    value = -std::expm1(-m * span) / m;
    slope = ((std::isinf(span) ? 0.0 : span * std::exp(-m * span)) - value) / m;
  } else {
    // A geometric series of `count` payments, the first of them `wait` years after entry.
    const double first = payments_before(contract, entry);
    const double count = payments_before(contract, contract.to) - first;
    const double wait = contract.from + first - entry;
    const double decay = m + contract.interest;
    if (std::isinf(count) && decay <= 0.0) {
      return {kInfinity};
    }
    double sum = count;
    double mean_year = (count - 1.0) / 2.0;
    if (count > 0.0 && std::abs(decay * count) > 1e-8) {
      sum = std::expm1(-decay * count) / std::expm1(-decay);
      mean_year = 1.0 / std::expm1(decay) -
                  (std::isinf(count) ? 0.0 : count / std::expm1(decay * count));
    }
    value = std::exp(-contract.interest * first - m * wait) * sum;
    slope = -(wait + mean_year) * value;
  }
  return {value, 0.0, -m * m * slope};
}

/// `slope` holds a value's derivatives in the rates, of which `first` to `last` matter.
OneDeath one_death(const Mortality& mortality, const Vector& slope, Index first,
                   Index last) {
  OneDeath sum;
  double years = 0.0;
  for (Index i = first; i <= last; ++i) {
    const double exposure = mortality.exposure[i];
    if (exposure > 0.0 && std::isfinite(exposure)) {
      years += exposure;
      sum.mean += std::abs(slope[i]);
      sum.square += square(slope[i]) / exposure;
    }
  }
  return years > 0.0 ? OneDeath{sum.mean / years, sum.square / years} : sum;
}

}  // namespace

Estimate value_contract(const Mortality& mortality, const Contract& contract) {
  const std::vector<GroupMortality>& groups = mortality.groups;
  const Index size = mortality.size();
  Index first = 0;
  while (first < size &&
         groups[first].age + groups[first].width <= contract.from + kSameAge) {
    ++first;
  }
  if (first == size || contract.from < groups[first].age - kSameAge) {
    return {kMissing, kMissing};
  }
  Index last = first;
  while (last + 1 < size && groups[last + 1].age < contract.to) {
    ++last;
  }
  Vector entrants = Vector::Ones(size);
  for (Index i = first; i < last; ++i) {
    entrants[i + 1] = entrants[i] * groups[i].p;
  }
  // Padded by one at each end, so that a band never falls outside it.
  Vector gradient = Vector::Zero(size + 2);
  const auto add_derivative = [&](Index i, double dq, double da) {
    for (Index k = 0; k < 3; ++k) {
      gradient[i + k] += dq * groups[i].dq[k] + da * groups[i].da[k];
    }
  };
  double later = 0.0;
  for (Index i = last; i >= first; --i) {
    const Piece paid = std::isinf(groups[i].width) ? open_payments(groups[i], contract)
                                                   : closed_payments(groups[i], contract);
    add_derivative(i, entrants[i] * (paid.dq - later), entrants[i] * paid.da);
    later = paid.value + groups[i].p * later;
  }
  const Piece alive = survival(groups[first], contract.from);
  const double value = later / alive.value;
  add_derivative(first, -value * alive.dq, -value * alive.da);
  const Vector slope = gradient.segment(1, size) / alive.value;
  const double variance = slope.cwiseAbs2().dot(mortality.error.variance) +
                          (slope.transpose() * mortality.error.loadings).squaredNorm();
  return {value, std::sqrt(variance), one_death(mortality, slope, first, last)};
}

}  // namespace graunt
