# Matching the levels of one variable across tables.

#' Check the argument `levels`
#' @param levels The value to check.
#' @noRd
check_levels <- function(levels) {
  valid <- function(x) is.atomic(x) && length(x) > 0 && !anyNA(x)
  if (length(levels) > 0 && !(is.list(levels) && rlang::is_dictionaryish(levels) &&
                                all(vapply(levels, valid, NA)))) {
    stop_graunt("{.arg levels} must be a named list of vectors, such as
                 {.code list(alcohol = c(\"no\", \"yes\"))}.")
  }
  if (length(levels) > 0) levels
}

#' Split labels such as "never|former" into their levels
#' @param labels Character vector.
#' @return A list of character vectors.
#' @noRd
split_levels <- function(labels) {
  # The extra bar keeps an empty last level, which strsplit() would drop.
  strsplit(sprintf("%s|", labels), "|", fixed = TRUE)
}

#' Find a variable's levels, and the set that each row covers
#' @param name String: the variable.
#' @param columns List: its column in each table, or `NULL`.
#' @param given Vector: its entry in `levels`, or `NULL`.
#' @param stack List from `stack_tables()`.
#' @return A list of `values` (a factor or numbers, one for each level) and
#'   `labels` from `new_labels()`.
#' @noRd
read_variable <- function(name, columns, given, stack) {
  raw <- stack$data[[name]]
  present <- !vapply(columns, is.null, NA)
  blank <- which(present[stack$table] & (is.na(raw) | raw %in% ""))
  if (length(blank) > 0) {
    stop_graunt(c(
      "{.field {name}} is missing in
       {table_row(stack$names[stack$table[blank[1]]], stack$row[blank[1]])}.",
      i = "Name the levels that the row covers, as in {.val a|b}."
    ))
  }
  labels <- unique(raw[!is.na(raw)])
  parts <- split_levels(as.character(labels))
  spelt <- unique(c(as.character(given), unlist(parts)))
  numbers <- if (any(vapply(c(columns, list(given)), is.numeric, NA))) {
    suppressWarnings(as.double(spelt))
  }
  numeric <- length(numbers) > 0 && all(is.finite(numbers))
  key <- if (numeric) numbers else level_key(spelt)
  values <- if (numeric) list(keys = sort(unique(key)), values = sort(unique(key))) else
    order_levels(name, spelt, key, given, columns[present])
  level <- match(key, values$keys)
  sets <- lapply(parts, function(x) level[match(x, spelt)])
  # An absent column covers every level.
  set <- match(raw, labels, nomatch = length(sets) + 1L)
  result <- new_labels(c(sets, list(seq_along(values$keys))), set,
                       length(values$keys))
  if (is.factor(values$values)) {
    note_unshared(name, result, levels(values$values), present, stack,
                  level[seq_along(unique(given))])
  }
  list(values = values$values, labels = result)
}

#' Put a factor's levels in order
#' @param name String: the variable.
#' @param spelt,key Character vectors: each spelling, and its `level_key()`.
#' @param given Vector: the variable's entry in `levels`, or `NULL`.
#' @param columns List of its columns.
#' @return A list of the levels' `keys` and `values`.
#' @noRd
order_levels <- function(name, spelt, key, given, columns) {
  declared <- key[seq_along(unique(given))]
  totals <- (key == "" | is_total_label(key)) & !key %in% declared
  if (any(totals)) {
    stop_graunt(c(
      "{.field {name}} has the level {.val {spelt[totals]}}, which looks like a
       total.",
      i = "Remove rows of totals. A table that has only totals should leave the
           column out. If it is a real level, list it in {.arg levels}."
    ))
  }
  first <- !duplicated(key)
  if (!all(first)) {
    inform_graunt("In {.field {name}}, {.val {spelt[!first]}} {?is/are} read as
                   {.val {spelt[match(key[!first], key)]}}.")
  }
  key <- key[first]
  text <- trimws(spelt[first])
  inherited <- unlist(lapply(columns, levels), use.names = FALSE)
  if (length(inherited) > 0) {
    inherited <- level_key(inherited[!grepl("|", inherited, fixed = TRUE)])
  }
  sorted <- order(match(key, c(declared, inherited)), key, method = "radix")
  ordered <- any(vapply(c(columns, list(given)), is.ordered, NA))
  list(keys = key[sorted],
       values = structure(seq_along(key), levels = text[sorted],
                          class = c(if (ordered) "ordered", "factor")))
}

#' Point out levels that only one table names, since they may be misspelt
#'
#' A table that only restricts itself to some levels is expected to lack the
#' others, so it raises no doubt about them.
#' @param name String: the variable.
#' @param labels List from `new_labels()`.
#' @param levels Character vector.
#' @param present Logical vector: the tables that have the variable.
#' @param stack List from `stack_tables()`.
#' @param declared Integer vector: the levels listed in `levels`.
#' @noRd
note_unshared <- function(name, labels, levels, present, stack, declared) {
  sets <- lapply(split(labels$set, stack$table)[present], unique)
  named <- lapply(sets, function(set) unique(set_levels(labels, set)))
  times <- tabulate(as.integer(unlist(named)), length(levels))
  own <- lapply(named, function(x) setdiff(x[times[x] == 1], declared))
  doubted <- vapply(seq_along(own), function(i) {
    any(times[declared] > 0) || any(lengths(sets[-i]) > 1 | lengths(own[-i]) > 0)
  }, NA)
  tables <- which(lengths(own) > 0 & doubted)
  if (length(tables) == 0) {
    return(invisible())
  }
  found <- paste0(
    vapply(own[tables], function(x) list_some(dQuote(levels[x], FALSE)), ""),
    " only in ", stack$names[present][tables]
  )
  # A table that shares no level at all is almost surely coded differently.
  apart <- length(own) > 1 && any(lengths(own) == lengths(named) & lengths(sets) > 1)
  (if (apart) warn_graunt else inform_graunt)(c(
    "No other table shares some levels of {.field {name}}:
     {list_some(found, sep = '; ')}.",
    i = "They are taken as levels of their own. Recode them if they are not, or
         list them in {.arg levels} to confirm them."
  ), found = found)
}

#' Say which levels each row covers, in the form that the kernel takes
#' @param sets List of integer vectors of levels, from 1. Sets may repeat.
#' @param set Integer vector: each row's position in `sets`.
#' @param size Number of levels.
#' @return A list of `size`, and of `start`, `item` and `set`, which count from
#'   0 and refer to the distinct sets.
#' @noRd
new_labels <- function(sets, set, size) {
  untidy <- which(lengths(sets) > 1)
  untidy <- untidy[vapply(sets[untidy], is.unsorted, NA, strictly = TRUE)]
  sets[untidy] <- lapply(sets[untidy], function(x) sort(unique(x)))
  distinct <- unique(sets)
  list(size = size, start = c(0L, cumsum(lengths(distinct))),
       item = unlist(distinct) - 1L, set = match(sets, distinct)[set] - 1L)
}

#' The levels in some sets, end to end
#' @param labels List from `new_labels()`.
#' @param sets Integer vector of sets, from 0.
#' @return An integer vector of levels, from 1.
#' @noRd
set_levels <- function(labels, sets) {
  labels$item[sequence(diff(labels$start)[sets + 1L],
                       labels$start[sets + 1L] + 1L)] + 1L
}

#' Read labels against levels that are already known
#' @param raw Vector of labels.
#' @param values Factor or numeric vector: the levels.
#' @param name String: the variable.
#' @param source String: the argument that holds the labels.
#' @return A list from `new_labels()`.
#' @noRd
match_labels <- function(raw, values, name, source) {
  labels <- unique(raw)
  parts <- split_levels(as.character(labels))
  spelt <- unlist(parts)
  level <- if (is.factor(values)) {
    match(level_key(spelt), level_key(levels(values)))
  } else {
    match(suppressWarnings(as.double(spelt)), values)
  }
  if (anyNA(level)) {
    stop_graunt(c(
      "{.arg {source}} has the unknown {.field {name}}
       {.val {unique(spelt[is.na(level)])}}.",
      i = "The levels are {.val {as.vector(values)}}."
    ))
  }
  sets <- unname(split(level, rep.int(seq_along(parts), lengths(parts))))
  new_labels(sets, match(raw, labels), length(values))
}
