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
  check_design_size(count_coefficients(frame), nrow(frame))
  x <- with_design_errors(
    stats::model.matrix(right, frame, contrasts.arg = contrasts)
  )
  offset <- as.double(stats::model.offset(frame) %||% numeric(nrow(frame)))
  list(variables = variables, terms = terms, frame = frame, x = x,
       names = as.character(colnames(x)), contrasts = attr(x, "contrasts"),
       offset = offset)
}

#' Refuse a design that is too large to hold
#' @param columns,rows Numbers.
#' @noRd
check_design_size <- function(columns, rows) {
  if (columns > coefficient_limit || columns * rows > design_limit) {
    stop_graunt(c(
      "The model is too large: {format_count(columns)} coefficients over
       {format_count(rows)} cells.",
      i = "The limits are {format_count(coefficient_limit)} coefficients, and
           {format_count(design_limit)} for the product of the two."
    ))
  }
}
