# Saves one object of each class, with what it answers now, for later releases to open. Run it
# from the package's folder when `format_version` rises. It never replaces an older format's file.
library(graunt)
source("tests/testthat/helper-objects.R")
objects <- each_object()
path <- sprintf("tests/testthat/fixtures/format-%d.rds", objects$law$format_version)
stopifnot(!file.exists(path))
dir.create(dirname(path), showWarnings = FALSE)
saveRDS(list(objects = objects, answers = lapply(objects, answers_of)), path, compress = "xz")
