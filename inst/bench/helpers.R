# Shared by the benchmarks.

#' Median seconds per call of some jobs, timed in turn so that they share any load
#' @param jobs Named list of functions without arguments.
#' @param rounds Number of timings of each.
time_jobs <- function(jobs, rounds = 7) {
  once <- function(job, calls) {
    invisible(gc())
    started <- Sys.time()
    for (i in seq_len(calls)) job()
    as.double(Sys.time() - started, units = "secs") / calls
  }
  lapply(jobs, function(job) job())
  calls <- ceiling(0.2 / vapply(jobs, once, 0, calls = 1))
  times <- replicate(rounds, mapply(once, jobs, calls), simplify = FALSE)
  apply(do.call(rbind, times), 2, stats::median)
}

#' The most memory that this R process has held, in MB; `NA` except on Linux
peak_memory <- function() {
  status <- "/proc/self/status"
  if (!file.exists(status)) {
    return(NA_real_)
  }
  line <- grep("^VmHWM", readLines(status), value = TRUE)
  as.double(gsub("\\D", "", line)) / 1024
}

#' Call a function in a new R process, so that its peak memory is its own
#' @param job Function that uses only its arguments and installed packages.
#' @param ... Its arguments.
#' @return A list of the job's `value` and the process's `megabytes`.
in_new_process <- function(job, ...) {
  cluster <- parallel::makePSOCKcluster(1)
  on.exit(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, function(paths) .libPaths(paths), .libPaths())
  list(value = parallel::clusterCall(cluster, job, ...)[[1]],
       megabytes = parallel::clusterCall(cluster, peak_memory)[[1]])
}

#' Print a table of results under a heading
#' @param title String.
#' @param rows List of data frames with the same columns.
show_results <- function(title, rows) {
  cat("\n", title, "\n", sep = "")
  print(do.call(rbind, rows), digits = 3, row.names = FALSE)
}
