# The standard of a relational model.

#' Read a standard, and pick its group that matches the data
#' @param standard The user's argument.
#' @param cells List from `read_lives()`.
#' @param spans List from `read_spans()`.
#' @return A list of its `law`, as in a curve; its `parameters` and their `root`, if
#'   it is a law or a fit; the `ages` of its life table; and a `description`.
#' @noRd
relational_standard <- function(standard, cells, spans) {
  if (inherits(standard, "graunt_fits")) {
    standard <- standard$fits[[one_stratum(check_format(standard)$keys, cells$data)]]
  }
  if (inherits(standard, c("graunt_law", "graunt_known_law"))) {
    return(law_standard(check_format(standard), spans))
  }
  if (inherits(standard, "graunt_fit")) {
    stop_graunt("Of fits, only a law can be a standard. Use {.code life_table(fit)} for this one.")
  }
  table <- read_standard(standard, "rates", cells$age_name)
  rows <- take_rows(table$rows, which(table$rows$stratum == one_stratum(table$strata, cells$data)))
  # Nobody may be left at the oldest ages, which the last rate then covers.
  size <- max(0, which(rows$value > 0))
  if (size == 0 || anyNA(rows$value[seq_len(size)])) {
    stop_graunt("{.arg standard} has no rate at some ages, for want of deaths or exposure.")
  }
  if (stats::median(rows$value[seq_len(size)]) > 2) {
    stop_graunt("The rates in {.arg standard} are too high to be per person-year.")
  }
  if (size < nrow(rows) && rows$age[size] >= 95) {
    rows <- take_rows(rows, seq_len(size))
    rows$width[size] <- Inf
  }
  check_age_sequence(rows$age, rows$width, rows$stratum * 0L + 1L, list(table = "standard"))
  list(law = list(age = rows$age, width = rows$width, rate = rows$value),
       ages = table_ages_for(rows, spans),
       description = paste0("The standard is a table, taken as known; F counts from age ",
                            rows$age[1], "."))
}

#' Give each group only its own part of a standard, so that time and size grow as the groups do
#' @param standard The user's argument.
#' @param cells List from `read_lives()`.
#' @return A function, as `fit_groups()` takes.
#' @noRd
narrow_standard <- function(standard, cells) {
  if (inherits(standard, "graunt_fits")) {
    strata <- check_format(standard)$keys
    part <- function(stratum) standard$fits[[stratum]]
  } else if (is.data.frame(as_long(standard))) {
    standard <- check_data(standard, "standard")
    table <- read_standard(standard, "rates", cells$age_name)
    strata <- table$strata
    members <- split(table$rows$row, table$rows$stratum)
    part <- function(stratum) take_rows(standard, members[[stratum]])
  } else {
    return(function(rows) list())
  }
  matched <- locate_strata(varying_strata(strata), cells$data)
  function(rows) {
    stratum <- unique(matched[rows])
    if (length(stratum) == 1 && !is.na(stratum)) list(standard = part(stratum)) else
      tryCatch(one_stratum(strata, take_rows(cells$data, rows)), error = identity)
  }
}

#' The columns that tell a standard's strata apart
#' @param strata Data frame.
#' @noRd
varying_strata <- function(strata) {
  strata[vapply(strata, function(x) length(unique(x)) > 1, NA)]
}

#' The one group of a standard that all the data belong to
#' @param strata Data frame of the standard's groups.
#' @param data Data frame.
#' @noRd
one_stratum <- function(strata, data) {
  strata <- varying_strata(strata)
  stratum <- unique(match_strata(list(strata = strata), data))
  if (length(stratum) > 1) {
    stop_graunt("The standard differs by {.field {names(strata)}}, and so do the data. Fit each by
                 itself, with {.arg by}.")
  }
  stratum
}

#' The age groups of a table standard, checked against the data
#' @param rows Data frame of `age`, `width` and `bare`.
#' @param spans List from `read_spans()`.
#' @noRd
table_ages_for <- function(rows, spans) {
  last <- nrow(rows)
  used <- spans$size > 0
  youngest <- min(spans$age[used])
  oldest <- max((spans$age + spans$width)[used])
  # As in any model, a last bare age is as wide as the one before, if that is enough.
  closed <- rows$age[last] + c(1, rows$width)[last]
  if (rows$bare[last] && rows$age[last] < 95 && (oldest <= closed || rows$age[last] < 80)) {
    rows$width[last] <- closed - rows$age[last]
  }
  end <- rows$age[last] + rows$width[last]
  if (youngest < rows$age[1] - age_tolerance || oldest > end + age_tolerance) {
    stop_graunt(c("The data run from age {signif(youngest, 4)} to {signif(oldest, 4)}, and
                   the standard only from {rows$age[1]} to {end}.",
                  i = "Use a standard that covers them, such as a fitted law."))
  }
  open <- rows$age[last]
  ends <- spans$age + spans$width
  divided <- ends > open + age_tolerance & (spans$age > open + age_tolerance | ends < Inf)
  if (end == Inf && sum(spans$deaths[divided]) > 0.01 * sum(spans$deaths)) {
    warn_graunt(c("The standard has one rate for all ages from {open}, and the data divide those
                   ages. The fit and its life table will be biased.",
                  i = "Use a fitted law, or a table that goes on to older ages."))
  }
  rows[c("age", "width")]
}

#' A law as a standard
#' @param standard A fitted or a known law.
#' @param spans List from `read_spans()`.
#' @noRd
law_standard <- function(standard, spans) {
  fitted <- inherits(standard, "graunt_law")
  youngest <- min(spans$age[spans$size > 0])
  if (youngest < standard$ages$age[1]) {
    warn_graunt("The standard was fitted from age {standard$ages$age[1]}, and is
                 extrapolated down to age {signif(youngest, 4)}.")
  }
  list(law = standard$curve$law, parameters = unname(standard$coefficients),
       root = if (fitted) standard$prediction_root %||% standard$root,
       ages = single_years(min(youngest, standard$ages$age[1])),
       description = paste0("The standard is the law \"", standard$law$name, "\"",
                            if (fitted) ", whose uncertainty enters predictions", "."))
}

#' The curve of a relation, with a slot for each part
#' @param standard List from `relational_standard()`.
#' @param relation String.
#' @param parts Character vector: the names of the parts.
#' @noRd
relation_curve <- function(standard, relation, parts) {
  base <- replace(numeric(slot_count), seq_along(standard$parameters), standard$parameters)
  law <- if (is.character(standard$law)) standard$law else ""
  slots <- c(level = 0L, infant = 1L, adult = 2L, old_age = 3L, hump = 5L)
  allowed <- c("level", "slope",
               names(slots)[seq_len(4 * grepl("hannerz", law) + grepl("hump", law))])
  if (!all(parts %in% allowed)) {
    stop_graunt("{.arg {setdiff(parts, allowed)}} need{?s/} a standard that is the law
                 {.val hannerz_hump} or, without a hump, {.val hannerz}.")
  }
  if (relation == "odds" && grepl("hannerz", law)) {
    return(list(law = law, relation = 0L, base = base, slot = slots[parts]))
  }
  base[slot_count] <- as.double(relation != "brass")
  list(law = standard$law, relation = 1L + (relation != "hazards"), base = base,
       slot = level_slot + seq_along(parts) - 1L)
}
