# How long Ctrl-C takes to stop the longest jobs, by a real signal at several moments. It needs
# Linux or macOS. With graunt installed, run: Rscript inst/bench/study-interrupt.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- dirname(gsub("~+~", " ", script, fixed = TRUE))
source(file.path(folder, "helper-measure.R"))
options(cli.progress_show_after = Inf)

#' The seconds from a signal until R has control again; `NA` if the work ended first
#' @param work Function without arguments.
#' @param after Number of seconds before the signal.
delay <- function(work, after) {
  invisible(gc())
  state <- new.env()
  system(sprintf("(sleep %f; kill -INT %d)", after, Sys.getpid()), wait = FALSE)
  started <- Sys.time()
  tryCatch({
    silently(work())
    state$ended <- TRUE
    Sys.sleep(after + 5)
  }, interrupt = identity)
  if (isTRUE(state$ended)) NA else as.double(Sys.time() - started, units = "secs") - after
}

# Each job is named by a part of its name, with the size that makes it last some seconds.
sizes <- c(`million cells, two` = 1, `3,000 x 19` = 1, `6,000 groups` = 1, `30,000 groups` = 10,
           `fit_law(): a million` = 2, `10,000 x 111` = 10, `rows, csv` = 10, `57 years` = 1500,
           `and gains` = 10)
jobs <- unlist(lapply(list.files(folder, "^jobs-", full.names = TRUE), read_jobs), FALSE)
small <- function() coef(fit_rates(deaths ~ age, graunt::sweden[1:100, ]))
before <- small()
set.seed(1)
rows <- lapply(if (.Platform$OS.type == "unix") names(sizes), function(name) {
  job <- Find(function(job) grepl(name, job$name, fixed = TRUE), jobs)
  data <- silently(job$data(sizes[[name]]))
  whole <- system.time(silently(job$ours(data)))[["elapsed"]]
  delays <- vapply(whole * c(0.1, 0.25, 0.4, 0.55, 0.7), delay, 0, work = function() job$ours(data))
  data.frame(Job = job$name, Size = sizes[[name]], Seconds = whole,
             `Longest delay` = max(delays, na.rm = TRUE),
             `R works after` = identical(small(), before), check.names = FALSE)
})
show_results("Seconds from Ctrl-C to the prompt", rows)
