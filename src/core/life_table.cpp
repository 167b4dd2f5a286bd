#include "life_table.h"

namespace graunt {

LifeTable build_life_table(Schedule schedule, double smooth_from) {
  const Closure closure = close_schedule(schedule, smooth_from);
  if (closure.failed()) {
    return {{}, closure};
  }
  LifeTable table{apply_rules(schedule), closure};
  for (const GroupMortality& group : table.mortality.groups) {
    if (group.p < 0.0 || !std::isfinite(group.m)) {
      return {{}, {Ending::kBadAx, group.age}};
    }
  }
  return table;
}

double years_lived(const GroupMortality& group) {
  return group.p > 0.0 ? group.width * group.p + group.a * group.q : group.a;
}

Expectancies all_expectancies(const Mortality& mortality) {
  const Index size = mortality.size();
  const RateError& error = mortality.error;
  const auto variance_of = [&](Index j) {
    return j >= 0 && j < size ? error.variance[j] : 0.0;
  };
  Expectancies result{Vector(size), Vector(size)};
  // The recursion e = years lived + p e' runs down from the oldest age, and carries the
  // error with it. `near` holds de / dm for the three groups whose rates the present
  // group uses, and `far` the variance that comes from older groups.
  double e = 0.0;
  Band near{};
  double far = 0.0;
  Eigen::RowVectorXd shared = Eigen::RowVectorXd::Zero(error.loadings.cols());
  for (Index i = size - 1; i >= 0; --i) {
    const GroupMortality& group = mortality.groups[i];
    const double lost = std::isinf(group.width) ? 0.0 : group.width - group.a + e;
    far = square(group.p) * (far + square(near[2]) * variance_of(i + 2));
    near = {0.0, group.p * near[0], group.p * near[1]};
    shared *= group.p;
    double variance = far;
    for (Index k = 0; k < 3; ++k) {
      const double direct = group.q * group.da[k] - lost * group.dq[k];
      near[k] += direct;
      variance += square(near[k]) * variance_of(i + k - 1);
      if (direct != 0.0) {
        shared += direct * error.loadings.row(i + k - 1);
      }
    }
    e = years_lived(group) + group.p * e;
    result.ex[i] = e;
    result.se[i] = std::sqrt(variance + shared.squaredNorm());
  }
  return result;
}

}  // namespace graunt
