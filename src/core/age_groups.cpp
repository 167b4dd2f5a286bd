#include "age_groups.h"

namespace graunt {

bool are_sorted(const IntVectorView& group, const VectorView& age) {
  for (Index i = 1; i < age.size(); ++i) {
    if (!(group[i] > group[i - 1] ||
          (group[i] == group[i - 1] && age[i] >= age[i - 1]))) {
      return false;
    }
  }
  return true;
}

void fill_widths(const AgeRows& rows, bool open, Eigen::Ref<Vector> filled) {
  const Index size = rows.age.size();
  double before = 1.0;
  for (Index first = 0, end = 1; first < size; first = end++) {
    const auto same_group = [&] {
      return end < size && rows.group[end] == rows.group[first];
    };
    while (same_group() && rows.age[end] == rows.age[first]) {
      ++end;
    }
    double step = kInfinity;
    if (same_group() || !open) {
      step = same_group() ? rows.age[end] - rows.age[first] : before;
    }
    before = same_group() ? step : 1.0;
    for (Index i = first; i < end; ++i) {
      filled[i] = std::isnan(rows.width[i]) ? step : rows.width[i];
    }
  }
}

Index first_misfit(const AgeRows& rows, bool allow_gaps, double tolerance) {
  for (Index i = 0; i + 1 < rows.age.size(); ++i) {
    const double gap = rows.age[i + 1] - (rows.age[i] + rows.width[i]);
    if (rows.group[i + 1] == rows.group[i] &&
        (allow_gaps ? -gap : std::abs(gap)) > tolerance) {
      return i;
    }
  }
  return -1;
}

}  // namespace graunt
