# Designs with one row for each row of the data.

regression_limit <- 5000
# A larger design than this is built sparse.
dense_limit <- 2e7

#' Build a design
#' @param formula Formula.
#' @param values Data frame of its variables.
#' @param contrasts Named list, or `NULL`.
#' @return A list of `values`, `terms`, the model `frame`, the matrix `x` with
#'   its `names`, `assign` and `contrasts`, and the `offset`.
#' @noRd
cell_design <- function(formula, values, contrasts = NULL) {
  terms <- stats::terms(formula)
  frame <- with_design_errors(stats::model.frame(
    stats::delete.response(terms), values, na.action = stats::na.pass,
    drop.unused.levels = TRUE
  ))
  if (nrow(frame) != nrow(values)) {
    stop_graunt("The formula's terms must be computed from the columns of the data.")
  }
  frame <- as_model_frame(new_frame(as.list(frame), nrow(frame)), attr(frame, "terms"))
  check_frame(frame, contrasts)
  columns <- count_coefficients(frame)
  if (columns > regression_limit) {
    stop_graunt("The model has {format_count(columns)} coefficients, and the limit is
                 {format_count(regression_limit)}.")
  }
  design <- list(values = values, terms = terms, frame = frame, contrasts = contrasts)
  large <- columns * nrow(frame) > dense_limit
  first <- with_design_errors(design_rows(design, if (large) take_rows(frame, 1) else frame))$x
  design[c("names", "assign", "contrasts")] <-
    list(as.character(colnames(first)), attr(first, "assign"), attr(first, "contrasts"))
  design$offset <- as.double(stats::model.offset(frame) %||% numeric(nrow(frame)))
  design$x <- if (large) design_matrix(design, frame) else first
  design
}

#' The matrix of a design for some rows: sparse, if it is large
#' @param design List from `cell_design()`.
#' @param frame Data frame: rows of a model frame like the design's.
#' @noRd
design_matrix <- function(design, frame) {
  if (as.double(length(design$names)) * nrow(frame) <= dense_limit) {
    return(design_rows(design, frame)$x)
  }
  terms <- attr(design$frame, "terms")
  # Matrix finds a term's columns by splitting its name at colons.
  plain <- paste0("v", seq_along(frame))
  coding <- attr(terms, "factors")
  labels <- apply(coding > 0, 2, function(used) paste(plain[used], collapse = ":"))
  contrasts <- design$contrasts
  names(contrasts) <- plain[match(names(contrasts), names(frame))]
  formula <- stats::reformulate(labels, intercept = attr(terms, "intercept") == 1)
  columns <- lapply(rlang::set_names(frame, plain), function(x) {
    if (is.logical(x)) factor(x, c(FALSE, TRUE)) else if (is.factor(x)) x else unclass(x)
  })
  Matrix::sparse.model.matrix(stats::terms(formula, keep.order = TRUE),
                              new_frame(columns, nrow(frame)),
                              contrasts.arg = contrasts, row.names = FALSE)
}

#' A design matrix in the form that compiled code takes
#' @param x Matrix, dense or sparse.
#' @noRd
matrix_slots <- function(x) {
  if (is.matrix(x)) x else list(dim = x@Dim, p = x@p, i = x@i, x = x@x)
}

#' The model frame of new rows
#' @param design List from `cell_design()`.
#' @param new Data frame of the design's variables.
#' @param fallback Another such data frame to try, or `NULL`.
#' @noRd
new_model_frame <- function(design, new, fallback = NULL) {
  frame <- frame_for(design$frame, design$values, new)
  if (is.character(frame) && !is.null(fallback)) {
    frame <- frame_for(design$frame, design$values, fallback)
  }
  if (is.character(frame)) {
    unseen <- Map(setdiff, lapply(new, as.vector), lapply(design$values, as.vector))
    unseen <- Filter(length, unseen[vapply(names(unseen), grepl, NA, frame, fixed = TRUE)])
    stop_graunt(c(
      "{.code {frame}} exists only for the values in the data.",
      x = if (length(unseen) > 0) "New {.field {names(unseen)[1]}}: {list_some(unseen[[1]])}.",
      i = if (!is.factor(design$frame[[frame]])) "Centre or scale it by fixed numbers."
    ))
  }
  frame
}

#' The columns of `newdata` that a design needs
#' @param design List from `cell_design()`.
#' @param newdata Data frame.
#' @param wanted Character vector: some of the design's variables.
#' @noRd
new_values <- function(design, newdata, wanted = names(design$values)) {
  columns <- lapply(rlang::set_names(wanted), function(name) {
    column <- find_column(newdata, name)
    if (is.null(column)) {
      stop_graunt("{.arg newdata} needs the column {.field {name}}.")
    }
    if (anyNA(newdata[[column]])) {
      stop_graunt("{.field {column}} is missing in
                   {newdata_row(which(is.na(newdata[[column]]))[1])}.")
    }
    as_fitted_type(newdata[[column]], design$values[[name]], column)
  })
  new_frame(columns, nrow(newdata))
}

#' Read text or a factor as numbers, where the fit had numbers
#' @param new,own Vectors: a variable in `newdata`, and in the fit.
#' @param name String.
#' @noRd
as_fitted_type <- function(new, own, name) {
  if (!is.numeric(own) || is.numeric(new)) {
    return(new)
  }
  numbers <- suppressWarnings(as.double(as.character(new)))
  if (anyNA(numbers)) {
    stop_graunt("{.field {name}} must hold numbers, as it did in the fit.")
  }
  numbers
}
