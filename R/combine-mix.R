# The hidden mix: how the people in a count divide among its cells.

#' Check the argument `mix`
#' @param mix The value to check.
#' @noRd
check_mix <- function(mix) {
  if (!is.data.frame(mix)) {
    return(check_choice(mix, c("observed", "equal", "loglinear"), "mix"))
  }
  mix <- check_data(mix, "mix")
  column <- find_column(mix, "share")
  if (is.null(column) || ncol(mix) < 2) {
    stop_graunt("A data frame for {.arg mix} needs a column {.field share}, and
                 the variables whose shares it gives.")
  }
  names(mix)[names(mix) == column] <- "share"
  mix$share <- check_amounts(mix$share, "share",
                             function(i) paste("row", i, "of `mix`"))
  mix
}

#' Work out the mix
#' @param mix String or data frame, checked.
#' @param stack List from `stack_tables()`.
#' @param layout List from `full_table()`.
#' @param cover List from `cover_rows()`.
#' @return A list of `kind`, `pooling` (a code of `Pooling` in the core) and the
#'   `studies`' shares; and as the kind needs, the observed `shares` of the
#'   cells of one study, the variables that some table `split`s, and `known`.
#' @noRd
new_mix <- function(mix, stack, layout, cover) {
  kind <- if (is.data.frame(mix)) "known" else
    if (stack$family == "count") "none" else mix
  result <- list(
    kind = kind,
    pooling = if (stack$family != "binomial") 0L else 1L + (kind == "loglinear"),
    studies = sum_by(stack$size, set_levels(layout$labels$study,
                                            layout$labels$study$set)) + 1e-100
  )
  if (kind %in% c("observed", "known")) {
    result <- c(result, observed_shares(stack, layout))
  }
  if (kind == "known") {
    result$known <- known_shares(mix, result$shares, stack, layout)
    note_unknown_shares(result$known, layout$dims, cover, stack)
  }
  result
}

#' The weight of each cell in the rows that cover it
#' @param mix List from `new_mix()`.
#' @param dims Named integer vector: the levels of each variable.
#' @param cover List from `cover_rows()`.
#' @param observed Flag: whether to use the observed shares. Without them, the
#'   weights are those by which estimability is judged.
#' @return Weights that sum to 1 in each row; for plain counts, ones.
#' @noRd
mix_weights <- function(mix, dims, cover, observed = TRUE) {
  cells <- cover$item
  if (mix$kind == "none") {
    return(rep(1, length(cells)))
  }
  per_study <- as.integer(prod(dims) / dims[["study"]])
  weight <- mix$studies[cells %/% per_study + 1L]
  if (observed && !is.null(mix$shares)) {
    weight <- weight * mix$shares[cells %% per_study + 1L]
  }
  if (!is.null(mix$known)) {
    weight <- impose_shares(weight, mix$known, dims, cover)
  }
  weight / sum_by(weight, cover$row)[cover$row]
}

#' The variables that some row adds up over
#' @param layout List from `full_table()`.
#' @noRd
hidden_variables <- function(layout) {
  pools <- function(labels) any(diff(labels$start)[labels$set + 1L] > 1)
  names(Filter(pools, layout$labels))
}

#' Say what was assumed about the mix
#' @param mix List from `new_mix()`.
#' @param layout List from `full_table()`.
#' @return A sentence, or `NULL` for plain counts.
#' @noRd
describe_mix <- function(mix, layout) {
  hidden <- hidden_variables(layout)
  if (mix$kind == "none") {
    return(NULL)
  }
  if (length(hidden) == 0 && mix$kind != "known") {
    return(paste0("Mix \"", mix$kind, "\": no count hides any cells."))
  }
  known <- setdiff(mix$known$variables, mix$known$given)
  rest <- setdiff(hidden, known)
  clause <- function(variables, text) {
    if (length(variables) > 0) paste(toString(variables), text)
  }
  clauses <- switch(mix$kind,
    equal = clause(hidden, "in equal shares"),
    loglinear = clause(hidden, "in shares that rise as mortality falls"),
    c(clause(known, paste0("in the known shares", if (length(mix$known$given) > 0)
      paste0(" (given ", toString(mix$known$given), ")"))),
      clause(intersect(rest, mix$split), "as in the tables that split them"),
      clause(setdiff(rest, mix$split), "in equal shares, for want of such a table"),
      clause(unlist(lapply(intersect(rest, mix$split), unnamed_levels, layout)),
             "in an equal share, since no table names it"))
  )
  paste0("Hidden mix \"", mix$kind, "\": ", paste(clauses, collapse = "; "), ".")
}

#' The levels of a variable that only its complete set covers
#' @param variable String.
#' @param layout List from `full_table()`.
#' @return Phrases such as `smoking "pipe"`.
#' @noRd
unnamed_levels <- function(variable, layout) {
  labels <- layout$labels[[variable]]
  sets <- unique(labels$set)
  named <- set_levels(labels, sets[diff(labels$start)[sets + 1L] < labels$size])
  values <- layout$values[[variable]]
  if (is.factor(values)) sprintf("%s \"%s\"", variable, values[-named])
}
