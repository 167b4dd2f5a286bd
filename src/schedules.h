#ifndef GRAUNT_SCHEDULES_H
#define GRAUNT_SCHEDULES_H

#include <utility>

#include "bridge.h"
#include "core/life_table.h"

namespace graunt {

/// The schedules of many tables, as `new_schedules()` stacks them.
class Schedules {
 public:
  explicit Schedules(const Rcpp::List& input)
      : start_(integers(input, "start")),
        sex_(integers(input, "sex")),
        smooth_from_(doubles(input, "smooth_from")),
        age_(doubles(input, "age")),
        width_(doubles(input, "width")),
        rate_(doubles(input, "rate")),
        ax_(doubles(input, "ax")),
        exposure_(doubles(input, "exposure")),
        loadings_(matrix(input, "loadings")),
        is_force_(Rcpp::as<bool>(input["force"])) {}

  Index size() const { return sex_.size(); }

  LifeTable build(Index table) const {
    return build_life_table(schedule_of(table), smooth_from_[table]);
  }

  /// How a table closes, and how many rows it then has. `build()` can fail later only for
  /// a bad ax, which is an error for all the tables.
  std::pair<Closure, Index> outline(Index table) const {
    Schedule schedule = schedule_of(table);
    const Closure closure = close_schedule(schedule, smooth_from_[table]);
    return {closure, closure.failed() ? 0 : schedule.size()};
  }

 private:
  Schedule schedule_of(Index table) const {
    const Index first = start_[table];
    const Index size = start_[table + 1] - first;
    Schedule schedule;
    schedule.scale = is_force_ ? RateScale::kForce : RateScale::kCentral;
    schedule.sex = static_cast<Sex>(sex_[table]);
    schedule.error = {Vector::Zero(size), loadings_.middleRows(first, size)};
    schedule.groups.reserve(size);
    for (Index i = first; i < first + size; ++i) {
      const double ax = ax_.size() > 0 ? ax_[i] : kMissing;
      const double exposure = exposure_.size() > 0 ? exposure_[i] : kMissing;
      schedule.groups.push_back({age_[i], width_[i], rate_[i], ax, exposure});
      if (exposure > 0.0 && rate_[i] > 0.0) {
        schedule.error.variance[i - first] = rate_[i] / exposure;
      }
    }
    return schedule;
  }

  IntVectorView start_, sex_;
  VectorView smooth_from_, age_, width_, rate_, ax_, exposure_;
  MatrixView loadings_;
  bool is_force_;
};

}  // namespace graunt

#endif
