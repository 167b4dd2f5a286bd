coefficient_limit <- 2000
design_limit <- 1e8

#' Build the design, with one row for each cell that the formula tells apart
#' @param formula Formula.
#' @param layout List from `full_table()`.
#' @param contrasts Named list, or `NULL`.
#' @return A list of the `variables` in the formula, its `terms`, the model
#'   `frame`, the matrix `x` with its `names`, `contrasts` and `offset`.
#' @noRd
build_design <- function(formula, layout, contrasts) {
  dims <- layout$dims
  terms <- stats::terms(formula)
  variables <- intersect(names(dims), all.vars(formula[[length(formula)]]))
  frame <- with_design_errors(stats::model.frame(
    stats::delete.response(terms), cell_values(layout$values, variables),
    na.action = stats::na.pass
  ))
  right <- attr(frame, "terms")
  if (nrow(frame) != prod(dims)) {
    stop_graunt("The formula's terms must be computed from the tables' columns.")
  }
  # The other variables can stay at their first level.
  strides <- cumprod(c(1, dims))[match(variables, names(dims))]
  rows <- 1
  for (i in seq_along(variables)) {
    rows <- outer(rows, strides[i] * (seq_len(dims[[variables[i]]]) - 1), `+`)
  }
  frame <- as_model_frame(take_rows(frame, c(rows)), right)
  check_frame(frame, contrasts)
  x <- with_design_errors(
    stats::model.matrix(right, frame, contrasts.arg = contrasts)
  )
  offset <- as.double(stats::model.offset(frame) %||% numeric(nrow(frame)))
  list(variables = variables, terms = terms, frame = frame, x = x,
       names = as.character(colnames(x)), contrasts = attr(x, "contrasts"),
       offset = offset)
}

#' Make columns into a model frame whose factors keep all their levels
#' @param columns Data frame.
#' @param terms Terms object.
#' @noRd
as_model_frame <- function(columns, terms) {
  text <- vapply(columns, is.character, NA)
  if (any(text)) {
    columns[text] <- lapply(columns[text], factor)
  }
  attr(columns, "terms") <- terms
  columns
}

#' Pass on R's own complaints about a formula as ours
#' @param code An expression.
#' @noRd
with_design_errors <- function(code) {
  tryCatch(code, error = function(e) {
    stop_graunt("The formula's terms cannot be built: {conditionMessage(e)}")
  })
}

#' Refuse terms that are not finite, cannot vary, or are too many
#' @param frame Model frame.
#' @param contrasts Named list, or `NULL`.
#' @noRd
check_frame <- function(frame, contrasts) {
  broken <- !vapply(frame, function(x) all(is.finite(x)), NA)
  if (any(broken)) {
    stop_graunt("{.code {names(frame)[broken]}} is missing or infinite in some
                 cells of the full table.")
  }
  single <- vapply(frame, nlevels, 0L) == 1
  if (any(single)) {
    stop_graunt(c(
      "{.field {names(frame)[single]}} has only one level.",
      i = "Add the others with {.arg levels}, or drop the term."
    ))
  }
  unknown <- setdiff(names(contrasts), names(Filter(is.factor, frame)))
  if (length(unknown) > 0) {
    stop_graunt("{.arg contrasts} names {.field {unknown}}, which is not a factor
                 in the formula.")
  }
  coding <- attr(attr(frame, "terms"), "factors")
  width <- vapply(frame, function(x) max(nlevels(x), NCOL(x)), 0)
  # A factor that is coded by contrasts has one column fewer than levels.
  used <- (width - (coding == 1 & vapply(frame, is.factor, NA)))^(coding > 0)
  columns <- 1 + if (length(coding) > 0) sum(exp(colSums(log(used)))) else 0
  if (columns > coefficient_limit + 0.5 || columns * nrow(frame) > design_limit) {
    stop_graunt(c(
      "The model is too large: {format_count(round(columns))} coefficients over
       {format_count(nrow(frame))} cells.",
      i = "The limits are {format_count(coefficient_limit)} coefficients, and
           {format_count(design_limit)} for the product of the two."
    ))
  }
}

#' Rows of a fit's design
#' @param design List from `build_design()`.
#' @param frame Data frame: rows of a model frame like the design's.
#' @return A list of `x` and `offset`.
#' @noRd
design_rows <- function(design, frame) {
  terms <- attr(design$frame, "terms")
  frame <- as_model_frame(frame, terms)
  list(x = stats::model.matrix(terms, frame, contrasts.arg = design$contrasts),
       offset = stats::model.offset(frame) %||% numeric(nrow(frame)))
}

#' A model frame for values that are not in the full table
#'
#' Some terms, such as `factor(age)` or `age - mean(age)`, fail or change their
#' meaning on other values. They are found by building the fit's own cells
#' again beside the new ones.
#' @param design List from `build_design()`.
#' @param values Named list: the values of each variable in the full table.
#' @param new Data frame of the design's variables.
#' @return A data frame, or `NULL` when the terms do not allow it.
#' @noRd
frame_off_grid <- function(design, values, new) {
  own <- cell_values(values[design$variables])
  frame <- tryCatch(
    suppressWarnings(stats::model.frame(
      attr(design$frame, "terms"), rbind(own, new), na.action = stats::na.fail,
      xlev = lapply(Filter(is.factor, design$frame), levels)
    )),
    error = function(e) NULL
  )
  old <- seq_len(nrow(own))
  same <- !is.null(frame) && isTRUE(all.equal(
    as.list(take_rows(frame, old)), as.list(design$frame), tolerance = 1e-7,
    check.attributes = FALSE
  ))
  if (same) take_rows(frame, nrow(own) + seq_len(nrow(new)))
}
