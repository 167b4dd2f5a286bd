# Reading what is to change, for each age and cause.

#' Read values by cause, and perhaps by age and group
#' @param spec Named numeric vector, or data frame.
#' @param basis List.
#' @param name String: the argument's name.
#' @param new_causes Flag: whether causes that the table lacks are allowed.
#' @return A matrix by row of the basis and cause named, with `NA` where nothing is given.
#' @noRd
values_by_cause <- function(spec, basis, name, new_causes = FALSE) {
  if (is.list(spec) && !is.data.frame(spec) && all(lengths(spec) == 1)) {
    spec <- unlist(spec)
  }
  if (is.numeric(spec) && rlang::is_named(spec)) {
    spec <- new_frame(list(cause = names(spec), value = unname(spec)))
  } else if (!is.data.frame(spec)) {
    stop_graunt("{.arg {name}} must be a vector named by cause, as in
                 {.code c({colnames(basis$q)[1]} = 0.5)}, or a data frame.")
  }
  spec <- align_names(list(check_data(spec, name)),
                      c(names(basis$keys), "age", "width", "cause"))[[1]]
  spec <- lengthen_values(spec, c(names(basis$keys), "age", "width"), name)
  if (anyNA(spec$value)) {
    stop_graunt(c("{.arg {name}} has a missing value for
                   {.val {spec$cause[is.na(spec$value)][1]}}.",
                  i = "To change a cause at some ages only, give a row for each such age, with
                       the columns {.field age}, {.field cause} and {.field value}."))
  }
  check_number(spec$value, name, -Inf, Inf, strict = TRUE, single = FALSE)
  if (!new_causes) check_causes(spec$cause, basis, name)
  causes <- unique(spec$cause)
  values <- matrix(NA_real_, nrow(basis$rows), length(causes), dimnames = list(NULL, causes))
  keys <- intersect(names(basis$keys), names(spec))
  group <- match_rows(basis$keys[keys], spec[keys])[basis$rows$group]
  own_group <- match_rows(spec[keys], spec[keys])
  if (!all(own_group %in% group)) {
    stop_graunt("{.arg {name}} has rows for {place}, and the table has no such group.",
                place = describe_groups(spec[keys], which(!own_group %in% group)[1]))
  }
  in_group <- split(seq_along(group), group)
  for (part in split(seq_len(nrow(spec)), group_ids(list(own_group, spec$cause)))) {
    rows <- in_group[[as.character(own_group[part[1]])]]
    values[rows, spec$cause[part[1]]] <-
      spec$value[part][match_ages(take_rows(basis$rows, rows), take_rows(spec, part), name)]
  }
  values
}

# What the column of values may be called in a long data frame, for each argument.
value_columns <- list(
  factor = c("factor", "factors", "theta", "multiplier"),
  interaction = c("interaction", "a"),
  rates = c("rate", "rates", "qx", "q"),
  central_rates = c("central_rate", "central_rates", "mx", "m", "rate"),
  probabilities = c("probability", "probabilities", "prob", "qx", "q")
)

#' A data frame of changes in long form
#' @param spec Data frame.
#' @param labels Character vector: the columns that can say where a change applies.
#' @inheritParams values_by_cause
#' @return A data frame of those columns, `cause` and `value`.
#' @noRd
lengthen_values <- function(spec, labels, name) {
  others <- setdiff(names(spec), c(labels, "cause"))
  wide <- is.null(spec[["cause"]])
  chosen <- if (wide) names(Filter(is.numeric, spec[others])) else
    utils::head(others[order(match(tolower(others), c(value_columns[[name]], "value")),
                             na.last = NA)], 1)
  if (length(chosen) == 0) {
    stop_graunt("{.arg {name}} needs the columns {.field cause} and
                 {.field {value_columns[[name]][1]}}, or a numeric column for each cause.")
  }
  ours <- if (is.null(stated_assumption(spec))) decrement_columns else
    c("period", "share", "assumption")
  unknown <- setdiff(others, c(chosen, if (!wide) ours))
  if (length(unknown) > 0) {
    stop_graunt(c("{.arg {name}} has the column{?s} {.field {unknown}}, which would be ignored.",
                  i = "Only {.field {labels}} can say where a change applies. Rename or drop the
                       others."))
  }
  cbind(take_rows(spec[intersect(labels, names(spec))], rep(seq_len(nrow(spec)), length(chosen))),
        cause = if (wide) rep(chosen, each = nrow(spec)) else as.character(spec$cause),
        value = unlist(spec[chosen], use.names = FALSE))
}

#' Refuse causes that a table lacks
#' @param causes Character vector.
#' @inheritParams values_by_cause
#' @noRd
check_causes <- function(causes, basis, name) {
  unknown <- setdiff(causes, colnames(basis$q))
  if (length(unknown) > 0) {
    stop_graunt(c("{.arg {name}} has the unknown cause{?s} {.val {unknown}}.",
                  i = "The causes are {toString(colnames(basis$q))}."))
  }
}

#' The row of changes that applies to each age group
#' @param rows Data frame: the table's `age` and `width`.
#' @param spec Data frame of the changes to one cause, perhaps with ages.
#' @param name String: the argument's name.
#' @return An integer vector, with `NA` where none applies.
#' @noRd
match_ages <- function(rows, spec, name) {
  ages <- if (is.null(spec[["age"]])) {
    list(age = rep(0, nrow(spec)), width = rep(Inf, nrow(spec)))
  } else {
    read_age_column(spec, spec$age, function(i) paste0("`", name, "`"))
  }
  if (anyDuplicated(ages$age)) {
    stop_graunt("{.arg {name}} has more than one value for {.val {spec$cause[1]}} at the same age.")
  }
  bare <- is.na(ages$width)
  if (all(bare) && are_table_rows(sort(ages$age), rows)) {
    return(match(rows$age, ages$age))
  }
  width <- fill_widths(ages$age, ages$width, rep(1L, nrow(spec)), open = TRUE)
  sorted <- order(ages$age)
  if (any(bare)) {
    labels <- format_ages(ages$age, width)[sorted]
    if (length(labels) > 5) labels <- c(labels[1:2], "...", utils::tail(labels, 2))
    inform_graunt("The ages in {.arg {name}} are read as {toString(labels)}. Use labels if that is
                   not meant.")
  }
  check_age_sequence(ages$age[sorted], width[sorted], rep(1L, nrow(spec)), list(argument = name),
                     TRUE)
  end <- ages$age + width
  touching <- outer(rows$age, end - age_tolerance, `<`) &
    outer(rows$age + rows$width, ages$age + age_tolerance, `>`)
  holding <- outer(rows$age, ages$age - age_tolerance, `>`) &
    outer(rows$age + rows$width, end + age_tolerance, `<=`)
  cut <- which(colSums(touching & !holding) > 0)
  if (length(cut) > 0 || !any(holding)) {
    stop_graunt("Ages {format_ages(ages$age, width)[c(cut, 1)[1]]} in {.arg {name}} are not made of
                 whole age groups of the table.")
  }
  ifelse(rowSums(holding) > 0, max.col(holding, "first"), NA)
}

#' Whether bare ages are consecutive rows of a table, perhaps running on past its ends
#' @param ages Sorted numeric vector.
#' @inheritParams match_ages
#' @noRd
are_table_rows <- function(ages, rows) {
  own <- match(ages, rows$age)
  found <- own[!is.na(own)]
  length(found) > 0 && all(diff(found) == 1) &&
    (!anyNA(own) || all(c(diff(ages), rows$width[found]) == diff(ages)[1]))
}

#' Spread values for some causes over all of them
#' @param values Matrix from `values_by_cause()`, or `NULL`.
#' @param like Matrix with a column for every cause.
#' @param default Number, for wherever nothing is given.
#' @noRd
for_all_causes <- function(values, like, default) {
  like[] <- default
  if (!is.null(values)) {
    like[, colnames(values)] <- replace(values, is.na(values), default)
  }
  like
}

#' Refuse a change after which some people never leave
#' @param basis List: the table before.
#' @param left Numeric vector: what remains of each row's exits.
#' @noRd
check_exits_remain <- function(basis, left) {
  rows <- basis$rows
  last <- ends_group(rows$group)
  endless <- which(last & left <= 0 & rows$force > 0)
  if (length(endless) > 0) {
    stop_graunt(c(
      "No cause would be left at {place_of(rows, basis$keys, endless)}, the last in the
       table, so those who reach it would live for ever.",
      i = "Keep some cause there, by giving the change for younger ages only."
    ))
  }
}

#' Warn that the other causes take over at an age where everyone leaves
#' @param basis List: the table before.
#' @param named Logical matrix by row and cause: what the user has changed.
#' @param share Matrix: the new shares, perhaps with new causes at its end.
#' @return Whether it has warned.
#' @noRd
warn_forced_exits <- function(basis, named, share) {
  old <- seq_len(ncol(basis$share))
  taken <- which(
    basis$rows$force == Inf & named[cbind(seq_len(nrow(share)), max.col(basis$share, "first"))] &
      rowSums(!named[, old, drop = FALSE] & share[, old, drop = FALSE] > basis$share + 1e-9) > 0
  )
  if (length(taken) > 0) {
    warn_graunt(c("Everyone still leaves at {place_of(basis$rows, basis$keys, taken)}, so the other
                   causes take what the main one gives up.",
                  i = "Make the change at younger ages only, or add older ages to the table."))
  }
  invisible(length(taken) > 0)
}
