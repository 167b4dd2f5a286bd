# Results that are data frames have the parent class graunt_frame, and keep what they remember in
# one attribute. Whatever a user takes from one either still works as such, or loses both.

#' Make a data frame a result
#' @param data Data frame.
#' @param kind String: the class, without its prefix.
#' @param ... The attribute, by a name that starts with `graunt_`. It holds the `format_version`.
#' @noRd
new_result <- function(data, kind, ...) {
  # structure() would spell out the row names.
  own <- list(class = c(paste0("graunt_", kind), "graunt_frame", "data.frame"), ...)
  for (name in names(own)) attr(data, name) <- own[[name]]
  data
}

#' The columns without which a result is no longer one
#' @param x A result.
#' @noRd
needed_columns <- function(x) {
  UseMethod("needed_columns")
}

#' Give what was made from a result its class and attribute, or else take them away
#' @param part Anything, but mostly a data frame.
#' @param whole The result.
#' @noRd
restore_result <- function(part, whole) {
  if (!is.data.frame(part)) {
    return(part)
  }
  own <- function(names) names[startsWith(names, "graunt_")]
  name <- own(names(attributes(whole)))
  # An index that is NA, or out of range, makes a row of NAs with such a name.
  rows <- .row_names_info(part, 0L)
  works <- length(name) == 1 && all(needed_columns(whole) %in% names(part)) &&
    !(is.character(rows) && any(grepl("^NA(\\.\\d+)?$", rows)))
  if (length(name) == 1) attr(part, name) <- if (works) attr(whole, name)
  class(part) <- c(if (works) own(class(whole)), setdiff(class(part), own(class(part))))
  part
}

#' @export
`[.graunt_frame` <- function(x, ...) {
  restore_result(NextMethod(), x)
}

# All dplyr's verbs pass through these.
# nolint start: object_name_linter.
#' @exportS3Method dplyr::dplyr_reconstruct
dplyr_reconstruct.graunt_frame <- function(data, template) restore_result(NextMethod(), template)

#' @exportS3Method dplyr::dplyr_row_slice
dplyr_row_slice.graunt_frame <- function(data, i, ...) restore_result(NextMethod(), data)

#' @exportS3Method dplyr::dplyr_col_modify
dplyr_col_modify.graunt_frame <- function(data, cols) restore_result(NextMethod(), data)

#' @exportS3Method dplyr::group_by
group_by.graunt_frame <- function(.data, ...) restore_result(NextMethod(), .data)

#' @exportS3Method dplyr::ungroup
ungroup.graunt_frame <- function(x, ...) restore_result(NextMethod(), x)
# nolint end
