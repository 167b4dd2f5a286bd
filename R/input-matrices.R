# The age-by-year matrices of the packages StMoMo and demography.

#' Lay such an object out as a long data frame, and leave anything else as it is
#' @param x Any value.
#' @noRd
as_long <- function(x) {
  if (inherits(x, "StMoMoData")) from_stmomo(x) else if (inherits(x, "demogdata"))
    from_demogdata(x) else x
}

#' @rdname as_long
#' @noRd
from_stmomo <- function(x) {
  rows <- matrix_rows(x$ages, x$years, x$series, list(deaths = x$Dxt, exposure = x$Ext))
  if (identical(x$type, "initial")) {
    rows$exposure <- rows$exposure - rows$deaths / 2
  }
  rows
}

#' @rdname as_long
#' @noRd
from_demogdata <- function(x) {
  if (!identical(x$type, "mortality") || length(names(x$rate)) == 0) {
    stop_graunt("A {.cls demogdata} object must hold rates of the type {.val mortality}.")
  }
  series <- names(x$rate)
  sexes <- sex_codes(series)
  if (all(1:2 %in% sexes)) {
    series <- series[!sexes %in% 0]
  }
  bind_frames(lapply(series, function(name) {
    values <- list(mx = x$rate[[name]])
    values$exposure <- x$pop[[name]]
    rows <- matrix_rows(x$age, x$year, name, values)
    if (!is.null(rows$exposure)) {
      rows$deaths <- replace(rows$mx * rows$exposure, rows$exposure %in% 0, 0)
      rows$mx <- NULL
    }
    rows
  }))
}

#' Stack matrices with a row for each age and a column for each year
#' @param ages,years Numeric vectors.
#' @param series String: what the matrices are about; or `NULL`.
#' @param values Named list of the matrices.
#' @noRd
matrix_rows <- function(ages, years, series, values) {
  fits <- function(x) is.numeric(x) && NROW(x) == length(ages) && NCOL(x) == length(years)
  if (!all(vapply(values, fits, NA))) {
    stop_graunt("The matrices must have a row for each of the {length(ages)} ages, and a column for
                 each of the {length(years)} years.")
  }
  size <- length(ages) * length(years)
  label <- if (rlang::is_string(series)) {
    rlang::set_names(list(rep(series, size)), if (is.na(sex_codes(series))) "series" else "sex")
  }
  new_frame(c(list(year = rep(years, each = length(ages))), label,
              list(age = rep(ages, length(years))), lapply(values, as.double)), size)
}

#' @export
life_table.StMoMoData <- function(x, ...) { # nolint: object_name.
  life_table.data.frame(as_long(x), ...)
}

#' @export
life_table.demogdata <- life_table.StMoMoData # nolint: object_name.
