#' Read the counts of one table
#' @param table Data frame.
#' @param name String: its name.
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @param where Function that says where a row is, given its number.
#' @return A list of `family`, `observed`, `size`, and `values`, the columns
#'   that they come from. Without a response, every count and size is 1.
#' @noRd
read_response <- function(table, name, arguments, where) {
  formula <- arguments$formula
  ones <- rep(1, nrow(table))
  if (length(formula) == 2) {
    counts <- tolower(names(table)) %in% c("dead", "alive", "deaths", "exposure")
    return(list(family = "count", observed = ones, size = ones,
                values = .subset(table, counts)))
  }
  response <- evaluate_response(formula, table, paste0("Table \"", name, "\""),
                                where)
  values <- .subset(table, intersect(all.vars(formula[[2]]), names(table)))
  if (length(response) == 2) {
    return(list(family = "binomial", observed = response[[1]],
                size = response[[1]] + response[[2]], values = values))
  }
  exposure <- get_column(table, arguments$exposure, "exposure")
  if (is.null(exposure)) {
    return(list(family = "count", observed = response[[1]], size = ones,
                values = values))
  }
  size <- check_amounts(exposure$values, "exposure", where)
  check_exposed(response[[1]], size, where)
  values[exposure$columns] <- .subset(table, exposure$columns)
  list(family = "poisson", observed = response[[1]], size = size,
       values = values)
}

#' The one kind of response that all the tables have
#' @param parts List of the results of `read_response()`.
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @noRd
common_family <- function(parts, arguments) {
  families <- vapply(parts, `[[`, "", "family")
  family <- families[[1]]
  if (any(families != family)) {
    stop_graunt("Table {.val {names(parts)[families == 'count']}} has no
                 {.field exposure}, though the others do.")
  }
  if (length(arguments$formula) == 2) {
    return(family)
  }
  misplaced <- c(
    fixed = !is.null(arguments$fixed) && family != "count",
    period = arguments$period != 1 && family != "binomial",
    exposure = is_given(arguments$exposure) && family == "binomial",
    mix = !identical(arguments$mix, "observed") && family == "count" ||
      identical(arguments$mix, "loglinear") && family == "poisson"
  )
  if (any(misplaced)) {
    kinds <- c(binomial = "counts of the dead and the living",
               poisson = "deaths with exposure", count = "plain counts")
    stop_graunt("This {.arg {names(which(misplaced))}} has no meaning for
                 {kind}; leave it out.", kind = kinds[[family]])
  }
  response <- tolower(deparse1(arguments$formula[[2]]))
  if (family == "count" && response %in% c("deaths", "dead") &&
        rlang::quo_is_missing(arguments$exposure)) {
    inform_graunt(c(
      "The tables have no exposure, so this is a model of counts, not rates.",
      i = "For rates, name the column with {.arg exposure}."
    ))
  }
  family
}

#' Add up a table's rows over causes of death
#' @param part List, as from `read_table()`.
#' @param named Character vector: the variables that the arguments name.
#' @param age_name String.
#' @param where Function that says where a row is, given its number.
#' @noRd
merge_causes <- function(part, named, age_name, where) {
  sums <- if (!any(named %in% cause_columns(names(part$labels)))) {
    merge_cause_rows(part$labels, c(age_name, named), part$observed,
                     if (part$family == "poisson") part$size else 0 * part$size, where)
  } else {
    NA
  }
  if (is.null(sums)) {
    return(part)
  }
  if (!is.list(sums) || part$family == "binomial") {
    stop_graunt(c(
      "Causes of death do not divide a population, since everyone is at risk of
       every cause.",
      i = "Add up the deaths over causes, or fit one cause at a time."
    ))
  }
  take <- function(columns) lapply(columns, `[`, sums$rows)
  values <- take(part$values)
  deaths <- vapply(part$values, function(x) all(x == part$observed), NA)
  values[deaths] <- list(sums$deaths)
  list(family = part$family, observed = sums$deaths, size = sums$exposure,
       values = values, ages = if (!is.null(part$ages)) take(part$ages),
       rows = sums$rows, labels = take(part$labels[sums$keys]))
}
