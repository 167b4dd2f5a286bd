#include "life_closure.h"

#include <utility>

#include "life_kannisto.h"

namespace graunt {
namespace {

/// From this age on, a group without data means that the population has run out.
constexpr double kOldAge = 80.0;
/// A value that is missing, and not merely empty, is tolerated only from this age.
constexpr double kVeryOldAge = 95.0;
/// From this age on, a rate is high enough to hold for life.
constexpr double kCentenarian = 100.0;
/// A population with more exposure than this per year of age is not about to run out.
constexpr double kFewPeople = 100.0;
/// An extension rests on this many of the last years of age.
constexpr double kYearsFitted = 20.0;

bool has_rate(const AgeGroup& group) { return !std::isnan(group.rate); }

double deaths_in(const AgeGroup& group) {
  return has_rate(group) ? group.rate * group.exposure : 0.0;
}

void truncate(Schedule& schedule, Index size) {
  schedule.groups.resize(size);
  schedule.error.variance.conservativeResize(size);
  schedule.error.loadings.conservativeResize(size, Eigen::NoChange);
}

/// The first group that the curve is fitted to: the one at `age`, or an earlier one so
/// that three groups with deaths take part. Childhood is left out where it can be.
Index first_fitted(const Schedule& schedule, double age) {
  Index first = schedule.size();
  int with_deaths = 0;
  while (first > 0) {
    const AgeGroup& group = schedule.groups[first - 1];
    const bool in_range = group.age >= age;
    if ((!in_range && with_deaths >= 3) || (group.age < 5.0 && with_deaths > 0)) {
      break;
    }
    with_deaths += group.rate > 0.0 ? 1 : 0;
    --first;
  }
  return first;
}

/// Groups from `age` to an open group at the oldest age, without rates.
void append_old_ages(std::vector<AgeGroup>& tail, double age, double width) {
  const double step = width <= 1.0 ? 1.0 : 5.0;
  while (age < kOldestAge) {
    tail.push_back({age, step, kMissing, kMissing, kMissing});
    age += step;
  }
  tail.push_back({age, kInfinity, kMissing, kMissing, kMissing});
}

/// Gives the groups from `kept` on the rates of a curve fitted from `fit_from`, and
/// continues a table that ends in a closed group.
Closure use_curve(Schedule& schedule, Index kept, double fit_from, Ending ending) {
  const KannistoCurve curve(schedule, first_fitted(schedule, fit_from));
  const AgeGroup last = schedule.groups.back();
  const double age = kept < schedule.size() ? schedule.groups[kept].age : last.end();
  if (!curve.exists()) {
    return {Ending::kNoCurve, age};
  }
  std::vector<AgeGroup> tail(schedule.groups.begin() + kept, schedule.groups.end());
  if (!last.is_open()) {
    append_old_ages(tail, last.end(), last.width);
  }
  curve.replace_tail(schedule, kept, std::move(tail));
  return {ending, age, curve.slope_is_assumed()};
}

/// Opens the last group at `first`, or lower until it holds a death.
Closure widen(Schedule& schedule, Index first) {
  const bool counted = !std::isnan(schedule.groups[0].exposure);
  if (counted) {
    double deaths = 0.0;
    double exposure = 0.0;
    Index i = schedule.size();
    while (i > first || !(deaths > 0.0)) {
      deaths += deaths_in(schedule.groups[--i]);
      exposure += has_rate(schedule.groups[i]) ? schedule.groups[i].exposure : 0.0;
    }
    first = i;
    schedule.groups[first].rate = deaths / exposure;
    schedule.groups[first].exposure = exposure;
    schedule.error.variance[first] = deaths / square(exposure);
  } else {
    // Rates cannot be pooled without exposures, so the last positive one is kept.
    while (first > 0 && !(schedule.groups[first].rate > 0.0)) {
      --first;
    }
  }
  truncate(schedule, first + 1);
  schedule.groups[first].width = kInfinity;
  return {Ending::kWidened, schedule.groups[first].age};
}

/// Ends the table with an open group that repeats the last positive rate before `end`.
Closure hold_last_rate(Schedule& schedule, Index end) {
  Index last = end - 1;
  while (last > 0 && !(schedule.groups[last].rate > 0.0)) {
    --last;
  }
  const double age = schedule.groups[end - 1].end();
  const double rate = schedule.groups[last].rate;
  if (!(rate > 0.0)) {
    return {Ending::kNoDeaths};
  }
  truncate(schedule, end);
  schedule.groups.push_back({age, kInfinity, rate, kMissing, kMissing});
  RateError& error = schedule.error;
  const Index shared = error.loadings.cols();
  error.variance.conservativeResizeLike(Vector::Zero(end + 1));
  error.loadings.conservativeResizeLike(RowMatrix::Zero(end + 1, shared + 1));
  error.loadings(last, shared) = std::sqrt(std::exchange(error.variance[last], 0.0));
  error.loadings.row(end) = error.loadings.row(last);
  return {Ending::kHeld, age};
}

/// The first group at or above `age`; the open group at the latest.
Index first_from(const Schedule& schedule, double age) {
  Index i = 0;
  while (i < schedule.size() && schedule.groups[i].age < age &&
         !schedule.groups[i].is_open()) {
    ++i;
  }
  return i;
}

}  // namespace

Closure close_schedule(Schedule& schedule, double smooth_from) {
  const std::vector<AgeGroup>& groups = schedule.groups;
  const Index size = schedule.size();
  Index hole = 0;
  while (hole < size && std::isfinite(groups[hole].rate)) {
    ++hole;
  }
  const bool smooth = !std::isnan(smooth_from);
  const Index unsmoothed =
      smooth ? std::min(hole, first_from(schedule, smooth_from)) : hole;
  const bool extinct = hole < size && std::isinf(groups[hole].rate);
  if (extinct && !(smooth && groups[hole].age >= smooth_from)) {
    truncate(schedule, hole + 1);
    return {hole + 1 < size ? Ending::kExtinct : Ending::kAsGiven, groups[hole].end()};
  }
  Index observed = size;
  while (observed > 0 && !has_rate(groups[observed - 1])) {
    --observed;
  }
  const bool empty = hole < size && groups[hole].exposure == 0.0;
  const double tolerated_from = empty ? kOldAge : kVeryOldAge;
  if (hole == 0 || (hole < observed && groups[hole].age < tolerated_from)) {
    return {Ending::kHole, groups[hole].age};
  }
  if (std::none_of(groups.begin(), groups.end(),
                   [](const AgeGroup& group) { return group.rate > 0.0; })) {
    return {Ending::kNoDeaths};
  }
  if (smooth) {
    return use_curve(schedule, unsmoothed, kOldAge, Ending::kSmoothed);
  }
  const AgeGroup& last = groups.back();
  if (hole == size && last.is_open()) {
    return last.rate > 0.0 ? Closure{} : widen(schedule, size - 1);
  }
  // Only a population that has died out at a great age can keep its last rate for life.
  const bool central = schedule.scale == RateScale::kCentral;
  const AgeGroup& before = groups[hole - 1];
  const bool ran_out = empty && before.end() >= kOldAge &&
                       (hole < observed || before.exposure <= kFewPeople * before.width);
  if (last.is_open() && central && (ran_out || before.end() >= kCentenarian)) {
    return widen(schedule, hole);
  }
  const bool only_open = last.is_open() && hole == size - 1;
  const Closure closure = use_curve(schedule, hole, before.end() - kYearsFitted,
                                    only_open ? Ending::kOpenFilled : Ending::kExtended);
  return closure.failed() ? hold_last_rate(schedule, hole) : closure;
}

}  // namespace graunt
