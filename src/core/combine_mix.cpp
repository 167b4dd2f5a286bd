#include "combine_mix.h"

#include <map>
#include <numeric>
#include <utility>

namespace graunt {
namespace {

/// An empty row keeps this share of its stratum, so that no count is left without people.
constexpr double kLeastShare = 1e-12;

std::vector<std::vector<Index>> rows_by(const IntVectorView& group) {
  std::vector<std::vector<Index>> rows(group.size() > 0 ? group.maxCoeff() + 1 : 0);
  for (Index i = 0; i < group.size(); ++i) {
    rows[group[i]].push_back(i);
  }
  return rows;
}

double mass_of(const Lists& lists, Index i, const Vector& shares) {
  double mass = 0.0;
  for (int k = lists.start[i]; k < lists.start[i + 1]; ++k) {
    mass += shares[lists.item[k]];
  }
  return mass;
}

/// A row's people, with those of the other tables that can be summed to the same row.
struct PooledRow {
  double people;
  std::vector<int> other_strata;
};

std::vector<PooledRow> pool_rows(const Totals& totals, Index cells,
                                 const Runtime& runtime) {
  const Lists& cover = totals.cover;
  std::vector<PooledRow> pooled(cover.size());
  for (Index i = 0; i < cover.size(); ++i) {
    pooled[i].people = totals.people[i];
  }
  std::vector<Index> owner(cells);
  std::vector<Index> seen_by(cover.size(), -1);
  for (const std::vector<Index>& source : rows_by(totals.table)) {
    std::fill(owner.begin(), owner.end(), -1);
    for (const Index j : source) {
      for (int k = cover.start[j]; k < cover.start[j + 1]; ++k) {
        owner[cover.item[k]] = j;
      }
    }
    for (Index i = 0; i < cover.size(); ++i) {
      Index covered = 0;
      double people = 0.0;
      Index j = -1;
      for (int k = cover.start[i]; k < cover.start[i + 1]; ++k) {
        j = owner[cover.item[k]];
        if (j < 0 || j == i) {
          break;
        }
        if (std::exchange(seen_by[j], i) != i) {
          covered += cover.length(j);
          people += totals.people[j];
        }
      }
      if (j >= 0 && j != i && covered == cover.length(i)) {
        pooled[i].people += people;
        pooled[i].other_strata.push_back(totals.stratum[j]);
      }
    }
    runtime.poll();
  }
  return pooled;
}

class Raker {
 public:
  Raker(const Totals& totals, Index cells, const Runtime& runtime)
      : totals_(totals),
        pooled_(pool_rows(totals, cells, runtime)),
        strata_(rows_by(totals.stratum)),
        mass_(totals.cover.size()),
        scale_(static_cast<Index>(strata_.size())) {
    const std::vector<std::vector<Index>> tables = rows_by(totals.table);
    std::vector<double> people(tables.size());
    for (Index i = 0; i < totals.cover.size(); ++i) {
      people[totals.table[i]] += pooled_[i].people;
    }
    order_.resize(tables.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](int a, int b) { return people[a] < people[b]; });
  }

  void sweep(Vector& shares) {
    for (const int table : order_) {
      measure(shares);
      for (const std::vector<Index>& rows : strata_) {
        if (rows.size() > 1 && totals_.table[rows[0]] == table) {
          adjust(rows, shares);
        }
      }
    }
  }

 private:
  /// Each row's share, and each stratum's people per unit of share.
  void measure(const Vector& shares) {
    for (Index s = 0; s < scale_.size(); ++s) {
      double people = 0.0;
      double mass = 0.0;
      for (const Index i : strata_[s]) {
        mass_[i] = mass_of(totals_.cover, i, shares);
        mass += mass_[i];
        people += totals_.people[i];
      }
      scale_[s] = people > 0.0 ? people / mass : 0.0;
    }
  }

  /// Divides a stratum's share among its rows as their pooled people are divided.
  void adjust(const std::vector<Index>& rows, Vector& shares) const {
    if (scale_[totals_.stratum[rows[0]]] == 0.0) {
      return;
    }
    Vector target(static_cast<Index>(rows.size()));
    double mass = 0.0;
    for (Index r = 0; r < target.size(); ++r) {
      double scale = scale_[totals_.stratum[rows[r]]];
      for (const int s : pooled_[rows[r]].other_strata) {
        scale += scale_[s];
      }
      target[r] = pooled_[rows[r]].people / scale;
      mass += mass_[rows[r]];
    }
    target = target.cwiseMax(kLeastShare * target.sum());
    target *= mass / target.sum();
    for (Index r = 0; r < target.size(); ++r) {
      const Index i = rows[r];
      for (int k = totals_.cover.start[i]; k < totals_.cover.start[i + 1]; ++k) {
        double& share = shares[totals_.cover.item[k]];
        share = std::max(1e-100, share * target[r] / mass_[i]);
      }
    }
  }

  const Totals& totals_;
  std::vector<PooledRow> pooled_;
  std::vector<std::vector<Index>> strata_;
  std::vector<int> order_;
  Vector mass_;
  Vector scale_;
};

}  // namespace

Vector level_shares(const Labels& variable, const IntVectorView& stratum,
                    const VectorView& people) {
  const Lists& sets = variable.sets;
  // Strata with the same sets are one sample.
  std::map<std::vector<int>, double> samples;
  Vector in_set = Vector::Zero(sets.size());
  for (const std::vector<Index>& rows : rows_by(stratum)) {
    if (rows.size() < 2) {
      continue;
    }
    std::vector<int> seen;
    double total = 0.0;
    for (const Index i : rows) {
      seen.push_back(variable.set_of_row[i]);
      in_set[seen.back()] += people[i];
      total += people[i];
    }
    std::sort(seen.begin(), seen.end());
    samples[seen] += total;
  }
  const double equal = 1.0 / static_cast<double>(variable.levels);
  Vector shares = Vector::Constant(variable.levels, equal);
  // The EM algorithm for grouped and truncated counts (Turnbull, 1976).
  for (int round = 0; round < 2000; ++round) {
    Vector mass(sets.size());
    for (Index s = 0; s < sets.size(); ++s) {
      mass[s] = mass_of(sets, s, shares);
    }
    Vector scale = Vector::Zero(sets.size());
    for (const auto& [seen, total] : samples) {
      double covered = 0.0;
      for (const int s : seen) {
        covered += mass[s];
      }
      for (const int s : seen) {
        scale[s] += total / covered;
      }
    }
    Vector observed = Vector::Zero(variable.levels);
    Vector expected = Vector::Zero(variable.levels);
    for (Index s = 0; s < sets.size(); ++s) {
      for (int k = sets.start[s]; k < sets.start[s + 1]; ++k) {
        observed[sets.item[k]] += in_set[s] / mass[s];
        expected[sets.item[k]] += scale[s];
      }
    }
    const Vector next =
        (expected.array() > 0.0)
            .select(shares.array() * observed.array() / expected.array(), shares.array())
            .max(kLeastShare);
    const double change = (next - shares).cwiseAbs().maxCoeff();
    shares = next;
    if (change < 1e-13) {
      break;
    }
  }
  return shares / shares.sum();
}

Raked rake(Vector shares, const Totals& totals, const Runtime& runtime) {
  Raker raker(totals, shares.size(), runtime);
  double change = 0.0;
  for (int round = 0; round < 1000; ++round) {
    const Vector before = shares;
    raker.sweep(shares);
    change = (shares - before).cwiseAbs().sum() / shares.sum();
    if (change < 1e-12) {
      break;
    }
    runtime.poll();
  }
  // A share that the totals force to zero gets there slowly, and is then too small to
  // matter.
  return {std::move(shares), change < 1e-5};
}

}  // namespace graunt
