#' Check for numbers in a range
#' @param x The value to check.
#' @param name String: the argument's name.
#' @param lower,upper Numbers: the bounds.
#' @param strict Flag: whether the bounds themselves are refused.
#' @param single Flag: whether only one number will do.
#' @noRd
check_number <- function(x, name, lower = -Inf, upper = Inf, strict = FALSE,
                         single = TRUE) {
  shaped <- is.numeric(x) && length(x) > 0 && (!single || length(x) == 1)
  if (shaped) {
    fits <- if (strict) x > lower & x < upper else x >= lower & x <= upper
    if (isTRUE(all(fits))) {
      return(invisible(x))
    }
    x <- x[!fits %in% TRUE][1]
  }
  words <- if (strict) c("above", "and below") else c("from", "to")
  range <- c(words[1], lower, if (is.finite(upper)) c(words[2], upper) else
    if (!strict) "up")
  stop_graunt("{.arg {name}} must be {if (single) 'a number' else 'numbers'}
               {range}, not {describe_value(x)}.",
              range = paste(range, collapse = " "))
}

#' Check the level of an interval
#' @param level The value to check.
#' @param name String: the argument's name.
#' @return The normal quantile that goes with it.
#' @noRd
check_level <- function(level, name = "level") {
  check_number(level, name, 0, 1, strict = TRUE)
  stats::qnorm((1 + level) / 2)
}

#' Check for `TRUE` or `FALSE`
#' @param x The value to check.
#' @param name String: the argument's name.
#' @noRd
check_flag <- function(x, name) {
  if (!rlang::is_bool(x)) {
    stop_graunt("{.arg {name}} must be TRUE or FALSE, not {describe_value(x)}.")
  }
  invisible(x)
}

#' Pick one of some choices, the first by default
#' @param x The value to check. It may be abbreviated.
#' @param choices Character vector.
#' @param name String: the argument's name.
#' @noRd
check_choice <- function(x, choices, name) {
  if (is.null(x) || identical(x, choices)) {
    return(choices[1])
  }
  chosen <- if (rlang::is_string(x)) pmatch(x, choices) else NA
  if (is.na(chosen)) {
    stop_graunt("{.arg {name}} must be one of {.val {choices}}, not
                 {describe_value(x)}.")
  }
  choices[chosen]
}

#' Refuse a call that lacks some arguments
#' @param ... Strings: the names of those that the calling function needs.
#' @noRd
check_needed <- function(...) {
  frame <- parent.frame()
  for (name in c(...)) {
    if (eval(call("missing", as.name(name)), frame)) {
      stop_graunt("{.arg {name}} must be given.")
    }
  }
}

#' Refuse arguments that nothing uses, which are mostly misspelt ones
#' @param ... The dots of the calling function.
#' @noRd
check_dots <- function(...) {
  if (...length() > 0) {
    given <- rlang::names2(rlang::enexprs(...))
    stop_graunt("Unknown argument{?s}: {.arg {given}}.",
                given = ifelse(nzchar(given), given, "(unnamed)"))
  }
}

#' Check for a data frame with rows
#' @param data The value to check.
#' @param name String: what to call it.
#' @return A plain data frame.
#' @noRd
check_data <- function(data, name) {
  data <- as_long(data)
  if (!is.data.frame(data)) {
    stop_graunt("{.arg {name}} must be a data frame, not
                 {describe_value(data)}.")
  }
  if (nrow(data) == 0) {
    stop_graunt("{.arg {name}} has no rows.")
  }
  if (anyDuplicated(names(data))) {
    stop_graunt("{.arg {name}} has more than one column named
                 {.field {names(data)[duplicated(names(data))]}}.")
  }
  # A data.table is sorted and edited in place, so nothing that we return may share its columns.
  columns <- .subset(data, seq_along(data))
  new_frame(if (inherits(data, "data.table")) data.table::copy(columns) else columns, nrow(data))
}

#' Check a column of counts, rates or probabilities
#' @param x The column.
#' @param name String: its name.
#' @param where Function that says where a row is, given its number.
#' @param upper Number: the largest value allowed. Counts beyond the default
#'   are no longer exact in double precision.
#' @param allow_na Flag: whether values may be missing.
#' @return A double vector.
#' @noRd
check_amounts <- function(x, name, where, upper = 1e15, allow_na = FALSE) {
  if (!(is.numeric(x) || all(is.na(x))) || NCOL(x) != 1) {
    stop_graunt(c(
      "{.field {name}} must hold numbers, not {describe_value(x)}.",
      i = "Convert the column to numbers first."
    ))
  }
  x <- as_double(x)
  if (cpp_all_within(x, upper)) {
    return(x)
  }
  bad <- which(x < 0 | x > upper | (!allow_na & is.na(x)))
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.field {name}} is {x[bad[1]]} in {where(bad[1])}.",
      i = "It must be a number from 0 to {upper}. Correct or remove
           {length(bad)} such row{?s}."
    ))
  }
  x
}

#' Refuse deaths that nobody was at risk of
#' @param deaths,exposure Numeric vectors.
#' @param where Function that says where a row is, given its number.
#' @noRd
check_exposed <- function(deaths, exposure, where) {
  bad <- if (!isTRUE(min(exposure, Inf) > 0)) which(deaths > 0 & exposure == 0)
  if (length(bad) > 0) {
    stop_graunt(c(
      "There are {deaths[bad[1]]} deaths but no exposure in {where(bad[1])}.",
      i = "Correct the row, or merge it with a neighbouring age group."
    ))
  }
}

#' Describe a value in an error
#' @param x Any value.
#' @noRd
describe_value <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    deparse(unname(x), control = NULL)
  } else {
    paste0("an object of class ", class(x)[1], " and length ", length(x))
  }
}

#' Say that some counts have been suppressed, as a file's `flag` shows
#' @param data Data frame.
#' @param signal Function, such as `warn_graunt()`.
#' @noRd
report_suppressed <- function(data, signal) {
  flagged <- grep("suppressed", data[["flag"]], fixed = TRUE)
  count <- sum(is.na((data[["deaths"]] %||% NA)[flagged]))
  if (count > 0) {
    signal(c("{count} count{?s} {?is/are} suppressed, and so missing.",
             i = "Ask for wider age groups, areas or periods."))
  }
}
