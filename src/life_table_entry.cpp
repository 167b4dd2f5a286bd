#include <numeric>
#include <tuple>
#include <vector>

#include "core/life_values.h"
#include "schedules.h"

namespace {

using graunt::Index;
using graunt::Schedules;

constexpr Index kTablesPerPoll = 2048;

constexpr Index kColumns = 12;
using Columns = std::array<double*, kColumns>;

/// Writes a table from row `first` on. Its last two columns are the limits of ex at the
/// normal quantile `z` or, if that is NA, the standard errors of ex and mx.
void write_table(const graunt::Mortality& mortality, double radix, double z,
                 const Columns& columns, Index first) {
  const graunt::Expectancies life = graunt::all_expectancies(mortality);
  const graunt::RateError& error = mortality.error;
  const graunt::Vector spread = (z * life.se.array() / life.ex.array()).exp();
  const bool limits = !std::isnan(z);
  double alive = radix;
  for (Index i = 0; i < mortality.size(); ++i) {
    const graunt::GroupMortality& group = mortality.groups[i];
    const double ex = life.ex[i];
    const std::array<double, kColumns> row{
        group.age,
        group.width,
        group.m,
        group.q,
        group.a,
        alive,
        alive * group.q,
        alive * graunt::years_lived(group),
        alive * ex,
        ex,
        limits ? ex / spread[i] : life.se[i],
        limits ? ex * spread[i]
               : std::sqrt(error.variance[i] + error.loadings.row(i).squaredNorm())};
    for (Index j = 0; j < kColumns; ++j) {
      columns[j][first + i] = row[j];
    }
    alive *= group.p;
  }
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_life_tables(const Rcpp::List& input, double radix, double z, int threads) {
  const Schedules schedules(input);
  const Index count = schedules.size();
  const graunt::Runtime runtime = graunt::r_runtime(threads, true);
  std::vector<graunt::Closure> closures(count);
  std::vector<Index> start(count + 1);
  // Closing is cheap, so a first pass finds the sizes, and the second writes in place.
  graunt::parallel_for(count, kTablesPerPoll, runtime.stage(0.0, 0.2), [&](Index t) {
    std::tie(closures[t], start[t + 1]) = schedules.outline(t);
  });
  std::partial_sum(start.begin(), start.end(), start.begin());
  Rcpp::List columns(kColumns);
  Columns targets{};
  for (Index j = 0; j < kColumns; ++j) {
    Rcpp::NumericVector column = graunt::new_column(start[count]);
    targets[j] = column.begin();
    columns[j] = column;
  }
  graunt::parallel_for(count, kTablesPerPoll, runtime.stage(0.2, 1.0), [&](Index t) {
    const graunt::LifeTable table = schedules.build(t);
    closures[t] = table.closure;
    write_table(table.mortality, radix, z, targets, start[t]);
  });
  Rcpp::IntegerVector size(count), ending(count);
  Rcpp::NumericVector age(count);
  Rcpp::LogicalVector assumed(count);
  for (Index t = 0; t < count; ++t) {
    size[t] = closures[t].failed() ? 0 : static_cast<int>(start[t + 1] - start[t]);
    ending[t] = static_cast<int>(closures[t].ending) + 1;
    age[t] = closures[t].age;
    assumed[t] = static_cast<int>(closures[t].slope_is_assumed);
  }
  const bool limits = !std::isnan(z);
  columns.names() = Rcpp::CharacterVector{"age",
                                          "width",
                                          "mx",
                                          "qx",
                                          "ax",
                                          "lx",
                                          "dx",
                                          "Lx",
                                          "Tx",
                                          "ex",
                                          limits ? "ex_lower" : "se",
                                          limits ? "ex_upper" : "mx_se"};
  return Rcpp::List::create(Rcpp::Named("columns") = columns, Rcpp::Named("size") = size,
                            Rcpp::Named("ending") = ending, Rcpp::Named("age") = age,
                            Rcpp::Named("slope_is_assumed") = assumed);
}

// The contracts of table `table[k]` are those from `start[k]` up to `start[k + 1]`.
// `bound` is each one's value if nobody died, and `least` a lower limit from few deaths.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_value_contracts(const Rcpp::List& input, const Rcpp::List& contracts,
                               bool yearly, double z, int threads) {
  const Schedules schedules(input);
  const graunt::IntVectorView table = graunt::integers(contracts, "table");
  const graunt::IntVectorView start = graunt::integers(contracts, "start");
  const graunt::VectorView from = graunt::doubles(contracts, "from");
  const graunt::VectorView to = graunt::doubles(contracts, "to");
  const graunt::VectorView interest = graunt::doubles(contracts, "interest");
  const graunt::VectorView bound = graunt::doubles(contracts, "bound");
  const auto payment = yearly ? graunt::Payment::kYearly : graunt::Payment::kContinuous;
  graunt::Vector value(from.size()), se(from.size()), least(from.size());
  graunt::parallel_for(
      table.size(), kTablesPerPoll / 8, graunt::r_runtime(threads, true), [&](Index k) {
        const graunt::Mortality mortality = schedules.build(table[k] - 1).mortality;
        for (Index i = start[k]; i < start[k + 1]; ++i) {
          const graunt::Estimate estimate =
              graunt::value_contract(mortality, {payment, from[i], to[i], interest[i]});
          value[i] = estimate.value;
          se[i] = estimate.se;
          least[i] =
              bound[i] - graunt::most_lost(std::max(0.0, bound[i] - value[i]),
                                           graunt::square(se[i]), estimate.one_death, z);
        }
      });
  return Rcpp::List::create(Rcpp::Named("value") = graunt::to_r(value),
                            Rcpp::Named("se") = graunt::to_r(se),
                            Rcpp::Named("least") = graunt::to_r(least));
}
