# Builds the package and runs R CMD check --as-cran, from the package's folder.
# It fails on any error or warning, and on any note that being offline, new or
# large when installed does not explain.
root <- normalizePath(".")
setwd(tempdir())
Sys.setenv(`_R_CHECK_CRAN_INCOMING_REMOTE_` = "false")
r <- file.path(R.home("bin"), "R")
stopifnot(system2(r, c("CMD", "build", shQuote(root))) == 0)
status <- system2(r, c("CMD", "check", "--as-cran", "--no-manual",
                       Sys.glob("graunt_*.tar.gz")))
found <- tools::check_packages_in_dir_details(".")
excused <- found$Status == "NOTE" & (
  found$Check == "installed package size" |
    found$Output == "unable to verify current time"
)
found <- found[found$Status %in% c("NOTE", "WARNING", "ERROR", "FAILURE") & !excused, ]
print(found)
quit(status = as.integer(status != 0 || nrow(found) > 0))
