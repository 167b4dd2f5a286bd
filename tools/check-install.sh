#!/usr/bin/env bash
# Installs the last commit as users would, outside the checkout, and runs the README's example:
# from git by remotes, and from the tarball without OpenMP. The second is a whole R CMD check that
# sees only the hard dependencies and testthat. It needs those, remotes, and the vignettes' tools.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export MAKEFLAGS=${MAKEFLAGS:--j2}
git clone --quiet "$root" graunt
sed -n '/^```r$/,/^```$/{/^```/d;p}' graunt/README.md >example.R
example() { Rscript -e 'library(graunt, lib.loc = commandArgs(TRUE)); source("example.R", echo = TRUE)' "$1"; }

mkdir from-git
Rscript -e 'remotes::install_git(commandArgs(TRUE), lib = "from-git", git = "external",
  upgrade = "never", force = TRUE, quiet = TRUE)' "file://$scratch/graunt"
example from-git

R CMD build graunt
echo 'SHLIB_OPENMP_CXXFLAGS =' >Makevars
R_MAKEVARS_USER="$scratch/Makevars" _R_CHECK_DEPENDS_ONLY_=true _R_CHECK_FORCE_SUGGESTS_=false \
  NOT_CRAN=true R CMD check --no-manual graunt_*.tar.gz
if grep -e -fopenmp graunt.Rcheck/00install.out; then
  echo "The build used OpenMP." >&2
  exit 1
fi
example graunt.Rcheck
echo "graunt installs and passes."
