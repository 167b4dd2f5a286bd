# The methods of a law whose parameters are known.

#' A known law, in the form that the methods of fitted curves take
#' @param law Result of `mortality_law()`.
#' @noRd
as_curve_fit <- function(law) {
  structure(unclass(check_format(law)), class = c("graunt_law", "graunt_curve", "graunt_fit"))
}

#' @export
print.graunt_known_law <- function(x, ...) {
  say(x$title)
  say(x$law$formula)
  print(noquote(vapply(coef(x), format, "", digits = 6)))
  invisible(x)
}

#' @export
coef.graunt_known_law <- function(object, ...) {
  check_format(object)$coefficients
}

#' @export
tidy.graunt_known_law <- function(x, ...) {
  new_frame(list(term = names(coef(x)), estimate = unname(coef(x))))
}

#' @export
predict.graunt_known_law <- function(object, newdata = object$ages, ...) {
  predict(as_curve_fit(object), newdata, ...)
}

#' @export
life_table.graunt_known_law <- function(x, ages = NULL, radix = 1e5, ...) { # nolint: object_name.
  check_dots(...)
  schedules <- fit_schedules(as_curve_fit(x), NULL, ages, "constant", 1)
  schedules$origin <- "a mortality law"
  new_life_table(schedules, radix, 0.95)
}

#' @export
plot.graunt_known_law <- function(x, ...) {
  draw(autoplot.graunt_known_law(x, ...))
}

#' @exportS3Method ggplot2::autoplot
autoplot.graunt_known_law <- function(object, ...) { # nolint: object_name.
  autoplot.graunt_curve(as_curve_fit(object), ...)
}
