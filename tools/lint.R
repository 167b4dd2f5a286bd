# Lints all R code, from the package's folder, with graunt installed.
files <- list.files(c("R", "tests", "tools", "inst", "data-raw", "vignettes"),
                    "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)
files <- setdiff(files, "R/RcppExports.R")
# With the helpers in view, the linter knows the names that their users call.
library(graunt)
library(lintr)
helpers <- attach(NULL, name = "helpers")
for (file in grep("/(helper|peer)-", files, value = TRUE)) sys.source(file, helpers)
lints <- parallel::mclapply(files, lint,
                            mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
for (found in Filter(length, lints)) print(found)
# R keeps the last of two definitions in silence.
defined <- unlist(lapply(grep("^R/", files, value = TRUE), function(file) {
  vapply(Filter(function(x) is.call(x) && x[[1]] == "<-", parse(file)), function(x) deparse(x[[2]]),
         "")
}))
twice <- defined[duplicated(defined)]
writeLines(sprintf("%s is defined twice.", twice))
count <- sum(lengths(lints)) + length(twice)
cat(count, "lints in", length(files), "files\n")
quit(status = as.integer(count > 0))
