# Fitting a model to each group.

#' Fit a model to each group of cells
#' @param cells List from `read_cells()`.
#' @param arguments Named list of the model function's arguments.
#' @param fit_one One of the package's functions, which makes a fit from some cells, the arguments,
#'   the values in `...` and the `call`. For one of several groups it may return `postpone()`.
#' @param call The user's call.
#' @param ... Further values.
#' @param vary String: an argument that is a named list, each element of which is
#'   fitted to every group; or `NULL`.
#' @param narrow Function of a group's rows. It gives a named list of that group's own part of some
#'   arguments, or else an error for the group.
#' @return A fit, or with groups an object of class `graunt_fits`.
#' @noRd
fit_groups <- function(cells, arguments, fit_one, call, ..., vary = NULL,
                       narrow = function(rows) list()) {
  if (length(cells$by) == 0 && is.null(vary)) {
    return(fit_one(cells, arguments, ..., call = call))
  }
  force(narrow)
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
                 fit_one = fit_one, more = list(..., call = without_data(call)))
  heard <- map_parts(length(group), function(i) {
    own <- rows[[group[i]]]
    list(cells = take_cells(cells, own),
         arguments = if (is.null(vary)) narrow(own) else `names<-`(variants[variant[i]], vary))
  }, fit_part, shared, Filter(function(x) is.function(x) || rlang::is_bare_formula(x),
                              c(arguments[names(arguments) != "data"], variants)), resume_fits)
  fits <- report_groups(heard, groups$keys, TRUE)
  fitted <- which(lengths(fits) > 0)
  structure(
    list(keys = take_rows(groups$keys, fitted), fits = fits[fitted],
         failed = take_rows(groups$keys, which(lengths(fits) == 0)),
         call = call, fitter = fits[[fitted[1]]]$fitter, arguments = arguments,
         format_version = format_version),
    class = "graunt_fits"
  )
}

#' A call without the data that `do.call()` puts in it, which each group's fit would save again
#' @param call A call.
#' @noRd
without_data <- function(call) {
  as.call(lapply(call, function(x) {
    bulky <- is.list(x) || is.function(x) || length(x) > 1000
    if (bulky) as.name(paste0("<", class(x)[1], ">")) else x
  }))
}

#' Fit one group, here or on a worker
#' @param part List of its `cells`, and of its own `arguments`.
#' @param shared List of what all the groups have in common.
#' @return As `hear_remarks()`.
#' @noRd
fit_part <- function(part, shared) {
  if (inherits(part$arguments, "error")) {
    return(hear_remarks(stop(part$arguments)))
  }
  arguments <- shared$arguments
  arguments$data <- part$cells$data
  arguments[names(part$arguments)] <- part$arguments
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
