#include <vector>

#include "core/life_values.h"
#include "schedules.h"

namespace {

using graunt::Index;
using graunt::Schedules;

constexpr Index kTablesPerPoll = 2048;

enum Column {
  kAge,
  kWidth,
  kMx,
  kQx,
  kAx,
  kLx,
  kDx,
  kYears,
  kTx,
  kEx,
  kSe,
  kMxSe,
  kColumns
};

graunt::Matrix columns_of(const graunt::Mortality& mortality, double radix) {
  const graunt::Expectancies life = graunt::all_expectancies(mortality);
  graunt::Matrix columns(mortality.size(), static_cast<Index>(kColumns));
  const graunt::RateError& error = mortality.error;
  double alive = radix;
  for (Index i = 0; i < mortality.size(); ++i) {
    const graunt::GroupMortality& group = mortality.groups[i];
    columns.row(i) << group.age, group.width, group.m, group.q, group.a, alive,
        alive * group.q, alive * graunt::years_lived(group), alive * life.ex[i],
        life.ex[i], life.se[i],
        std::sqrt(error.variance[i] + error.loadings.row(i).squaredNorm());
    alive *= group.p;
  }
  return columns;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_life_tables(const Rcpp::List& input, double radix, int threads) {
  const Schedules schedules(input);
  const Index count = schedules.size();
  std::vector<graunt::Matrix> tables(count);
  std::vector<graunt::Closure> closures(count);
  graunt::parallel_for(count, kTablesPerPoll, graunt::r_runtime(threads, true),
                       [&](Index t) {
                         const graunt::LifeTable table = schedules.build(t);
                         tables[t] = columns_of(table.mortality, radix);
                         closures[t] = table.closure;
                       });
  Rcpp::IntegerVector size(count), ending(count);
  Rcpp::NumericVector age(count);
  Rcpp::LogicalVector assumed(count);
  Index rows = 0;
  for (Index t = 0; t < count; ++t) {
    rows += tables[t].rows();
    size[t] = static_cast<int>(tables[t].rows());
    ending[t] = static_cast<int>(closures[t].ending) + 1;
    age[t] = closures[t].age;
    assumed[t] = static_cast<int>(closures[t].slope_is_assumed);
  }
  Rcpp::List columns(static_cast<Index>(kColumns));
  for (Index j = 0; j < kColumns; ++j) {
    Rcpp::NumericVector column = Rcpp::no_init(rows);
    double* next = column.begin();
    for (const graunt::Matrix& table : tables) {
      next = std::copy_n(table.col(j).data(), table.rows(), next);
    }
    columns[j] = column;
  }
  columns.names() = Rcpp::CharacterVector{"age", "width", "mx", "qx", "ax", "lx",
                                          "dx",  "Lx",    "Tx", "ex", "se", "mx_se"};
  return Rcpp::List::create(Rcpp::Named("columns") = columns, Rcpp::Named("size") = size,
                            Rcpp::Named("ending") = ending, Rcpp::Named("age") = age,
                            Rcpp::Named("slope_is_assumed") = assumed);
}

// The contracts of table `table[k]` are those from `start[k]` up to `start[k + 1]`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_value_contracts(const Rcpp::List& input, const Rcpp::List& contracts,
                               bool yearly, int threads) {
  const Schedules schedules(input);
  const graunt::IntVectorView table = graunt::integers(contracts, "table");
  const graunt::IntVectorView start = graunt::integers(contracts, "start");
  const graunt::VectorView from = graunt::doubles(contracts, "from");
  const graunt::VectorView to = graunt::doubles(contracts, "to");
  const graunt::VectorView interest = graunt::doubles(contracts, "interest");
  const auto payment = yearly ? graunt::Payment::kYearly : graunt::Payment::kContinuous;
  graunt::Vector value(from.size()), se(from.size());
  graunt::parallel_for(
      table.size(), kTablesPerPoll / 8, graunt::r_runtime(threads, true), [&](Index k) {
        const graunt::Mortality mortality = schedules.build(table[k] - 1).mortality;
        for (Index i = start[k]; i < start[k + 1]; ++i) {
          const graunt::Estimate estimate =
              graunt::value_contract(mortality, {payment, from[i], to[i], interest[i]});
          value[i] = estimate.value;
          se[i] = estimate.se;
        }
      });
  return Rcpp::List::create(Rcpp::Named("value") = graunt::to_r(value),
                            Rcpp::Named("se") = graunt::to_r(se));
}
