#' Run long work, which shows a progress bar once it has taken two seconds
#' @param name String: what is being done.
#' @param work Function of a function, which it calls with the share that is done.
#' @return The value of `work`.
#' @noRd
with_progress <- function(name, work) {
  # Most work is over at once, and need not pay for setting up a bar.
  started <- proc.time()[["elapsed"]]
  state <- new.env()
  frame <- environment()
  work(function(done) {
    if (is.null(state$bar) && proc.time()[["elapsed"]] - started > 0.2) {
      state$bar <- cli::cli_progress_bar(name, total = 1000, auto_terminate = FALSE,
                                         .envir = frame)
    }
    if (!is.null(state$bar)) {
      cli::cli_progress_update(set = round(1000 * done), id = state$bar, .envir = frame)
    }
    invisible()
  })
}
