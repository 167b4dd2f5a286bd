decrement_columns <- c("age", "width", "cause", "qx", "mx", "dx", "lx", "lifetime")

#' The data frame that a basis stands for
#' @param basis List.
#' @noRd
new_decrements <- function(basis) {
  rows <- basis$rows
  causes <- colnames(basis$share)
  each <- function(values) long_step(rep.int(values, rep.int(length(causes), nrow(rows))))
  frame <- bind_keys(basis$keys, each(rows$group), c(
    list(age = each(rows$age), width = each(rows$width),
         cause = long_step(rep(causes, nrow(rows)))),
    cpp_decrement_columns(list(
      group = rows$group, hazard = replace(rows$force * rows$width, rows$force == 0, 0),
      rate = central_rates(rows), share = basis$share, q = basis$q
    ), basis$radix)
  ))
  basis$shown <- as.list(frame)[c(names(basis$keys), "age", "cause", "qx")]
  new_result(frame, "decrements", graunt_basis = basis)
}

#' The basis of the whole tables that `x` still holds
#' @param x The value to check.
#' @param name String: the argument's name.
#' @noRd
decrement_basis <- function(x, name = "x") {
  basis <- attr(x, "graunt_basis", exact = TRUE)
  if (is.null(basis) || !all(names(basis$shown) %in% names(x))) {
    stop_graunt("{.arg {name}} must be a result of {.fn decrement_table}, with its columns.")
  }
  now <- as.list(x)[names(check_format(basis)$shown)]
  if (identical(now, basis$shown)) {
    return(basis)
  }
  rows <- if (nrow(x) > 0) match_rows(new_frame(now), new_frame(basis$shown)) else NA
  kept <- sort(unique(match_rows(new_frame(now[names(basis$keys)], nrow(x)), basis$keys)))
  whole <- sum(basis$rows$group %in% kept) * ncol(basis$q)
  if (anyNA(rows) || anyDuplicated(rows) || length(rows) != whole) {
    stop_graunt(c("{.arg {name}} has been changed, or has lost some of its ages or causes.",
                  i = "Take only whole groups, or build a new table with {.fn decrement_table}."))
  }
  take_groups(basis, kept)
}

#' Some groups of a basis
#' @param basis List.
#' @param groups Sorted integer vector.
#' @noRd
take_groups <- function(basis, groups) {
  basis <- take_ages(basis, which(basis$rows$group %in% groups))
  basis$tail <- take_rows(basis$tail, which(basis$tail$group %in% groups))
  basis$rows$group <- match(basis$rows$group, groups)
  basis$tail$group <- match(basis$tail$group, groups)
  basis$keys <- take_rows(basis$keys, groups)
  basis$schedule <- basis$schedule[groups]
  basis$closure <- lapply(basis$closure, `[`, groups)
  basis
}

#' @export
needed_columns.graunt_decrements <- function(x) { # nolint: object_name.
  c(names(attr(x, "graunt_basis")$keys), decrement_columns)
}

#' @export
print.graunt_decrements <- function(x, digits = 4, ...) {
  basis <- tryCatch(decrement_basis(x), graunt_error = function(e) NULL)
  if (is.null(basis)) {
    print(new_frame(as.list(x), nrow(x)), digits = digits, ...)
    return(invisible(x))
  }
  count <- nrow(basis$keys)
  causes <- colnames(basis$q)
  say(if (count == 1) "Decrement table" else paste(format_count(count), "decrement tables"), " of ",
      length(causes), " causes, from ", basis$origin)
  lapply(basis$changes, say)
  first <- which(basis$rows$group == 1)
  rows <- take_rows(basis$rows, first)
  say("Probability of leaving within ",
      if (identical(rows$period, rows$width)) "the age group" else
        paste(rows$period[1], if (rows$period[1] == 1) "year" else "years"),
      in_group(basis$keys, 1), ":")
  shown <- if (length(first) > 20) c(1:10, length(first) - 9:0) else seq_along(first)
  lifetime <- matrix(new_decrements(take_groups(basis, 1))$lifetime, length(causes))[, 1]
  text <- lapply(seq_along(causes), function(k) {
    values <- c(basis$q[shown, k], lifetime[k])
    typical <- stats::median(c(values[values > 0], if (all(values == 0)) 1))
    formatC(values, digits = min(10, digits - 1 - floor(log10(typical))), format = "f")
  })
  widths <- 1 + pmax(nchar(causes), vapply(text, function(x) max(nchar(x)), 0))
  fits <- seq_len(max(1, sum(10 + cumsum(widths) < getOption("width"))))
  labels <- c(format_ages(rows$age, rows$width)[shown], "lifetime")
  print(new_frame(c(list(age = labels), rlang::set_names(text, causes)[fits])), row.names = FALSE)
  if (length(fits) < length(causes) || length(shown) < length(first) || count > 1) {
    say("This is a part of the table. See as.data.frame(x).")
  }
  invisible(x)
}

#' Each cause's share of the exits in the rows of a life table
#' @param x A decrement table.
#' @param keys Data frame: the life table's groups.
#' @param rows Data frame of its `group` and `age`, sorted.
#' @return A matrix. Ages beyond the decrement table have the shares of its last.
#' @noRd
cause_shares <- function(x, keys, rows) {
  basis <- decrement_basis(x)
  position <- function(group, age) group * (2 * oldest_age) + age
  own <- findInterval(position(match_rows(keys, basis$keys)[rows$group], rows$age) + 1e-6,
                      position(basis$rows$group, basis$rows$age))
  basis$share[own, , drop = FALSE]
}
