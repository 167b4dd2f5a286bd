#' Years gained by removing causes
#'
#' The rise in life expectancy if a cause, or a set of causes, were eliminated or reduced, and
#' the others' forces stayed as they are. It equals the difference that
#' [adjust_decrements()] makes by Greville's method. Gains do not add up: removing two causes
#' together gains more than the sum of removing each.
#'
#' With \eqn{r} the causes' share of the exits in an age group and \eqn{\theta}{theta} the `factor`,
#' the chance of surviving the group becomes
#' \deqn{p' = p^{1 - (1 - \theta) r},}{p' = p^(1 - (1 - theta) r),}
#' and the gain is the life expectancy from \eqn{p'} less that from \eqn{p}.
#'
#' When the table came from counts, each cause's deaths at each age are taken to be Poisson, and the
#' delta method carries them to the gain, through the tables both before and after. In groups wider
#' than a year, the causes' slopes, which move `ax` a little, count as known. That moves a standard
#' error by about half a percent in five-year groups. A life table that was split by deaths keeps
#' its own error, to which those deaths add the error of the shares. The interval is symmetric in
#' the logarithm of the gain, but that with few deaths its far limit allows for one more, as in
#' [life_expectancy()]. It allows for chance, and not for causes being dependent or misclassified.
#'
#' @inheritParams adjust_decrements
#' @param causes Character vector of causes, each taken by itself; or a named list of sets of
#'   causes. By default, every cause.
#' @param factor Number by which their forces are multiplied: 0 eliminates them. Or a vector
#'   named by cause, whose names are then the default for `causes`. A set's causes must share
#'   one factor.
#' @param at,to Numbers: the ages between which years are counted, both bounds of age groups.
#'   By default, from the first age for life.
#' @param level Number: the coverage of the intervals.
#' @param ... Not used.
#' @return A data frame of class `graunt_gains`: the group columns, `cause`, `gain`, `se`,
#'   `lower` and `upper`. The last three are `NA` unless the table came from counts.
#' @examples
#' farm <- decrement_table(farm_accidents, causes = names(farm_accidents)[-1],
#'                         period = 1, per = 1e5)
#' cause_gains(farm, c("machinery", "drowning"), factor = 0.25)
#' cause_gains(farm, list(farm = names(farm_accidents)[2:12]), at = 15, to = 65)
#' @export
cause_gains <- function(x, causes = NULL, factor = 0, at = NULL, to = Inf, level = 0.95, ...) {
  check_needed("x")
  local_progress("Finding gains")
  check_dots(...)
  basis <- decrement_basis(x)
  z <- check_level(level)
  check_number(factor, "factor", 0, 1e6, single = is.null(names(factor)))
  check_causes(names(factor), basis, "factor")
  sets <- read_cause_sets(causes %||% names(factor), basis)
  factor <- factors_of_sets(factor, sets)
  range <- gain_range(basis, at, to)
  if (any(basis$rows$force[cumsum(tabulate(basis$rows$group))] == Inf &
            range$end >= tabulate(basis$rows$group))) {
    warn_forced_gains(basis, sets[factor < 1])
  }
  schedules <- basis_schedules(basis)
  original <- identical(schedules, basis$schedules)
  found <- cpp_cause_gains(schedules, c(range, list(
    table = if (original) basis$schedule else seq_len(nrow(basis$keys)),
    start = c(0L, cumsum(tabulate(basis$rows$group))), set_start = c(0L, cumsum(lengths(sets))),
    item = match(unlist(sets), colnames(basis$q)) - 1L, share = basis$share,
    variance = basis$variance %||% matrix(0, 0, 0), tilt = basis$tilt %||% matrix(0, 0, 0),
    factor = factor
  )), to < Inf, z, thread_count())
  if (to == Inf) repeat_closure(basis)
  group <- rep(seq_len(nrow(basis$keys)), each = length(sets))
  cause <- rep(names(sets), nrow(basis$keys))
  found <- explain_endless(found, cause, basis$keys, group)
  new_result(bind_keys(basis$keys, group, c(list(cause = cause), found)), "gains",
             graunt_format = list(format_version = format_version))
}

#' Read the argument `causes`
#' @param causes The user's argument.
#' @param basis List.
#' @return A named list of character vectors.
#' @noRd
read_cause_sets <- function(causes, basis) {
  sets <- lapply(as.list(causes %||% colnames(basis$q)), function(set) unique(as.character(set)))
  if (length(sets) == 0 || any(lengths(sets) == 0)) {
    stop_graunt("{.arg causes} must name at least one cause in each set.")
  }
  check_causes(unlist(sets), basis, "causes")
  rlang::set_names(sets, ifelse(nzchar(rlang::names2(sets)), rlang::names2(sets),
                                vapply(sets, paste, "", collapse = " + ")))
}

#' The factor of each set of causes
#' @param factor Number, or a numeric vector named by cause.
#' @param sets Named list of character vectors.
#' @noRd
factors_of_sets <- function(factor, sets) {
  if (is.null(names(factor))) {
    return(rep(as.double(factor), length(sets)))
  }
  own <- lapply(sets, function(set) unique(as.double(factor[set])))
  bad <- lengths(own) > 1 | vapply(own, anyNA, NA)
  if (any(bad) || anyDuplicated(names(factor))) {
    stop_graunt(c("{.arg factor} must have one value for {.val {names(sets)[which.max(bad)]}}.",
                  i = "For different factors at once, use {.fn adjust_decrements}."))
  }
  unlist(own, use.names = FALSE)
}

#' Warn once if removing a set only hands a forced exit to the other causes
#' @param basis List.
#' @param sets List of character vectors.
#' @noRd
warn_forced_gains <- function(basis, sets) {
  for (set in sets) {
    named <- array(colnames(basis$q)[col(basis$q)] %in% set, dim(basis$q))
    left <- basis$share * !named
    if (warn_forced_exits(basis, named, left / pmax(rowSums(left), 1e-300))) break
  }
}

#' The age groups of each table over which years are counted
#' @param basis List.
#' @param at,to As in `cause_gains()`.
#' @return A list of `first` and `end`: positions from 0, the latter not included.
#' @noRd
gain_range <- function(basis, at, to) {
  rows <- bind_frames(list(basis$rows[c("group", "age", "width")],
                           basis$tail[c("group", "age", "width")]))
  position <- function(age, name) {
    bounds <- rows$group[abs(rows$age - age) < age_tolerance |
                           name == "to" & abs(rows$age + rows$width - age) < age_tolerance]
    if (!all(seq_len(nrow(basis$keys)) %in% bounds)) {
      stop_graunt("{.arg {name}} must be an age at which a group starts, and {age} is not.")
    }
    as.integer(sum_by(rows$age < age - age_tolerance, rows$group))
  }
  first <- if (is.null(at)) integer(nrow(basis$keys)) else position(check_number(at, "at", 0), "at")
  end <- if (check_number(to, "to", 0) == Inf) tabulate(rows$group) else position(to, "to")
  if (any(end <= first)) {
    stop_graunt("{.arg to} must be above {.arg at}.")
  }
  list(first = first, end = end)
}

#' Explain the gains that would be infinite, and make them missing
#' @param found List of the gains, their errors and their limits.
#' @param cause Character vector.
#' @param keys Data frame with a row for each group.
#' @param group Integer vector.
#' @noRd
explain_endless <- function(found, cause, keys, group) {
  endless <- which(is.infinite(found$gain))
  if (length(endless) > 0) {
    (if (length(endless) == length(cause)) stop_graunt else warn_graunt)(c(
      "Without {list_some(unique(cause[endless]))}, no cause is left in the last age group,
       so those who reach it would live for ever. There is no gain to
       report.{name_groups(keys, unique(group[endless]))}",
      i = "Give {.arg to} for a partial gain, or a {.arg factor} above 0."
    ))
    found <- lapply(found, replace, endless, NA)
  }
  found
}

#' @export
needed_columns.graunt_gains <- function(x) { # nolint: object_name.
  c("cause", "gain", "lower", "upper")
}
