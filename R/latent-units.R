# Each unit's own rate, given its deaths and the latent distribution.

#' The posterior distributions of some units' links
#' @param fit A fit from `fit_latent()`.
#' @param cell Integer vector of cells in the lattice.
#' @param row Integer vector: the fit's row that each has observed there, or `NA`.
#' @param level Number.
#' @return A list of the mean `link`, `lower`, `upper` and `percentile`; the `variance`, of which
#'   `shared` is the root of the part that comes from shrinking; and the `cell_mean`.
#' @noRd
unit_posteriors <- function(fit, cell, row, level) {
  local_progress("Shrinking")
  z <- check_level(level)
  sorted <- order(cell, method = "radix")
  own <- function(values) replace(values[row], is.na(row), 0)[sorted]
  found <- cpp_latent_posteriors(
    stack_counts(fit, cell[sorted], own(fit$observed), own(fit$size), rep(1, length(cell))),
    fit$latent, (1 - level) / 2, fit$settings$method == "npmle", thread_count()
  )[, order(sorted), drop = FALSE]
  moments <- take_rows(latent_moments(fit)[c("mean", "sd", "precision")], cell)
  link <- found[1, ]
  sd <- found[2, ]
  # This is the share of an error in the cell's mean that passes to the unit.
  shrinkage <- ifelse(sd < moments$sd, (sd / moments$sd)^2, 1)
  extra <- shrinkage^2 / pmax(1, moments$precision)
  widen <- function(limit) sqrt((limit - link)^2 + z^2 * extra)
  list(link = link, lower = link - widen(found[3, ]), upper = link + widen(found[4, ]),
       percentile = found[5, ], variance = sd^2 + extra, shared = sqrt(shrinkage) * sd,
       cell_mean = moments$mean)
}

#' The cells that `newdata` asks for, and the fit's rows for its units there
#' @inheritParams unit_posteriors
#' @param newdata Data frame, or `NULL` for the fit's own rows.
#' @noRd
locate_rows <- function(fit, newdata) {
  if (is.null(newdata)) {
    return(list(cell = fit$cell, row = seq_along(fit$cell)))
  }
  levels <- lapply(fit$axes, function(axis) {
    match_axis(axis, newdata) %||%
      stop_graunt("{.arg newdata} needs the column {.field {axis$name}}.")
  })
  cell <- levels$age + length(fit$axes$age$position) * (levels$year - 1L)
  list(cell = cell, row = rows_of_units(fit, match_units(fit, newdata) %||% NA_integer_, cell))
}

#' The unit of each row of `newdata`, or `NULL` if it has no such column
#' @inheritParams locate_rows
#' @noRd
match_units <- function(fit, newdata) {
  column <- if (!is.null(fit$unit_name)) find_column(newdata, fit$unit_name)
  if (!is.null(column)) {
    unit <- match(as.character(newdata[[column]]), as.character(fit$units[[1]]))
    if (anyNA(unit)) {
      stop_graunt(c("The fit has no {fit$unit_name} {.val {newdata[[column]][is.na(unit)][1]}}.",
                    i = "It has {list_some(fit$units[[1]])}."))
    }
    unit
  }
}

#' The fit's row for each unit in each cell, or `NA`
#' @inheritParams unit_posteriors
#' @param unit Integer vector.
#' @noRd
rows_of_units <- function(fit, unit, cell) {
  count <- as.double(nrow(fit$units))
  match(cell * count + unit, fit$cell * count + fit$unit)
}

#' @rdname tidy.graunt_latent
#' @export
augment.graunt_latent <- function(x, newdata = NULL, level = 0.95, ..., data = NULL) {
  check_dots(...)
  newdata <- newdata %||% data
  data <- check_data(newdata %||% check_format(x)$data, "newdata")
  at <- locate_rows(x, if (!is.null(newdata)) data)
  own <- unit_posteriors(x, at$cell, at$row, level)
  data[c(".fitted", ".lower", ".upper")] <-
    lapply(own[c("link", "lower", "upper")], link_functions(x$family)$inverse)
  data$.percentile <- own$percentile
  data
}

#' @export
predict_link.graunt_latent <- function(fit, newdata) { # nolint: object_name.
  at <- locate_rows(fit, newdata)
  own <- unit_posteriors(fit, at$cell, at$row, 0.95)
  list(link = own$link, gradient = matrix(0, length(own$link), 0), variance = own$variance)
}

#' @export
predict_size.graunt_latent <- function(fit, newdata) { # nolint: object_name.
  if (fit$family == "poisson") {
    return(NextMethod())
  }
  lives <- find_column(newdata, "lives") %||%
    stop_graunt("For deaths, {.arg newdata} needs a column {.field lives}.")
  check_amounts(newdata[[lives]], "lives", newdata_row)
}

#' A fit with the field `expected`, which is too costly to compute unasked
#' @inheritParams unit_posteriors
#' @noRd
with_expected <- function(fit) {
  fit$expected <- replace(fit$size * predict(fit), fit$size == 0, 0)
  fit
}

#' @export
fitted.graunt_latent <- function(object, ...) {
  fitted.graunt_fit(with_expected(object), ...)
}

#' @export
residuals.graunt_latent <- function(object, ...) {
  residuals.graunt_fit(with_expected(object), ...)
}

#' @export
simulate.graunt_latent <- function(object, nsim = 1, seed = NULL, ...) {
  simulate.graunt_fit(replace(object, "expected", list(object$observed)), nsim, seed, ...)
}

#' @export
draw_means.graunt_latent <- function(fit) { # nolint: object_name.
  latent <- fit$latent
  known <- diff(latent$start) > 0
  # The masses of all cells stand end to end, and each cell's sum to 1.
  position <- findInterval((cumsum(known) - 1)[fit$cell] + stats::runif(length(fit$cell)),
                           cumsum(latent$mass))
  point <- pmin(position, latent$start[fit$cell + 1] - 1) - latent$start[fit$cell]
  link <- latent$origin[fit$cell] + latent$step[fit$cell] * pmax(0, point)
  fit$size * link_functions(fit$family)$inverse(link)
}
