# How a job is described, timed and measured.

#' Describe a job
#' @param name String.
#' @param data Function that makes the input at some size, of which 1 is the usual.
#' @param ours,theirs Functions of that input.
#' @param peer String: a package, or `"plain R"`; or `NA`.
#' @param gap Function of the two results, which gives a named number.
#' @param within Number that the gap must not pass.
#' @param target,megabytes Numbers: the ratio of the times, and the memory, that we aim for.
#' @param other_size Number: 10, or 0.1 where the usual size is near a limit.
job <- function(name, data, ours, peer = NA, theirs = NULL, gap = NULL, within = NA, target = NA,
                megabytes = NA, other_size = 10) {
  as.list(environment())
}

#' How far a fit's log-likelihood is below a peer's; negative if it is above
#' @param fit A graunt fit.
#' @param theirs Number.
loglik_shortfall <- function(fit, theirs) {
  c(`log-likelihood lost` = theirs - c(stats::logLik(fit)))
}

#' Run code without remarks
#' @param code An expression.
silently <- function(code) {
  suppressWarnings(suppressMessages(code))
}

#' Median seconds per call of some functions, timed in turn so that they share any load
#' @param calls Named list of functions without arguments.
#' @param first Numeric vector: the seconds that each took the first time.
time_calls <- function(calls, first) {
  # A call that takes long is timed once, or not again at all.
  rounds <- ifelse(first > 10, 0, ifelse(first > 2, 3, 7))
  once <- function(call, repeats) {
    invisible(gc())
    started <- Sys.time()
    silently(for (i in seq_len(repeats)) call())
    as.double(Sys.time() - started, units = "secs") / repeats
  }
  times <- vapply(seq_len(7), function(round) {
    mapply(function(call, first, rounds) {
      if (round <= rounds) once(call, ceiling(0.3 / first)) else NA
    }, calls, first, rounds)
  }, first)
  ifelse(rounds == 0, first, apply(matrix(times, length(calls)), 1, stats::median, na.rm = TRUE))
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

#' Measure a job in this process, which must be a new one
#' @param job List from `job()`.
#' @param size Number. The peer runs only at 1.
measure_job <- function(job, size) {
  set.seed(1)
  options(cli.progress_show_after = Inf)
  idle <- peak_memory()
  data <- silently(job$data(size))
  on_threads <- function(threads) {
    function() {
      options(graunt.threads = threads)
      job$ours(data)
    }
  }
  calls <- list(two = on_threads(2), one = on_threads(1), peer = function() job$theirs(data))
  first <- function(call) {
    started <- Sys.time()
    value <- silently(call())
    list(value = value, seconds = as.double(Sys.time() - started, units = "secs"))
  }
  runs <- list(two = first(calls$two))
  # The peer is loaded only now, so that its memory is not counted as ours.
  peak <- peak_memory()
  has_peer <- size == 1 && !is.na(job$peer) &&
    (job$peer == "plain R" || silently(requireNamespace(job$peer, quietly = TRUE)))
  runs <- c(runs, lapply(calls[c(FALSE, size == 1, has_peer)], first))
  gap <- if (has_peer) silently(job$gap(runs$two$value, runs$peer$value))
  seconds <- vapply(runs, `[[`, 0, "seconds")
  rm(runs)
  list(seconds = stats::setNames(time_calls(calls[names(seconds)], seconds), names(seconds)),
       peak = peak, used = peak - idle, gap = gap,
       data = getOption("graunt.bench.data", "simulated"))
}

#' The jobs of one file
#' @param file String: its path.
read_jobs <- function(file) {
  lapply(file.path(dirname(file), c("helper-data.R", "peer-dense.R", "peer-latent.R")), source)
  source(file, local = new.env())$value
}

#' Measure a job in a new R process, so that its peak memory is its own
#' @inheritParams read_jobs
#' @param number Number: its place in the file.
#' @inheritParams measure_job
measure_apart <- function(file, number, size) {
  cluster <- parallel::makePSOCKcluster(1)
  on.exit(parallel::stopCluster(cluster))
  parallel::clusterCall(cluster, eval, bquote({
    .libPaths(.(.libPaths()))
    library(graunt)
    source(.(file.path(dirname(file), "helper-measure.R")))
    measure_job(read_jobs(.(file))[[.(number)]], .(size))
  }))[[1]]
}

#' Print a table under a heading, as Markdown
#' @param title String.
#' @param rows List of data frames with the same columns.
show_results <- function(title, rows) {
  table <- do.call(rbind, rows)
  cells <- lapply(table, function(x) {
    text <- if (is.numeric(x)) vapply(signif(x, 3), format, "", big.mark = ",") else as.character(x)
    replace(text, is.na(x), "")
  })
  line <- function(cells) paste("|", do.call(paste, c(unname(cells), sep = " | ")), "|")
  writeLines(c("", title, "", line(as.list(names(table))), line(as.list(rep("---", ncol(table)))),
               line(cells)))
}
