#include "core/decrement_adjust.h"
#include "core/decrement_gains.h"
#include "schedules.h"

namespace {

using graunt::doubles;
using graunt::Index;
using graunt::integers;
using graunt::to_r;

}  // namespace

// The long columns, with the causes of each row together. `hazard` is the force times the
// width.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_decrement_columns(const Rcpp::List& rows, double radix) {
  const graunt::IntVectorView group = integers(rows, "group");
  const graunt::VectorView hazard = doubles(rows, "hazard");
  const graunt::VectorView rate = doubles(rows, "rate");
  const graunt::MatrixView share = graunt::matrix(rows, "share");
  const graunt::MatrixView q = graunt::matrix(rows, "q");
  const Index size = share.rows();
  graunt::Vector alive = graunt::Vector::Constant(size, radix);
  const auto is_last = [&](Index i) { return i + 1 == size || group[i + 1] != group[i]; };
  for (Index i = 0; i < size; ++i) {
    if (!is_last(i)) {
      alive[i + 1] = alive[i] * std::exp(-hazard[i]);
    }
  }
  Rcpp::List columns;
  const auto column = [&](const char* name) {
    Rcpp::NumericVector values = graunt::new_column(share.size());
    columns[name] = values;
    return Eigen::Map<graunt::Matrix>(values.begin(), share.cols(), size);
  };
  auto qx = column("qx"), mx = column("mx"), dx = column("dx"), lx = column("lx"),
       lifetime = column("lifetime");
  const graunt::Runtime runtime = graunt::r_runtime(1);
  for (Index i = size - 1; i >= 0; --i) {
    if (i % 1024 == 0) {
      runtime.poll();
    }
    const double leaving = -std::expm1(-hazard[i]);
    qx.col(i) = q.row(i);
    lifetime.col(i) = share.row(i);
    mx.col(i) = rate[i] * lifetime.col(i);
    dx.col(i) = alive[i] * leaving * lifetime.col(i);
    if (!is_last(i)) {
      lifetime.col(i) = leaving * lifetime.col(i) + (1.0 - leaving) * lifetime.col(i + 1);
    }
    lx.col(i) = alive[i] * lifetime.col(i);
  }
  return columns;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_adjusted_force(const Rcpp::List& rows, int method) {
  const graunt::VectorView force = doubles(rows, "force");
  const graunt::VectorView removed = doubles(rows, "removed");
  const graunt::VectorView period = doubles(rows, "period");
  Rcpp::NumericVector result(force.size());
  for (Index i = 0; i < force.size(); ++i) {
    result[i] = graunt::adjusted_force(static_cast<graunt::Adjustment>(method), force[i],
                                       removed[i], period[i]);
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_cause_tilts(const Rcpp::List& rows) {
  return to_r(graunt::cause_tilts({integers(rows, "group"), doubles(rows, "age"),
                                   doubles(rows, "width"), doubles(rows, "force")},
                                  graunt::matrix(rows, "share")));
}

// `before` and `after` are the force times the width, and `share` is ax over the width.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_shifted_timing(const Rcpp::List& rows) {
  const graunt::VectorView share = doubles(rows, "share");
  const graunt::VectorView before = doubles(rows, "before");
  const graunt::VectorView after = doubles(rows, "after");
  const graunt::VectorView tilt = doubles(rows, "tilt");
  const auto timing = [](double z) { return graunt::even_timing(z, std::exp(-z)); };
  Rcpp::NumericVector result(share.size());
  for (Index i = 0; i < share.size(); ++i) {
    result[i] =
        graunt::shifted_timing(share[i], timing(before[i]), timing(after[i]), tilt[i]);
  }
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_uniform_singles(const Rcpp::List& input, bool to_singles,
                                        int threads) {
  const graunt::MatrixView given = graunt::matrix(input, "values");
  const graunt::UnitRule rule{doubles(input, "node"), doubles(input, "weight")};
  const auto convert =
      to_singles ? graunt::to_uniform_singles : graunt::from_uniform_singles;
  graunt::Matrix result(given.rows(), given.cols());
  graunt::parallel_for(given.rows(), 1024, graunt::r_runtime(threads),
                       [&](Index i) { result.row(i) = convert(given.row(i), rule); });
  return to_r(result);
}

// Table t has the rows from `start[t]` of `share` and `variance`, and counts years over
// its groups from `first[t]` up to `end[t]`. Set s is the causes `item` from
// `set_start[s]`, with the factor `factor[s]`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_cause_gains(const Rcpp::List& tables, const Rcpp::List& input,
                           bool partial, double z, int threads) {
  const graunt::Schedules schedules(tables);
  const graunt::IntVectorView table = integers(input, "table");
  const graunt::IntVectorView start = integers(input, "start");
  const graunt::IntVectorView first = integers(input, "first");
  const graunt::IntVectorView end = integers(input, "end");
  const graunt::IntVectorView set_start = integers(input, "set_start");
  const graunt::IntVectorView item = integers(input, "item");
  const graunt::MatrixView share = graunt::matrix(input, "share");
  const graunt::MatrixView variance = graunt::matrix(input, "variance");
  const graunt::MatrixView tilt = graunt::matrix(input, "tilt");
  const graunt::VectorView factor = doubles(input, "factor");
  const bool counted = variance.size() > 0;
  const Index sets = set_start.size() - 1;
  const Index count = sets * table.size();
  Rcpp::NumericVector gain(Rcpp::no_init(count)), se(Rcpp::no_init(count)),
      lower(Rcpp::no_init(count)), upper(Rcpp::no_init(count));
  const std::array<double*, 4> columns{gain.begin(), se.begin(), lower.begin(),
                                       upper.begin()};
  graunt::parallel_for(table.size(), 256, graunt::r_runtime(threads, true), [&](Index t) {
    const Index rows = start[t + 1] - start[t];
    const graunt::Mortality mortality = schedules.build(table[t] - 1).mortality;
    const graunt::Vector zeros = graunt::Vector::Zero(rows);
    graunt::CauseShares causes{zeros, zeros, zeros};
    const auto add = [&](Index cause) {
      const auto own = share.col(cause).segment(start[t], rows);
      causes.share += own;
      if (counted) {
        causes.variance += variance.col(cause).segment(start[t], rows);
      }
      if (tilt.size() > 0) {
        causes.tilt += own.cwiseProduct(tilt.col(cause).segment(start[t], rows));
      }
    };
    for (Index cause = 0; cause < share.cols(); ++cause) {
      add(cause);
    }
    const Index last = std::min<Index>(end[t], mortality.size());
    graunt::GainCalculator calculate(mortality, causes, first[t], last, partial);
    const graunt::OneDeath death = graunt::one_death_in(mortality, first[t], last);
    for (Index s = 0; s < sets; ++s) {
      causes.share = causes.variance = causes.tilt = zeros;
      for (int k = set_start[s]; k < set_start[s + 1]; ++k) {
        add(item[k]);
      }
      const graunt::Estimate estimate = calculate(causes, factor[s]);
      const auto limits = graunt::gain_limits(estimate, death, factor[s], z);
      const std::array<double, 4> row{estimate.value, estimate.se, limits[0], limits[1]};
      for (std::size_t j = 0; j < row.size(); ++j) {
        columns[j][t * sets + s] = j == 0 || counted ? row[j] : NA_REAL;
      }
    }
  });
  return Rcpp::List::create(Rcpp::Named("gain") = gain, Rcpp::Named("se") = se,
                            Rcpp::Named("lower") = lower, Rcpp::Named("upper") = upper);
}
