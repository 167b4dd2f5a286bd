# Runs every benchmark, and prints its tables. With graunt installed:
#
#   Rscript inst/bench/run.R            # the jobs, and then the studies of accuracy
#   Rscript inst/bench/run.R jobs       # only the jobs
#   Rscript inst/bench/run.R fit_law    # only the jobs and studies whose names match
#
# A peer that is not installed is reported, and left out.
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- normalizePath(dirname(gsub("~+~", " ", script, fixed = TRUE)))
source(file.path(folder, "helper-measure.R"))
pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

#' Measure one job at both its sizes
#' @param job List from `job()`.
#' @inheritParams measure_apart
#' @return A list of its rows in the tables of `speed` and of `growth`.
run_job <- function(job, file, number) {
  message(job$name)
  usual <- measure_apart(file, number, 1)
  other <- measure_apart(file, number, job$other_size)
  seconds <- usual$seconds[c("one", "two", "peer")]
  ratios <- unname(seconds[3] / seconds[1:2])
  peer <- if (job$peer %in% c(NA, "plain R")) job$peer else
    paste(job$peer, if (is.na(seconds[3])) "(not installed)" else utils::packageVersion(job$peer))
  agrees <- is.null(usual$gap) || isTRUE(usual$gap <= job$within)
  met <- c(ratios[2] >= job$target, usual$peak <= job$megabytes)
  sizes <- if (job$other_size > 1) list(usual, other) else list(other, usual)
  list(speed = data.frame(
    Job = job$name, Data = usual$data, Peer = sub("^stats", "glm() in R", peer),
    `Peer, s` = unname(seconds[3]), `One thread, s` = unname(seconds[1]),
    `Two, s` = unname(seconds[2]), `Ratio, one` = ratios[1], `Ratio, two` = ratios[2],
    `Peak MB` = usual$peak,
    Target = paste0(toString(c(signif(job$target, 2), paste(job$megabytes, "MB"))[!is.na(met)]),
                    if (!all(met, na.rm = TRUE)) ": MISSED"),
    Agreement = if (is.null(usual$gap)) NA else
      paste0(names(usual$gap), ": ", signif(usual$gap, 2), if (!agrees) " DISAGREES"),
    check.names = FALSE
  ), growth = data.frame(
    Job = job$name, From = if (job$other_size > 1) "this size" else "a tenth",
    Time = sizes[[2]]$seconds[["two"]] / sizes[[1]]$seconds[["two"]],
    Memory = sizes[[2]]$used / sizes[[1]]$used, check.names = FALSE
  ), agrees = agrees)
}

results <- list()
for (file in list.files(folder, "^jobs-", full.names = TRUE)) {
  jobs <- read_jobs(file)
  for (i in which(grepl(pattern, paste(basename(file), vapply(jobs, `[[`, "", "name"))))) {
    results <- c(results, list(run_job(jobs[[i]], file, i)))
  }
}
if (length(results) > 0) {
  cat(R.version.string, "on", utils::osVersion, "with", parallel::detectCores(), "cores\n")
  show_results("Speed and memory", lapply(results, `[[`, "speed"))
  growth <- lapply(results, `[[`, "growth")
  show_results("Growth with ten times the work",
               growth[!duplicated(vapply(growth, `[[`, "", "Job"))])
}
failed <- !vapply(results, `[[`, NA, "agrees")
for (study in grep(pattern, list.files(folder, "^study-"), value = TRUE)) {
  failed <- c(failed, system2(file.path(R.home("bin"), "Rscript"),
                              shQuote(file.path(folder, study))) != 0)
}
quit(status = as.integer(any(failed)))
