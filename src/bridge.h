#ifndef GRAUNT_BRIDGE_H
#define GRAUNT_BRIDGE_H

// Conversions between R's objects and the core's. A view does not own its memory, so the
// R object must outlive it.

#include <Rcpp.h>

#include <chrono>
#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "core/aliasing.h"

namespace graunt {

/// A runtime that R can interrupt, and that tells R of its progress a few times a second.
/// Unless the work is `measured`, the shares that it reports are of some inner loop, and
/// are not passed on.
inline Runtime r_runtime(int threads, bool measured = false) {
  using Clock = std::chrono::steady_clock;
  struct Progress {
    Clock::time_point told = Clock::now();
    double done = NA_REAL;
  };
  const auto progress = std::make_shared<Progress>();
  return {
      threads,
      [progress] {
        if (Clock::now() - progress->told > std::chrono::milliseconds(100)) {
          Rcpp::checkUserInterrupt();
          const Rcpp::Function report =
              Rcpp::Environment::namespace_env("graunt")["report_progress"];
          report(progress->done);
          progress->told = Clock::now();
        }
      },
      [progress, measured](double done) { progress->done = measured ? done : NA_REAL; }};
}

/// An element of a list, which must already have the given type: a coerced copy would not
/// outlive its view.
inline SEXP element(const Rcpp::List& list, const char* name, int type) {
  const SEXP value = list[name];
  if (TYPEOF(value) != type) {
    Rcpp::stop("`%s` has the wrong type for graunt's compiled code.", name);
  }
  return value;
}

inline VectorView doubles(const Rcpp::List& list, const char* name) {
  const SEXP value = element(list, name, REALSXP);
  return {REAL(value), Rf_xlength(value)};
}

inline IntVectorView integers(const Rcpp::List& list, const char* name) {
  const SEXP value = element(list, name, INTSXP);
  return {INTEGER(value), Rf_xlength(value)};
}

inline MatrixView matrix(const Rcpp::List& list, const char* name) {
  const SEXP value = element(list, name, REALSXP);
  return {REAL(value), Rf_nrows(value), Rf_ncols(value)};
}

/// A column that is about to be filled. Touching its pages one by one takes longer than
/// the arithmetic of a life table, so a long one asks for large pages where there are
/// any.
template <int Type = REALSXP>
Rcpp::Vector<Type> new_column(Index size) {
  Rcpp::Vector<Type> column(Rcpp::no_init(size));
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kLargePage = std::size_t{1} << 21;
  void* start = column.begin();
  std::size_t bytes = sizeof(*column.begin()) * static_cast<std::size_t>(size);
  if (std::align(kLargePage, kLargePage, start, bytes) != nullptr) {
    madvise(start, bytes - bytes % kLargePage, MADV_HUGEPAGE);
  }
#endif
  return column;
}

inline Rcpp::NumericVector to_r(const Vector& x) {
  return {x.data(), x.data() + x.size()};
}

inline Rcpp::NumericMatrix to_r(const Matrix& x) {
  return {static_cast<int>(x.rows()), static_cast<int>(x.cols()), x.data()};
}

inline Rcpp::List to_r(const Aliasing& aliasing) {
  const Rcpp::IntegerVector kept(aliasing.kept.begin(), aliasing.kept.end());
  return Rcpp::List::create(Rcpp::Named("kept") = Rcpp::IntegerVector(kept + 1),
                            Rcpp::Named("combination") = to_r(aliasing.combination),
                            Rcpp::Named("basis") = to_r(aliasing.basis));
}

}  // namespace graunt

#endif
