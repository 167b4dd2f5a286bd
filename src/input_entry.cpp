#include <Rcpp.h>

// The sum of `x` within each group. Groups are numbered from 1 to `groups`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_sum_by(const Rcpp::NumericVector& x,
                               const Rcpp::IntegerVector& group, int groups) {
  Rcpp::NumericVector sums(groups);
  const R_xlen_t size = x.size();
  if (group.size() != size) {
    Rcpp::stop("`x` and `group` differ in length.");
  }
  for (R_xlen_t i = 0; i < size; ++i) {
    if (group[i] < 1 || group[i] > groups) {
      Rcpp::stop("A group number is out of range.");
    }
    sums[group[i] - 1] += x[i];
  }
  return sums;
}
