#include <cstring>

#include "bridge.h"
#include "core/age_groups.h"
#include "core/codes.h"

namespace {

graunt::AgeRows age_rows(const Rcpp::List& rows) {
  graunt::AgeRows view{graunt::integers(rows, "group"), graunt::doubles(rows, "age"),
                       graunt::doubles(rows, "width")};
  if (view.group.size() != view.age.size() || view.width.size() != view.age.size()) {
    Rcpp::stop("The groups, ages and widths differ in length.");
  }
  return view;
}

template <typename Key>
Rcpp::List encode(R_xlen_t size, const Key& key) {
  Rcpp::IntegerVector codes = graunt::new_column<INTSXP>(size);
  int* code = codes.begin();
  std::vector<int> first;
  graunt::Dictionary dictionary;
  for (R_xlen_t i = 0; i < size; ++i) {
    code[i] = i > 0 && key(i) == key(i - 1) ? code[i - 1] : dictionary.number(key(i));
    if (static_cast<size_t>(code[i]) > first.size()) {
      first.push_back(static_cast<int>(i) + 1);
    }
  }
  return Rcpp::List::create(Rcpp::Named("code") = codes, Rcpp::Named("first") = first);
}

template <int Type>
SEXP spell(const Rcpp::Vector<Type>& labels, SEXP codes,
           const Rcpp::IntegerVector& rows) {
  const int* code = INTEGER_RO(codes);
  const R_xlen_t count = Rf_xlength(codes);
  const R_xlen_t known = labels.size();
  const bool all = rows.size() == 0;
  const R_xlen_t size = all ? count : rows.size();
  const int* wanted = rows.begin();
  const auto label_of = [=](R_xlen_t i) {
    const R_xlen_t row = all ? i : static_cast<R_xlen_t>(wanted[i]) - 1;
    if (row < 0 || row >= count || code[row] < 1 || code[row] > known) {
      Rcpp::stop("A code has no label.");
    }
    return code[row] - 1;
  };
  if constexpr (Type == STRSXP) {
    Rcpp::CharacterVector result(size);
    const SEXP* text = STRING_PTR_RO(labels);
    for (R_xlen_t i = 0; i < size; ++i) {
      SET_STRING_ELT(result, i, text[label_of(i)]);
    }
    return result;
  } else {
    Rcpp::Vector<Type> result = graunt::new_column<Type>(size);
    auto* target = result.begin();
    const auto* numbers = labels.begin();
    for (R_xlen_t i = 0; i < size; ++i) {
      target[i] = numbers[label_of(i)];
    }
    return result;
  }
}

}  // namespace

// `labels[codes[rows]]` without the vector between; no `rows` means all.
// [[Rcpp::export(rng = false)]]
SEXP cpp_spell(SEXP labels, SEXP codes, const Rcpp::IntegerVector& rows) {
  return TYPEOF(labels) == STRSXP   ? spell<STRSXP>(labels, codes, rows)
         : TYPEOF(labels) == INTSXP ? spell<INTSXP>(labels, codes, rows)
                                    : spell<REALSXP>(labels, codes, rows);
}

// Numbers the distinct elements in order of appearance, and gives each one's first place.
// Elements differ if their bits do, so equal text in two encodings gets two numbers.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_encode(SEXP x) {
  const R_xlen_t size = Rf_xlength(x);
  if (TYPEOF(x) == STRSXP) {
    const SEXP* text = STRING_PTR_RO(x);
    return encode(size, [=](R_xlen_t i) { return reinterpret_cast<uintptr_t>(text[i]); });
  }
  if (TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP) {
    const int* whole = TYPEOF(x) == INTSXP ? INTEGER_RO(x) : LOGICAL_RO(x);
    return encode(size, [=](R_xlen_t i) { return static_cast<uint32_t>(whole[i]); });
  }
  const Rcpp::NumericVector numbers(x);
  const double* number = numbers.begin();
  return encode(size, [&](R_xlen_t i) {
    uint64_t bits = 0;
    std::memcpy(&bits, number + i, sizeof bits);
    return bits;
  });
}

// Numbers the distinct rows in sorted order. Each column is its `codes`, from 1, and the
// `ranks` that those stand for.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_rank_rows(const Rcpp::List& codes, const Rcpp::List& ranks,
                                  int rows) {
  graunt::RowRanks ranked(rows);
  for (R_xlen_t j = 0; j < codes.size(); ++j) {
    const SEXP code = codes[j];
    if (TYPEOF(code) != INTSXP || Rf_xlength(code) != rows) {
      Rcpp::stop("A column has the wrong type or length.");
    }
    ranked.add(INTEGER_RO(code), Rcpp::as<std::vector<int>>(ranks[j]));
  }
  Rcpp::IntegerVector id = graunt::new_column<INTSXP>(rows);
  ranked.write(id.begin());
  return id;
}

// `as.double()` of a long integer vector.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_as_double(const Rcpp::IntegerVector& x) {
  Rcpp::NumericVector result = graunt::new_column(x.size());
  std::transform(x.begin(), x.end(), result.begin(),
                 [missing = NA_INTEGER, na = NA_REAL](int value) {
                   return value == missing ? na : value;
                 });
  return result;
}

// Whether every number lies from 0 to `upper`. A missing one does not.
// [[Rcpp::export(rng = false)]]
bool cpp_all_within(const Rcpp::NumericVector& x, double upper) {
  return std::all_of(x.begin(), x.end(),
                     [=](double value) { return value >= 0.0 && value <= upper; });
}

// The first row of each group. Groups are numbered from 1 to `groups`.
// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector cpp_first_rows(const Rcpp::IntegerVector& group, int groups) {
  Rcpp::IntegerVector first(groups, NA_INTEGER);
  const int* id = group.begin();
  for (R_xlen_t i = group.size() - 1; i >= 0; --i) {
    if (id[i] >= 1 && id[i] <= groups) {
      first.begin()[id[i] - 1] = static_cast<int>(i) + 1;
    }
  }
  return first;
}

// The sum of `x` within each group. Groups are numbered from 1 to `groups`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_sum_by(const Rcpp::NumericVector& x,
                               const Rcpp::IntegerVector& group, int groups) {
  Rcpp::NumericVector sums(groups);
  const R_xlen_t size = x.size();
  if (group.size() != size) {
    Rcpp::stop("`x` and `group` differ in length.");
  }
  const double* value = x.begin();
  const int* id = group.begin();
  for (R_xlen_t i = 0; i < size;) {
    const int own = id[i];
    if (own < 1 || own > groups) {
      Rcpp::stop("A group number is out of range.");
    }
    // A run of one group is added up in a register.
    double sum = sums.begin()[own - 1];
    for (; i < size && id[i] == own; ++i) {
      sum += value[i];
    }
    sums.begin()[own - 1] = sum;
  }
  return sums;
}

// [[Rcpp::export(rng = false)]]
bool cpp_are_sorted(const Rcpp::List& rows) {
  const graunt::AgeRows view = age_rows(rows);
  return graunt::are_sorted(view.group, view.age);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector cpp_fill_widths(const Rcpp::List& rows, bool open) {
  const graunt::AgeRows view = age_rows(rows);
  Rcpp::NumericVector filled = graunt::new_column(view.age.size());
  Eigen::Map<graunt::Vector> result(filled.begin(), filled.size());
  graunt::fill_widths(view, open, result);
  return filled;
}

// The row, from 1; or 0.
// [[Rcpp::export(rng = false)]]
int cpp_first_misfit(const Rcpp::List& rows, bool allow_gaps, double tolerance) {
  return static_cast<int>(graunt::first_misfit(age_rows(rows), allow_gaps, tolerance)) +
         1;
}
