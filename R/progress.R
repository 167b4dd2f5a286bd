# One progress bar serves a user's whole call, and appears once that has taken two seconds.
# Loops tell it which share of the work their present step spans. Compiled code calls
# report_progress() a few times a second.

progress <- new.env()

#' Let the calling function show its progress, unless one that called it does
#' @param name String: what it is doing.
#' @param frame Environment of that function.
#' @noRd
local_progress <- function(name, frame = parent.frame()) {
  if (is.null(progress$name)) {
    list2env(list(name = name, span = c(0, 1), done = NA,
                  started = proc.time()[["elapsed"]], shown = -Inf), progress)
    do.call(on.exit, list(as.call(list(end_progress)), add = TRUE), envir = frame)
  }
}

#' @rdname local_progress
#' @noRd
end_progress <- function() {
  bar <- progress$bar
  rm(list = names(progress), envir = progress)
  if (!is.null(bar)) cli::cli_progress_done(bar)
}

#' Say how much of the present step is done
#' @param done Number from 0 to 1, or `NA` if that is not known.
#' @noRd
report_progress <- function(done = NA) {
  if (is.null(progress$name)) {
    return(invisible())
  }
  if (!is.na(done)) progress$done <- progress$span[1] + done * diff(progress$span)
  elapsed <- proc.time()[["elapsed"]] - progress$started
  # R looks for Ctrl-C only once in a thousand steps, however long those are, and when it sleeps.
  if (elapsed > 0.2) Sys.sleep(0)
  if (elapsed > max(getOption("cli.progress_show_after", 2), progress$shown + 0.2)) {
    # A log gets a line for each update, and so needs fewer.
    progress$shown <- elapsed + if (cli::is_dynamic_tty()) 0 else 5
    progress$bar <- progress$bar %||% cli::cli_progress_bar(
      format = "{cli::pb_spin} {cli::pb_status}", auto_terminate = FALSE, .auto_close = FALSE
    )
    cli::cli_progress_update(id = progress$bar, force = TRUE, status = paste0(
      progress$name, if (!is.na(progress$done)) sprintf(": %.0f%%", 100 * progress$done),
      sprintf(" after %.0f s", elapsed)
    ))
  }
  invisible()
}

#' `lapply()` over the steps of some work, each of which takes an equal share of it
#' @param count Number of steps.
#' @param step Function of a step's number.
#' @noRd
for_steps <- function(count, step) {
  whole <- progress$span
  if (is.null(whole)) {
    return(lapply(seq_len(count), step))
  }
  on.exit(progress$span <- whole)
  width <- diff(whole) / count
  lapply(seq_len(count), function(i) {
    progress$span <- whole[1] + width * c(i - 1, i)
    if (count > 1) report_progress(0)
    step(i)
  })
}

#' Give progress and Ctrl-C a turn before one step on long vectors
#' @param code An expression.
#' @noRd
long_step <- function(code) {
  report_progress()
  code
}
