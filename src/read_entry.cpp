#include <Rcpp.h>

#include <fstream>

#include "core/read_quotes.h"

namespace {

std::string_view view_of(const Rcpp::RawVector& bytes) {
  return {reinterpret_cast<const char*>(bytes.begin()),
          static_cast<std::size_t>(bytes.size())};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_mend_quotes(const Rcpp::RawVector& bytes, char delimiter) {
  const graunt::MendedText mended = graunt::mend_quotes(view_of(bytes), delimiter);
  return Rcpp::List::create(
      Rcpp::Named("bytes") = Rcpp::RawVector(mended.text.begin(), mended.text.end()),
      Rcpp::Named("unmatched") = static_cast<double>(mended.unmatched));
}

// [[Rcpp::export(rng = false)]]
bool cpp_quotes_are_sound(const std::string& path, char delimiter) {
  std::ifstream file(path, std::ios::binary);
  return graunt::quotes_are_sound(file, delimiter);
}
