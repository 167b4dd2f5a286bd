#include "life_rules.h"

#include <algorithm>

namespace graunt {
namespace {

/// Past this value of width * m the rules for a would let q reach 1.
constexpr double kRuleLimit = 1.5;
/// The share of the deaths in a group such as 0-4 that is put in the first year.
constexpr double kInfantShare = 0.8;

struct Line {
  double intercept;
  double slope;

  double at(double x) const { return intercept + slope * x; }
};

Line for_sex(Sex sex, const Line& female, const Line& male) {
  if (sex == Sex::kUnknown) {
    return {(female.intercept + male.intercept) / 2.0, (female.slope + male.slope) / 2.0};
  }
  return sex == Sex::kFemale ? female : male;
}

/// a at age 0 (Andreev and Kingkade, 2015), as the line that holds near `m0`.
Line infant_line(double m0, Sex sex) {
  const Line female = m0 < 0.01724   ? Line{0.14903, -2.05527}
                      : m0 < 0.06891 ? Line{0.04667, 3.88089}
                                     : Line{0.31411, 0.0};
  const Line male = m0 < 0.02300   ? Line{0.14929, -1.99545}
                    : m0 < 0.08307 ? Line{0.02832, 3.26021}
                                   : Line{0.29915, 0.0};
  return for_sex(sex, female, male);
}

/// a at ages 1-4 (Coale and Demeny), as the line that holds near `m0`.
Line child_line(double m0, Sex sex) {
  return m0 < 0.107 ? for_sex(sex, {1.522, -1.518}, {1.651, -2.816})
                    : for_sex(sex, {1.361, 0.0}, {1.352, 0.0});
}

struct Rule {
  double a;
  Band da;
};

/// The rules for a, given the central rates `m` of all groups.
class Rules {
 public:
  Rules(const Schedule& schedule, const Vector& m) : schedule_(schedule), m_(m) {}

  /// Closed group `i` when its own rate is `m`.
  GroupMortality closed(Index i, double m) const {
    const AgeGroup& group = schedule_.groups[i];
    const double n = group.width;
    const double limit = kRuleLimit / n;
    if (!std::isnan(group.ax)) {
      return from_rule(group, m, {group.ax, {}});
    }
    if (m <= limit) {
      return from_rule(group, m, rule(i, m));
    }
    // The excess over the limit acts as a constant hazard; a follows from m = d / L.
    GroupMortality row = from_rule(group, limit, rule(i, limit));
    const double survive = std::exp(-n * (m - limit));
    row.m = m;
    row.p *= survive;
    row.q = 1.0 - row.p;
    row.a = 1.0 / m - n * row.p / row.q;
    row.dq = {row.dq[0] * survive, n * row.p, row.dq[2] * survive};
    for (int k = 0; k < 3; ++k) {
      row.da[k] = n * row.dq[k] / square(row.q);
    }
    row.da[1] -= 1.0 / square(m);
    return row;
  }

  /// One step from the present rate of closed group `i` to the rate that gives its force.
  double invert(Index i) const {
    const AgeGroup& group = schedule_.groups[i];
    const double n = group.width;
    const double limit = kRuleLimit / n;
    const double q = -std::expm1(-n * group.rate);
    double a = group.ax;
    if (std::isnan(a) && std::isinf(group.rate)) {
      a = n / 2.0;
    } else if (std::isnan(a)) {
      const double excess = group.rate + std::log(closed(i, limit).p) / n;
      if (excess > 0.0) {
        return limit + excess;
      }
      a = rule(i, std::min(m_[i], limit)).a;
    }
    return q / (n - (n - a) * q);
  }

 private:
  static GroupMortality from_rule(const AgeGroup& group, double m, const Rule& rule) {
    const double n = group.width;
    const double divisor = 1.0 + (n - rule.a) * m;
    const double q = n * m / divisor;
    const double p = (1.0 - rule.a * m) / divisor;
    GroupMortality row{group.age, n, m, q, p, rule.a, {}, rule.da};
    if (std::abs(p) < 1e-12) {
      row.p = 0.0;
      row.q = 1.0;
    }
    for (int k = 0; k < 3; ++k) {
      row.dq[k] = q * q / n * rule.da[k];
    }
    row.dq[1] += n / square(divisor);
    return row;
  }

  Rule rule(Index i, double m) const {
    const AgeGroup& group = schedule_.groups[i];
    const double n = group.width;
    if (group.age == 0.0 && n == 1.0) {
      const Line line = infant_line(m, schedule_.sex);
      return {line.at(m), {0.0, line.slope, 0.0}};
    }
    if (n <= 1.0) {
      return {n / 2.0, {}};
    }
    if (group.age == 0.0 && n <= 10.0) {
      const double to_infant = kInfantShare * n;
      const Line line = infant_line(to_infant * m, schedule_.sex);
      const double later = 1.0 + 0.4 * (n - 1.0);
      return {kInfantShare * line.at(to_infant * m) + (1.0 - kInfantShare) * later,
              {0.0, kInfantShare * line.slope * to_infant, 0.0}};
    }
    if (group.age == 1.0 && n == 4.0 && i == 1 && schedule_.groups[0].age == 0.0) {
      const Line line = child_line(m_[0], schedule_.sex);
      return {line.at(m_[0]), {line.slope, 0.0, 0.0}};
    }
    return greville(i, m);
  }

  /// Whether the rate of group `j` says anything about the slope of log m beside it.
  bool shows_slope(Index j) const {
    if (j < 0 || j >= schedule_.size()) {
      return false;
    }
    const AgeGroup& group = schedule_.groups[j];
    return !group.is_open() && group.age > 0.0 && m_[j] > 0.0 &&
           std::isfinite(group.rate);
  }

  /// a = n / 2 - n^2 (m - k) / 12, where k is the slope of log m between the neighbours.
  Rule greville(Index i, double m) const {
    const double n = schedule_.groups[i].width;
    const double weight = n * n / 12.0;
    Rule result{n / 2.0 - weight * m, {0.0, -weight, 0.0}};
    const Index low = shows_slope(i - 1) ? i - 1 : i;
    const Index high = shows_slope(i + 1) ? i + 1 : i;
    const double m_low = low == i ? m : m_[low];
    const double m_high = high == i ? m : m_[high];
    if (low == high || m_low <= 0.0 || m_high <= 0.0) {
      return result;
    }
    const double distance = middle(high) - middle(low);
    const double slope = std::log(m_high / m_low) / distance;
    result.a += weight * std::clamp(slope, -kSlopeLimit / n, kSlopeLimit / n);
    if (std::abs(slope) < kSlopeLimit / n) {
      result.da[high - i + 1] += weight / (distance * m_high);
      result.da[low - i + 1] -= weight / (distance * m_low);
    }
    return result;
  }

  double middle(Index j) const {
    return schedule_.groups[j].age + schedule_.groups[j].width / 2.0;
  }

  const Schedule& schedule_;
  const Vector& m_;
};

/// Turns forces into central rates in place. A group's a depends on its neighbours' rates
/// so weakly that each sweep gains a digit or more.
void solve_central_rates(const Schedule& schedule, Vector& m) {
  const Rules rules(schedule, m);
  for (int sweep = 0; sweep < 200; ++sweep) {
    bool moved = false;
    for (Index i = 0; i < schedule.size(); ++i) {
      if (!schedule.groups[i].is_open()) {
        const double next = rules.invert(i);
        moved = moved || !(std::abs(next - m[i]) <= 1e-14 * next);
        m[i] = next;
      }
    }
    if (!moved) {
      return;
    }
  }
}

/// Carries loadings from forces to central rates, through the tridiagonal dq / dm.
void convert_loadings(const Schedule& schedule, Mortality& mortality) {
  RowMatrix& loadings = mortality.error.loadings;
  const Index size = mortality.size();
  Vector upper = Vector::Zero(size);
  for (Index i = 0; i < size; ++i) {
    const GroupMortality& row = mortality.groups[i];
    if (schedule.groups[i].is_open() || row.p <= 0.0) {
      continue;
    }
    double pivot = row.dq[1];
    loadings.row(i) *= row.width * row.p;
    if (i > 0) {
      pivot -= row.dq[0] * upper[i - 1];
      loadings.row(i) -= row.dq[0] * loadings.row(i - 1);
    }
    loadings.row(i) /= pivot;
    upper[i] = row.dq[2] / pivot;
  }
  for (Index i = size - 2; i >= 0; --i) {
    loadings.row(i) -= upper[i] * loadings.row(i + 1);
  }
}

}  // namespace

Mortality apply_rules(const Schedule& schedule) {
  Vector m(schedule.size());
  for (Index i = 0; i < schedule.size(); ++i) {
    m[i] = schedule.groups[i].rate;
  }
  if (schedule.scale == RateScale::kForce) {
    solve_central_rates(schedule, m);
  }
  const Rules rules(schedule, m);
  Mortality result{{}, schedule.error, Vector(schedule.size())};
  result.groups.reserve(schedule.groups.size());
  for (Index i = 0; i < schedule.size(); ++i) {
    const AgeGroup& group = schedule.groups[i];
    result.exposure[i] = group.exposure;
    if (group.is_open()) {
      const Band da{0.0, -1.0 / square(m[i]), 0.0};
      result.groups.push_back(
          {group.age, group.width, m[i], 1.0, 0.0, 1.0 / m[i], {}, da});
    } else if (std::isinf(group.rate)) {
      result.groups.push_back(
          {group.age, group.width, m[i], 1.0, 0.0, 1.0 / m[i], {}, {}});
    } else {
      result.groups.push_back(rules.closed(i, m[i]));
    }
  }
  if (schedule.scale == RateScale::kForce && result.error.loadings.cols() > 0) {
    convert_loadings(schedule, result);
  }
  return result;
}

}  // namespace graunt
