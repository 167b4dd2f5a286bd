#' Replace or add decrements
#'
#' McCracken's method for changing a pension scheme's service table. A cause can keep its
#' central rate, or get a new single-decrement rate, central rate or probability. A name
#' that the table lacks adds a new mode of exit.
#'
#' Exits are taken to be uniform over the table's `period`, and all of the following are for
#' that period. A cause that is not named keeps \eqn{m_k = q_k / (1 - q / 2)}, and a
#' single-decrement rate \eqn{q'} gives \eqn{m = q' / (1 - q' / 2)}. With \eqn{H} the sum of
#' the given probabilities and \eqn{G} the sum of the other causes' central rates,
#' \deqn{q_k = m_k (1 - H / 2) / (1 + G / 2).}
#' Given probabilities come out exactly. At an age where everyone leaves, the other causes
#' share what those probabilities leave, in proportion to their central rates. A rate or
#' probability of 1 makes an age such a one, and the table then ends there.
#'
#' Where the period is a whole open group, `rates` are for one year, `probabilities` are shares
#' of the exits, and the group's total rate becomes \eqn{G / (1 - H)}.
#'
#' @inheritParams adjust_decrements
#' @param rates New single-decrement (absolute) rates. Like the next three, it is a vector
#'   named by cause, or a data frame; see `factor` in [adjust_decrements()].
#' @param central_rates New central rates, per year.
#' @param probabilities New probabilities, in the presence of the other causes.
#' @param factor Numbers by which to multiply causes' central rates.
#' @return A decrement table.
#' @references McCracken LR, in the discussion of Krall JM, Hickman JC (1970). Adjusting
#'   multiple-decrement tables. *Transactions of the Society of Actuaries*, 22.
#' @examples
#' service <- decrement_table(
#'   data.frame(age = 63:65, width = 1, death = c(0.013, 0.014, 0), retirement = c(0.2, 0.25, 1)),
#'   causes = c("death", "retirement")
#' )
#' replace_decrements(service, probabilities = data.frame(age = 63:64, retirement = 0.4),
#'                    rates = data.frame(age = 63:64, ill_health = 0.02))
#' @export
replace_decrements <- function(x, rates = NULL, central_rates = NULL, probabilities = NULL,
                               factor = NULL) {
  check_needed("x")
  basis <- decrement_basis(x)
  specs <- Filter(Negate(is.null), list(rates = rates, central_rates = central_rates,
                                        probabilities = probabilities, factor = factor))
  if (length(specs) == 0) {
    stop_graunt("Give {.arg rates}, {.arg central_rates}, {.arg probabilities} or {.arg factor}.")
  }
  given <- Map(function(spec, name) {
    values <- values_by_cause(spec, basis, name, name != "factor")
    check_number(values[!is.na(values)], name, 0,
                 if (name %in% c("rates", "probabilities")) 1 else Inf,
                 single = FALSE)
    values
  }, specs, names(specs))
  named <- unique(unlist(lapply(given, colnames)))
  added <- setdiff(named, colnames(basis$q))
  if (length(added) > 0) {
    inform_graunt("{.val {added}} {?is/are} added to the causes {toString(colnames(basis$q))}.")
  }
  old <- cbind(basis$q, matrix(0, nrow(basis$q), length(added), dimnames = list(NULL, added)))
  given <- lapply(given, for_all_causes, old, NA)
  new <- mccracken(old, given, basis)
  total <- rowSums(new$q)
  check_exits_remain(basis, total)
  share <- new$q / replace(total, total == 0, 1)
  warn_forced_exits(basis, new$named, share)
  changed <- change_basis(basis, new$force, share,
                          paste0("Replaced by McCracken's method: ", list_some(named), "."))
  changed$q <- new$q
  if (!is.null(changed$variance)) {
    for (values in given[names(given) != "factor"]) changed$variance[!is.na(values)] <- 0
  }
  new_decrements(drop_unreached(changed))
}

#' The new probabilities
#' @param old Matrix of the old ones, with zeros for new causes.
#' @param given Named list of matrices like it, with `NA` where nothing is given.
#' @param basis List.
#' @return A list of `q`, each row's `force`, and a matrix of what was `named`.
#' @noRd
mccracken <- function(old, given, basis) {
  rows <- basis$rows
  refuse <- function(bad, problem) {
    if (any(bad)) stop_graunt("At {place_of(rows, basis$keys, which(bad))}, {problem}")
  }
  times <- Reduce(`+`, lapply(given, function(values) !is.na(values)))
  refuse(rowSums(times > 1) > 0, "a cause is changed in more than one way.")
  whole <- rows$period == Inf
  span <- ifelse(whole, 1, rows$period)
  # Over a whole open group, only the rates can be set against new ones.
  central <- old / ifelse(whole, 1 / rows$force, 1 - rowSums(old) / 2)
  put <- function(values) replace(central, !is.na(values), values[!is.na(values)])
  # A rate is given as the table's own `mx` is, whose deaths need not be uniform.
  own <- ifelse(rows$force > 0, rowSums(central) / central_rates(rows), span)
  central <- put(given$factor * central)
  central <- put(given$central_rates * own)
  central <- put(given$rates / (1 - given$rates / 2))
  fixed <- given$probabilities %||% (NA * old)
  central[!is.na(fixed)] <- 0
  h <- rowSums(fixed, na.rm = TRUE)
  g <- rowSums(central)
  emptied <- h > 1 - 1e-12 | rowSums((given$rates %||% fixed) == 1, na.rm = TRUE) > 0
  certain <- whole | rows$force == Inf | emptied & rows$width < Inf
  refuse(h > 1 + 1e-12 | !certain & h + g / 2 > 1 + 1e-12,
         "the probabilities would sum to more than 1.")
  refuse(certain & g == 0 & h < 1 - 1e-12,
         "everyone leaves, and no cause is left to take the rest. Change other ages only.")
  refuse(!certain & rows$width == Inf & h + g / 2 > 1 - 1e-12, "an open group would empty at once.")
  q <- central * ifelse(certain, pmax(0, 1 - h) / replace(g, g == 0, 1), (1 - h / 2) / (1 + g / 2))
  q[!is.na(fixed)] <- fixed[!is.na(fixed)]
  untouched <- rowSums(times) == 0
  q[untouched, ] <- old[untouched, ]
  total <- rowSums(q)
  force <- -log1p(-replace(total, total > 1 - 1e-12, 1)) / span
  force[whole] <- ifelse(g > 0 & h < 1 - 1e-12, g / (1 - h), rows$force)[whole]
  list(q = q, force = replace(force, untouched, rows$force[untouched]), named = times > 0)
}
