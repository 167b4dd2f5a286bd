#ifndef GRAUNT_CORE_COMBINE_MIX_H
#define GRAUNT_CORE_COMBINE_MIX_H

#include "combine_cover.h"

namespace graunt {

/// The shares of one variable's levels, by maximum likelihood. Rows of the same `stratum`
/// differ only in this variable, and are a multinomial sample of the levels they cover.
/// A level that no stratum sets against another keeps an equal share.
Vector level_shares(const Labels& variable, const IntVectorView& stratum,
                    const VectorView& people);

/// The totals that a population is raked to. A table's rows never overlap. Each stratum
/// lies in one table, and tells how people divide among its rows but not how many there
/// are. Where a row is a sum of another table's rows, those lie in one stratum.
struct Totals {
  Lists cover;
  IntVectorView table;
  IntVectorView stratum;
  VectorView people;
};

struct Raked {
  Vector shares;
  bool converged;
};

/// Iterative proportional fitting of `shares` to the totals. Each row is first pooled
/// with the rows of other tables that add up to it. Where tables still disagree, the one
/// with more people prevails. What no table decides stays as in the starting shares.
Raked rake(Vector shares, const Totals& totals, const Runtime& runtime);

}  // namespace graunt

#endif
