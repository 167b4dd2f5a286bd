# Installs graunt and what its tests need, and runs them. An argument limits the
# run to the test files whose names match it.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
set_up(root, also = "testthat (>= 3.1.5)")

Sys.setenv(NOT_CRAN = "true")
filter <- commandArgs(trailingOnly = TRUE)
results <- as.data.frame(testthat::test_dir(
  file.path(root, "tests", "testthat"), filter = if (length(filter) > 0) filter[1],
  package = "graunt", load_package = "installed", reporter = "check",
  stop_on_failure = FALSE
))
# A warning that no test expects is a failure.
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sprintf("Failed: %s: %s\n", results$file[failed], results$test[failed]), sep = "")
cat(sum(!failed & !skipped), " passed, ", sum(failed), " failed",
    if (any(skipped)) c(", ", sum(skipped), " skipped"), "\n", sep = "")
quit(status = as.integer(any(failed) || nrow(results) == 0))
