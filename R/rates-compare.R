#' Compare death rates
#'
#' Sets each rate against a reference, and says whether they differ by more than
#' chance. The groups must be of different people, and the deaths Poisson. Real
#' counts often vary more; see [fit_rates()].
#'
#' * A ratio of crude rates, or of SMRs, is exact. Given the total of the two
#'   counts, one of them is binomial; the interval is Clopper and Pearson's, and
#'   the p-value twice the smaller tail.
#' * A ratio of standardised rates is normal on the log scale, with the variance
#'   \eqn{V_1 / R_1^2 + V_0 / R_0^2}. If either rate is zero, the limits are the
#'   widest ratios of the two rates' own, and there is no p-value.
#' * A difference is normal, with the variance \eqn{V_1 + V_0}, in the units of
#'   the rates.
#'
#' The last two warn where the rates' own limits show that a normal interval is too narrow.
#'
#' @param x Result of [death_rates()], [standardise_rates()] or [smr()].
#' @param reference Number: the row to compare the others with. Or a level, such
#'   as `"female"` or `list(year = 2019)`, which makes the comparison within each
#'   combination of the other group columns.
#' @param measure String: `"ratio"` or `"difference"`.
#' @param level Number: the coverage of the intervals. By default, that of `x`.
#' @return A data frame of class `graunt_rates`, with a row for each group but
#'   the reference: the group columns, `estimate`, `lower`, `upper` and `p_value`.
#' @examples
#' rates <- standardise_rates(subset(sweden, year >= 2019), "esp2013", by = ~ sex + year)
#' compare_rates(rates, reference = list(year = 2019))
#' @export
compare_rates <- function(x, reference = 1, measure = c("ratio", "difference"), level = NULL) {
  check_needed("x")
  about <- about_rates(x)
  measure <- check_choice(measure, c("ratio", "difference"), "measure")
  level <- level %||% about$level
  check_level(level)
  if (about$kind == "comparison" || nrow(x) < 2) {
    stop_graunt("{.arg x} must hold the rates of at least two groups.")
  }
  x <- check_data(x, "x")
  check_own_rates(x, about)
  keys <- x[about$keys]
  if (about$kind == "smr") {
    x[c("deaths", "exposure", "rate")] <- x[c("observed", "expected", "smr")]
  }
  base <- reference_rows(keys, reference)
  rows <- which(base != seq_along(base))
  one <- take_rows(x, rows)
  other <- take_rows(x, base[rows])
  exact <- measure == "ratio" && about$kind != "standardised" && about$variance == "poisson"
  columns <- if (exact) exact_ratio(one, other, level) else
    normal_comparison(one, other, level, measure)
  if (!exact) warn_skewed_comparison(one, other, measure, about$level, take_rows(keys, rows))
  columns <- lapply(columns, function(x) replace(x, is.nan(x) | is.na(one$rate + other$rate), NA))
  shared <- names(Filter(function(column) length(unique(column[base])) == 1, keys))
  about[c("kind", "measure", "level", "method", "title")] <- list(
    "comparison", measure, level, if (exact) "exact" else "normal",
    paste(if (measure == "ratio") "Ratio to" else "Difference from",
          if (length(shared) > 0) describe_groups(keys[shared], base[1]) else "the reference")
  )
  new_rates(take_rows(keys, rows), list(), columns,
            about)
}

#' Refuse rates that have been edited, and warn of those whose standard cannot be known
#' @param x Data frame of rates.
#' @param about List from `about_rates()`.
#' @noRd
check_own_rates <- function(x, about) {
  foreign <- which(is.na(match_rows(x[names(about$shown)], about$shown)))
  x <- take_rows(x[about$columns], foreign)
  # The first four columns are the deaths, the exposure, the rate and its error.
  spread <- x[[4]] / x[[3]] * sqrt(x[[1]])
  fits <- x$lower <= x[[3]] & x[[3]] <= x$upper & (spread > 0.999 | about$variance != "poisson")
  if (about$kind != "standardised") {
    fits <- fits & spread < 1.001 & abs(x[[3]] * x[[2]] / (about$per * x[[1]]) - 1) < 1e-8
  }
  if (!all(fits, na.rm = TRUE)) {
    stop_graunt(c("The rates in {.arg x} were changed, or bound to rates of another kind.",
                  i = "Make them in one call, with {.arg by} and {.arg per}."))
  }
  if (length(foreign) > 0 && about$kind == "standardised") {
    warn_graunt(c("Some rates in {.arg x} come from another call. The comparison is wrong unless
                   they have the same standard and {.arg per}.",
                  i = "Use {.arg by}, or {.fn rbind}, which checks that."))
  }
}

#' Warn where the rates' own limits are far wider than a normal comparison supposes
#' @inheritParams normal_comparison
#' @param level Number: that of those limits.
#' @param keys Data frame with a row for each comparison.
#' @noRd
warn_skewed_comparison <- function(one, other, measure, level, keys) {
  ratio <- measure == "ratio"
  se <- function(x) if (ratio) x$se / x$rate else x$se
  reach <- function(x) if (ratio) log(x$upper / x$rate) else x$upper - x$rate
  own <- pmax(reach(one)^2 + (check_level(level) * se(other))^2,
              reach(other)^2 + (check_level(level) * se(one))^2)
  skewed <- which(sqrt(own / (se(one)^2 + se(other)^2)) > skew_limit * check_level(level) &
                    se(one) + se(other) > 0)
  if (length(skewed) > 0) {
    warn_graunt(c("The deaths are few, or a few of them carry much of the weight, so the interval
                   may cover too seldom.{name_groups(keys, skewed)}",
                  i = "Pool more years, or compare the results of {.fn smr}."))
  }
}

#' The row that each row is compared with
#' @param keys Data frame of the group columns.
#' @param reference The user's argument.
#' @noRd
reference_rows <- function(keys, reference) {
  size <- nrow(keys)
  if (rlang::is_scalar_vector(reference) && !rlang::is_named(reference)) {
    if (is.numeric(reference) && reference %in% seq_len(size)) {
      return(rep(as.integer(reference), size))
    }
    holding <- names(Filter(function(column) reference %in% column, keys))
    reference <- if (length(holding) == 1) rlang::set_names(list(reference), holding)
  }
  if (!rlang::is_named(reference) || !all(names(reference) %in% names(keys)) ||
        any(lengths(reference) != 1)) {
    stop_graunt("{.arg reference} must be a row from 1 to {size}, or a level of one of
                 {.field {names(keys)}}, as in {.code list(sex = \"female\")}.")
  }
  wanted <- keys
  wanted[names(reference)] <- as.list(reference)
  base <- match_rows(wanted, keys)
  if (anyNA(base)) {
    stop_graunt("There is no reference row for {describe_groups(wanted, which(is.na(base))[1])}.")
  }
  base
}

#' The ratio of two Poisson rates, given their total count
#' @param one,other Data frames with `deaths` and `exposure`.
#' @param level Number.
#' @noRd
exact_ratio <- function(one, other, level) {
  tail <- (1 - level) / 2
  scale <- other$exposure / one$exposure
  # The upper limit of a ratio is the inverse of the lower limit of its inverse.
  least_odds <- function(a, b) {
    stats::qbeta(tail, a, b + 1) / stats::qbeta(tail, b + 1, a, lower.tail = FALSE)
  }
  at_least <- function(a, b, share) ifelse(a > 0, stats::pbeta(share, a, b + 1), 1)
  list(estimate = scale * one$deaths / other$deaths,
       lower = scale * least_odds(one$deaths, other$deaths),
       upper = scale / least_odds(other$deaths, one$deaths),
       p_value = pmin(1, 2 * at_least(one$deaths, other$deaths, 1 / (1 + scale)),
                      2 * at_least(other$deaths, one$deaths, scale / (1 + scale))))
}

#' A difference, or a ratio on the log scale, taken to be normal
#' @param one,other Data frames with `rate`, `se`, `lower` and `upper`.
#' @param level Number.
#' @param measure String.
#' @noRd
normal_comparison <- function(one, other, level, measure) {
  ratio <- measure == "ratio"
  gap <- if (ratio) log(one$rate / other$rate) else one$rate - other$rate
  se <- if (ratio) sqrt((one$se / one$rate)^2 + (other$se / other$rate)^2) else
    sqrt(one$se^2 + other$se^2)
  back <- if (ratio) exp else identity
  span <- if (ratio) `/` else `-`
  usable <- is.finite(se) & se > 0
  margin <- check_level(level) * se
  list(estimate = back(gap),
       lower = ifelse(usable, back(gap - margin), span(one$lower, other$upper)),
       upper = ifelse(usable, back(gap + margin), span(one$upper, other$lower)),
       p_value = ifelse(usable, 2 * stats::pnorm(-abs(gap / se)), NA_real_))
}
