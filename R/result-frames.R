# Results that are data frames with a class of their own. Whatever a user takes from one either
# still works as such, or is a plain data frame.

#' Let part of a result keep its class only while it has all its columns
#' @param part The result of subsetting a data frame.
#' @param class,attribute Strings: our class, and the attribute that goes with it.
#' @param value That attribute's value.
#' @param columns Character vector.
#' @noRd
keep_class <- function(part, class, attribute, value, columns) {
  if (is.data.frame(part)) {
    # An index that is NA, or out of range, makes a row of NAs with such a name.
    names <- .row_names_info(part, 0L)
    whole <- !is.null(value) && all(columns %in% names(part)) &&
      !(is.character(names) && any(grepl("^NA(\\.\\d+)?$", names)))
    attr(part, attribute) <- if (whole) value
    class(part) <- if (whole) class(part) else setdiff(class(part), class)
  }
  part
}

#' @export
`[.graunt_gains` <- function(x, ...) {
  keep_class(NextMethod(), "graunt_gains", "graunt_format", attr(x, "graunt_format"),
             c("cause", "gain", "lower", "upper"))
}

#' @export
`[.graunt_gap` <- function(x, ...) {
  keep_class(NextMethod(), "graunt_gap", "graunt_format", attr(x, "graunt_format"),
             c("age", "width", "contribution"))
}

# dplyr copies a class to whatever its verbs leave, so `[` must judge that.
# nolint start: object_name_linter.
#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_life_table <- function(data, template) {
  NextMethod()[seq_along(data)]
}

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_rates <- dplyr_reconstruct.graunt_life_table

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_forecast <- dplyr_reconstruct.graunt_life_table

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_decrements <- dplyr_reconstruct.graunt_life_table

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_gains <- dplyr_reconstruct.graunt_life_table

#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_gap <- dplyr_reconstruct.graunt_life_table
# nolint end
