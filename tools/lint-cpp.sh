#!/usr/bin/env bash
# Checks our C++ source: its format, clang-tidy, and the compiler's warnings.
set -euo pipefail
cd "$(dirname "$0")/.."

sources=$(find src -name '*.cpp' ! -name RcppExports.cpp | sort)
headers=$(find src -name '*.h' | sort)
mapfile -t includes < <(Rscript -e '
  folders <- c(R.home("include"), system.file("include", package = "Rcpp"),
               system.file("include", package = "RcppEigen"))
  writeLines(paste0("-isystem", folders))')
flags=(-std=c++17 -DEIGEN_DONT_PARALLELIZE "${includes[@]}")

if grep -nE '#include [<"](R[a-z_.A-Z]|\.\./)' src/core/*; then
  echo "src/core must not depend on R." >&2
  exit 1
fi
clang-format --dry-run --Werror $sources $headers
xargs -P 2 -I {} g++ "${flags[@]}" -fopenmp -O1 -Wall -Wextra -Werror -c {} -o /dev/null <<<"$sources"
xargs -P 2 -I {} clang-tidy --quiet {} -- "${flags[@]}" <<<"$sources" 2> >(grep -v 'warnings generated' >&2)
echo "The C++ source is clean."
