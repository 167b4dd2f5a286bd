# Feeds damaged labels and files to the parsers, and every awkward value to every argument. Each
# must get a result or a graunt condition, soon. With graunt installed, run from its folder:
#
#   Rscript tools/fuzz.R [rounds] [seed]
library(graunt)
source("tests/testthat/helper-objects.R")
given <- as.integer(commandArgs(TRUE))
rounds <- c(given, 3000)[1]
set.seed(c(given[-1], 1)[1])
options(cli.progress_show_after = Inf)

pieces <- c(0:9, "85", "110", "1e308", "99999999999", "-", "+", "<", ">", "=", ".", ",", ";", "\t",
            "\n", "\r", "\"", "\"", "\"\"", " ", "(", ")", "[", "{", "}", "\\", "%", "*", ":", "to",
            "under", "Y",
            "_GE", "ans", "Total", "NA", "Inf", "age", "year", "deaths", "male", "\u2013", "\u00a0",
            "\uff11", "<Y t=\"1\">", "</Values>", "&amp;", "---", "Suppressed")

#' Some bytes, damaged in one of the ways that files are
#' @param bytes Raw vector.
damage <- function(bytes) {
  # Most of what a reader decides, it decides from the first lines.
  at <- sample.int(max(1, min(length(bytes), sample(c(80, 400, Inf, Inf), 1))), 1)
  span <- seq(at, length.out = sample(c(1, 3, 20, 200), 1))
  line <- cumsum(c(TRUE, bytes == 10))[seq_along(bytes)]
  as.raw(switch(sample.int(7, 1),
    bytes[-span], utils::head(bytes, at), replace(bytes, at, as.raw(sample(0:255, 1))),
    append(bytes, charToRaw(paste(sample(pieces, sample.int(3, 1)), collapse = "")), at),
    append(bytes, bytes[span[span <= length(bytes)]], at),
    bytes[line != sample.int(8, 1)],
    replace(bytes, bytes == bytes[at], charToRaw(sample(pieces, 1))[1])
  ))
}

#' What is wrong with how some code ended; or `NULL`
#' @param code An expression.
#' @param is_sound Function of its result.
fault_of <- function(code, is_sound) {
  seconds <- system.time(found <- outcome_of(code, FALSE), gcFirst = FALSE)[["elapsed"]]
  c(utils::head(found$foreign, 1), if (seconds > 10) "It took too long.",
    if (!inherits(found$value, "error") && !is_sound(found$value)) "The result is impossible.")
}

are_ages <- function(x) all(x$age >= 0 & x$age <= 151 & x$width > 0, na.rm = TRUE)
folders <- c(system.file("extdata", package = "graunt"), Sys.getenv("GRAUNT_REAL_DATA"))
samples <- list.files(folders, "[.](csv|tsv|txt|xml)$", recursive = TRUE, full.names = TRUE)
made <- tempfile(fileext = c(".xlsx", ".csv"))
openxlsx::write.xlsx(area_counts(), made[1])
# A large file takes another path through the reader.
utils::write.csv(merge(area_counts(), data.frame(kind = paste("kind", 1:200))), made[2],
                 row.names = FALSE)
samples <- c(samples[file.size(samples) < 1e5], made)
kept <- tempfile("graunt-fuzz-", dirname(tempdir()))
cat("A file that fails is kept in", kept, "\n")
faults <- character()
for (round in seq_len(rounds)) {
  labels <- replicate(sample.int(3, 1), paste(sample(pieces, sample.int(4, 1)), collapse = ""))
  if (round %% 10 == 0) labels <- rawToChar(as.raw(sample.int(255, 3)))
  fault <- fault_of(parse_ages(labels), function(x) nrow(x) == length(labels) && are_ages(x))
  faults <- c(faults, sprintf("%s: %s", deparse1(labels), fault))
  source <- sample(samples, 1)
  bytes <- readBin(source, "raw", file.size(source))
  for (i in seq_len(sample.int(3, 1))) if (length(bytes) > 0) bytes <- damage(bytes)
  path <- file.path(kept, round, basename(source))
  dir.create(dirname(path), recursive = TRUE)
  writeBin(bytes, path)
  fault <- fault_of(read_mortality(path), function(x) is.data.frame(x) && are_ages(x))
  if (length(fault) == 0) unlink(dirname(path), recursive = TRUE)
  faults <- c(faults, sprintf("%s: %s", path, fault))
}
writeLines(c(strtrim(faults, 200), paste(length(faults), "faults in", rounds, "rounds")))
Sys.setenv(GRAUNT_THOROUGH = "true", NOT_CRAN = "true")
if (length(given) == 0) {
  testthat::test_dir("tests/testthat", "awkward", package = "graunt", load_package = "installed",
                     reporter = "check")
}
quit(status = as.integer(length(faults) > 0))
