#!/usr/bin/env bash
# Runs the tests under gcc's address and undefined-behaviour sanitizers, with the assertions of
# Eigen and the standard library on, and without OpenMP. It needs Linux, and what tools/test.R
# installs. An argument limits the run to the test files whose names match it.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cat >"$scratch/Makevars" <<'FLAGS'
SANITIZE = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
CXX17FLAGS = -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS $(SANITIZE)
SHLIB_CXX17LDFLAGS = -shared $(SANITIZE)
SHLIB_OPENMP_CXXFLAGS =
FLAGS
mkdir "$scratch/graunt" "$scratch/library"
cp -r DESCRIPTION NAMESPACE R src data inst "$scratch/graunt"
find "$scratch/graunt" \( -name '*.o' -o -name '*.so' \) -delete
R_MAKEVARS_USER="$scratch/Makevars" MAKEFLAGS=${MAKEFLAGS:--j2} \
  R CMD INSTALL --no-test-load --no-byte-compile -l "$scratch/library" "$scratch/graunt" \
  >"$scratch/install.log" 2>&1 || { cat "$scratch/install.log" && exit 1; }

# R itself is not instrumented, so the runtime is loaded first. R frees nothing when it ends.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 NOT_CRAN=true \
  R_LIBS="$scratch/library:${R_LIBS:-}" Rscript -e '
  testthat::test_dir("tests/testthat", commandArgs(TRUE), package = "graunt",
                     load_package = "installed", reporter = "summary")' "${1:-.}"
