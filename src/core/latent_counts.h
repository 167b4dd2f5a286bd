#ifndef GRAUNT_CORE_LATENT_COUNTS_H
#define GRAUNT_CORE_LATENT_COUNTS_H

// The data and the results that all latent methods share. A *cell* is one age in one
// year. A unit's *link* is its log rate there, or for binomial counts its log odds.

#include <vector>

#include "algebra.h"

namespace graunt {

/// The units of one cell.
struct CellCounts {
  bool binomial;
  VectorView deaths;
  VectorView size;    ///< exposure, or lives
  VectorView weight;  ///< how many times each unit counts

  Index units() const { return deaths.size(); }

  /// The link of all units together. It is not finite without deaths, or survivors.
  double pooled_link() const { return link(weight.dot(deaths), weight.dot(size)); }

  double link(double dead, double of) const {
    return std::log(dead / (binomial ? of - dead : of));
  }

  /// A unit's log-likelihood is deaths * link - size * cumulant(link).
  double cumulant(double at) const {
    return binomial ? std::max(at, 0.0) + std::log1p(std::exp(-std::abs(at)))
                    : std::exp(at);
  }

  /// The cumulant's second derivative: the information in one person-year, or life.
  double variance(double at) const {
    return binomial ? logistic(at) * logistic(-at) : std::exp(at);
  }

  /// The information about unit j's link at its own estimate.
  double information(Index j) const {
    return binomial && size[j] > 0.0 ? deaths[j] * (1.0 - deaths[j] / size[j])
                                     : deaths[j];
  }
};

/// The counts of all cells, with age running fastest. A cell may have no units.
struct LatentCounts {
  bool binomial;
  IntVectorView start;  ///< each cell's first row, and then the number of rows
  VectorView deaths;
  VectorView size;
  VectorView weight;

  Index cells() const { return start.size() - 1; }

  CellCounts operator[](Index cell) const {
    const Index first = start[cell];
    const Index units = start[cell + 1] - first;
    return {binomial,
            {deaths.data() + first, units},
            {size.data() + first, units},
            {weight.data() + first, units}};
  }

  /// How many cells hold about this many rows, for sizing batches of work.
  Index cells_in(Index rows) const { return 2 + rows * cells() / (deaths.size() + 1); }
};

/// How far apart neighbouring ages and years are. Infinite gaps are never smoothed over.
struct Lattice {
  Vector age_gaps;
  Vector year_gaps;

  Index ages() const { return age_gaps.size() + 1; }
  Index years() const { return year_gaps.size() + 1; }
};

/// Evenly spaced links.
struct Grid {
  double origin = kMissing;
  double step = kMissing;
  Index size = 0;

  double operator[](Index k) const { return origin + step * static_cast<double>(k); }
  double end() const { return (*this)[size - 1]; }
  Vector points() const { return Vector::LinSpaced(size, origin, end()); }
};

/// The latent distribution of one cell. Its grid is empty if there is no estimate.
struct Latent {
  Grid grid;
  Vector mass;
  double loglik = 0.0;  ///< without the terms that are free of the link
  int iterations = 0;
  bool converged = true;
};

}  // namespace graunt

#endif
