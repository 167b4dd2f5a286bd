#' Eliminate, reduce or increase causes
#'
#' Multiplies some causes by factors \eqn{\theta}, and finds the table that would
#' result. Those who are spared one cause remain exposed to the others, so each of
#' those takes more people than before.
#'
#' With \eqn{q} the total probability, \eqn{p = 1 - q}, and \eqn{r = \sum (1 - \theta_k)
#' q_k / q} the share removed, the new total is:
#'
#' | `method` | New \eqn{q} |
#' |---|---|
#' | `"greville"` | \eqn{1 - p^{1 - r}} |
#' | `"krall_hickman"` | \eqn{1 - p^{(1 - r)(1 + r C)}}, with \eqn{C = q (1 - q / 2) / p} |
#' | the same, with `exact = TRUE` | \eqn{1 - p^{1 - r} \exp(-r (1 - r) q^2 / p)} |
#' | `"kimball"` | \eqn{q (1 - r) / (1 - q r)} |
#' | `"spiegelman"` | \eqn{q (1 - r) / (1 - q r / 2)} |
#'
#' It is divided among the causes in proportion to \eqn{\theta_k q_k}. Krall and
#' Hickman's formula is always applied to one-year probabilities, and the last two to
#' those over the table's `period`. An open group's rate is changed as its one-year
#' probability is. An age at which everyone leaves stays so, with a warning if
#' other causes then take the place of its main one.
#'
#' @section Are causes independent?:
#' Greville's method, which is also Chiang's, leaves the other causes' forces as they
#' were. Krall and Hickman held that implausible, since causes compete for the same
#' frail people, and multiplied the others by 1 plus the force removed. Bayo answered that
#' their equation 4 lacks the length of the interval; with it, the term vanishes, and
#' without it the result depends on the unit of time. He also thought it likelier that
#' causes fall together. We agree with him on the equation, so independence is the default.
#' But it is an assumption, which data by cause cannot test.
#'
#' `interaction` states any other: the force of cause \eqn{k} is multiplied by
#' \eqn{1 + a}, where \eqn{a} may be negative. The authors' bound on \eqn{a}, `"bound"`,
#' leaves the total force unchanged. A warning names the ages at which a reduction raises
#' mortality, or an increase lowers it. Krall and Hickman's method does so when
#' \eqn{(1 - r) C > 1}.
#'
#' @section The life table afterwards:
#' A single year of age keeps its `ax`. In a wider group, the odds of `ax` over the width move
#' as Greville's rule has them: with the force, and with its slope, which is the mean of the
#' causes' own slopes by their shares. The group keeps its own shape, a change at one age never
#' moves the deaths at another, and two changes in turn equal one.
#' Ages added by a Kannisto curve change as the last group of the data does.
#'
#' @param x Result of [decrement_table()].
#' @param factor Numeric vector named by cause, as in `c(machinery = 0.25)`; or a data frame
#'   of `cause` and `factor`, or with a column for each cause. The data frame may have `age`
#'   and group columns. Bare ages that are consecutive rows of the table mean those rows, and
#'   otherwise are lower bounds. Whatever is not named keeps the factor 1.
#' @param method String: see the table.
#' @param interaction The values of \eqn{a}, for Greville's method: given like `factor`; or
#'   one number, or `"bound"`, for all the unchanged causes at the ages that change; or a
#'   matrix whose row \eqn{i} holds the effects of eliminating cause \eqn{i} on each
#'   column's, which count \eqn{1 - \theta_i} times.
#' @param exact Flag: whether to use the exact form of Krall and Hickman's formula.
#' @return A decrement table.
#' @inherit decrement_table references
#' @examples
#' farm <- decrement_table(farm_accidents, causes = names(farm_accidents)[-1],
#'                         period = 1, per = 1e5)
#' safer <- adjust_decrements(farm, c(machinery = 0.25))
#' life_expectancy(safer)$ex - life_expectancy(farm)$ex
#' adjust_decrements(farm, data.frame(age = "0-14", cause = "drowning", factor = 0))
#' @export
adjust_decrements <- function(x, factor,
                              method = c("greville", "krall_hickman", "kimball", "spiegelman"),
                              interaction = NULL, exact = FALSE) {
  check_needed("x")
  basis <- decrement_basis(x)
  methods <- c("greville", "krall_hickman", "kimball", "spiegelman")
  method <- check_choice(method, methods, "method")
  if (check_flag(exact, "exact") && method != "krall_hickman" ||
        !is.null(interaction) && method != "greville") {
    stop_graunt("{.arg exact} goes with the method {.val krall_hickman}, and {.arg interaction} with
                 {.val greville}.")
  }
  given <- values_by_cause(if (!missing(factor)) factor, basis, "factor")
  check_number(given[!is.na(given)], "factor", 0, single = FALSE)
  factors <- for_all_causes(given, basis$share, 1)
  rows <- basis$rows
  removed <- rowSums((1 - factors) * basis$share)
  factors <- factors * interaction_factors(interaction, factors, basis)
  weight <- basis$share * factors
  kept <- rowSums(weight)
  check_exits_remain(basis, kept)
  share <- weight / replace(kept, kept == 0, 1)
  warn_forced_exits(basis, factors != 1, share)
  force <- cpp_adjusted_force(
    list(force = rows$force, removed = if (is.null(interaction)) pmin(1, removed) else 1 - kept,
         period = ifelse(rows$period == Inf, 1, rows$period)),
    match(method, methods) - 1L + (exact || match(method, methods) > 2)
  )
  force[kept == 0] <- 0
  force[rows$force == Inf] <- Inf
  check_adjusted(force, removed, basis, method)
  new_decrements(change_basis(basis, force, share, paste0(
    "Adjusted by the method \"", method, "\"",
    if (!is.null(interaction)) ", with an interaction", ": ", list_some(colnames(given)), "."
  )))
}

#' One plus the interaction, for each age and cause
#' @param interaction The user's argument.
#' @param factors Matrix of the factors.
#' @param basis List.
#' @noRd
interaction_factors <- function(interaction, factors, basis) {
  if (is.null(interaction)) {
    return(1)
  }
  spared <- factors == 1 & rowSums(factors != 1) > 0
  effect <- if (identical(interaction, "bound")) {
    left <- rowSums(spared * basis$share)
    spared * ifelse(left > 0, rowSums((1 - factors) * basis$share) / left, 0)
  } else if (is.matrix(interaction)) {
    check_causes(c(rownames(interaction) %||% "", colnames(interaction) %||% ""), basis,
                 "interaction")
    check_number(interaction, "interaction", -1, single = FALSE)
    for_all_causes((1 - factors[, rownames(interaction), drop = FALSE]) %*% interaction, factors, 0)
  } else if (is.numeric(interaction) && is.null(names(interaction))) {
    spared * check_number(interaction, "interaction", -1)
  } else {
    for_all_causes(values_by_cause(interaction, basis, "interaction"), factors, 0)
  }
  if (any(effect < -1 | !is.finite(effect))) {
    stop_graunt("{.arg interaction} is below -1 for some cause, whose force would be negative.")
  }
  1 + effect
}

#' Refuse an impossible result, and warn of an anomalous one
#' @param force,removed Numeric vectors: the new force, and the share that the factors remove.
#' @param basis List: the table before.
#' @param method String.
#' @noRd
check_adjusted <- function(force, removed, basis, method) {
  before <- basis$rows$force
  impossible <- which(is.na(force) | force < 0 | force == Inf & before < Inf)
  if (length(impossible) > 0) {
    stop_graunt(c("The method {.val {method}} gives no probability at
                   {place_of(basis$rows, basis$keys, impossible)}.", i = "Use {.val greville}."))
  }
  odd <- which(sign(removed) * (force - before) > 1e-12 * before)
  if (length(odd) > 0) {
    warn_graunt(c("The result is anomalous at {place_of(basis$rows, basis$keys, odd)}: the total
                   probability moves against the change in its causes.",
                  i = "The method {.val greville}, without an interaction, never does so."))
  }
}
