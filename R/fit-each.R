# Doing some work for each group, and reporting what the groups had to say.

#' Fit a model to each group of cells
#' @param cells List from `read_cells()`.
#' @param arguments Named list of the model function's arguments.
#' @param fit_one One of the package's functions, which makes a fit from some cells, the arguments
#'   and the values in `...`. For one of several groups it may return `postpone()` instead.
#' @param ... Further values, such as the user's call.
#' @param vary String: an argument that is a named list, each element of which is
#'   fitted to every group; or `NULL`.
#' @return A fit, or with groups an object of class `graunt_fits`.
#' @noRd
fit_groups <- function(cells, arguments, fit_one, ..., vary = NULL) {
  if (length(cells$by) == 0 && is.null(vary)) {
    return(fit_one(cells, arguments, ...))
  }
  groups <- find_groups(cells$data, cells$by)
  rows <- split(seq_along(groups$id), groups$id)
  variants <- if (!is.null(vary)) arguments[[vary]] else list(NULL)
  group <- rep(seq_along(rows), each = length(variants))
  variant <- rep_len(seq_along(variants), length(group))
  groups$keys <- take_rows(groups$keys, group)
  if (!is.null(vary)) {
    groups$keys[[vary]] <- names(variants)[variant]
  }
  shared <- list(arguments = replace(arguments, c("data", "by"), list(NULL, rlang::quo(NULL))),
                 fit_one = fit_one, more = list(...), vary = vary)
  heard <- map_parts(length(group), function(i) {
    list(cells = take_cells(cells, rows[[group[i]]]), variant = variant[i])
  }, fit_part, shared, Filter(function(x) is.function(x) || rlang::is_bare_formula(x),
                              c(arguments[names(arguments) != "data"], variants)), resume_fits)
  fits <- report_groups(heard, groups$keys, TRUE)
  fitted <- which(lengths(fits) > 0)
  structure(
    list(keys = take_rows(groups$keys, fitted), fits = fits[fitted],
         failed = take_rows(groups$keys, which(lengths(fits) == 0)),
         call = fits[[fitted[1]]]$call, fitter = fits[[fitted[1]]]$fitter,
         arguments = arguments,
         format_version = format_version),
    class = "graunt_fits"
  )
}

#' Fit one group, here or on a worker
#' @param part List of its `cells`, and the number of its `variant`.
#' @param shared List of what all the groups have in common.
#' @return As `hear_remarks()`.
#' @noRd
fit_part <- function(part, shared) {
  arguments <- shared$arguments
  arguments$data <- part$cells$data
  if (!is.null(shared$vary)) arguments[shared$vary] <- arguments[[shared$vary]][part$variant]
  hear_remarks(do.call(shared$fit_one, c(list(part$cells, arguments), shared$more), quote = TRUE))
}

#' Leave the rest of a fit until its problem can be solved beside those of other groups
#' @param problem Any value.
#' @param solve Function from a list of problems to a list of answers.
#' @param resume Function from the answer to the fit.
#' @noRd
postpone <- function(problem, solve, resume) {
  `class<-`(list(problem = problem, solve = solve, resume = resume), "graunt_postponed")
}

#' Finish the fits that were postponed
#' @param heard List of results of `fit_part()`.
#' @noRd
resume_fits <- function(heard) {
  values <- lapply(heard, `[[`, "value")
  waiting <- which(vapply(values, inherits, NA, "graunt_postponed"))
  if (length(waiting) > 0) {
    answers <- values[[waiting[1]]]$solve(lapply(values[waiting], .subset2, "problem"))
    heard[waiting] <- Map(function(before, answer) {
      after <- hear_remarks(.subset2(before$value, "resume")(answer))
      list(value = after$value, kind = c(before$kind, after$kind),
           text = c(before$text, after$text))
    }, heard[waiting], answers)
  }
  heard
}

#' Do some work for each group, and report each remark once, with its groups
#' @param keys Data frame with a row for each group.
#' @param work Function of a group's number.
#' @param survive Flag: whether an error in some groups spares the others.
#' @return A list, with `NULL` for a group that failed.
#' @noRd
for_groups <- function(keys, work, survive = TRUE) {
  if (length(keys) == 0) {
    return(list(work(1)))
  }
  local_progress("Working through the groups")
  report_groups(for_steps(nrow(keys), function(i) hear_remarks(work(i))), keys, survive)
}

#' Run code, and keep its messages, warnings and error for later
#' @param code An expression.
#' @return A list of its `value`, and the `kind` and `text` of each remark.
#' @noRd
hear_remarks <- function(code) {
  heard <- new.env()
  before <- listening$on
  listening$on <- TRUE
  on.exit(listening$on <- before)
  hear <- function(kind, restart = NULL) {
    function(condition) {
      heard$kind <- c(heard$kind, kind)
      heard$text <- c(heard$text, conditionMessage(condition))
      if (!is.null(restart)) invokeRestart(restart)
    }
  }
  value <- tryCatch(
    withCallingHandlers(code, graunt_warning = hear("warning", "muffleWarning"),
                        graunt_message = hear("message", "muffleMessage")),
    error = hear("error")
  )
  list(value = value, kind = heard$kind, text = heard$text)
}

#' Signal what the groups had to say, and give their values
#' @param heard List of results of `hear_remarks()`, or of conditions from `map_parts()`.
#' @inheritParams for_groups
#' @noRd
report_groups <- function(heard, keys, survive) {
  lost <- vapply(heard, inherits, NA, "graunt_lost")
  if (any(lost)) {
    heard[lost] <- list(list(kind = "error", text = paste0(
      "A worker was lost: ", substr(heard[[which.max(lost)]]$message, 1, 150), "."
    )))
  }
  values <- lapply(heard, `[[`, "value")
  kind <- lapply(heard, `[[`, "kind")
  if (any(lengths(kind) > 0)) {
    text <- unlist(lapply(heard, `[[`, "text"))
    distinct <- unique(text)
    report_remarks(unlist(kind),
                   gsub("\\s+", " ", cli::ansi_strip(distinct))[match(text, distinct)],
                   rep(seq_along(kind), lengths(kind)), keys, survive && any(lengths(values) > 0))
  }
  values
}

#' Signal the remarks that the groups made
#' @param kind,text,group Vectors with an element for each remark.
#' @inheritParams for_groups
#' @noRd
report_remarks <- function(kind, text, group, keys, survive) {
  lines <- function(wanted) {
    own <- kind == wanted
    texts <- unique(text[own])
    shown <- vapply(utils::head(texts, 5), function(x) {
      paste0(x, name_groups(keys, unique(group[own & text == x])))
    }, "", USE.NAMES = FALSE)
    c(shown, if (length(texts) > 5) paste("And", length(texts) - 5, "more of the kind."))
  }
  bullets <- function(lines) rlang::set_names(sprintf("{lines[%d]}", seq_along(lines)), "x")
  failed <- sum(kind == "error")
  if (failed > 0 && !survive) {
    stop_graunt("{reason}", reason = lines("error")[1])
  }
  for (line in lines("message")) inform_graunt("{line}")
  for (line in lines("warning")) warn_graunt("{line}")
  if (failed > 0) {
    warn_graunt(c("{failed} of {nrow(keys)} groups failed, and will be left out.",
                  bullets(lines("error")),
                  i = if (failed > 3) "The element {.field failed} of a fit lists them."),
                lines = lines("error"))
  }
}
