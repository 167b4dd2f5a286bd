# Totals and nested causes, which would count people twice.

#' Drop each total whose parts are there, after checking it against them
#' @param table List from `new_table()`, with its `telling` keys.
#' @param options Named list of the user's arguments.
#' @noRd
drop_totals <- function(table, options) {
  totals <- Map(total_levels, table$keys, names(table$keys))
  only <- names(totals)[vapply(totals, all, NA)]
  mixed <- setdiff(intersect(table$telling, names(totals)[vapply(totals, any, NA)]), only)
  table$keys[setdiff(only, "sex")] <- NULL
  table$telling <- intersect(table$telling, names(table$keys))
  if (length(mixed) == 0) {
    return(table)
  }
  size <- length(table$line)
  known <- !Reduce(`&`, lapply(table$values, is.na))
  drop <- logical(size)
  checks <- list()
  for (name in setdiff(mixed, "last_year")) {
    total <- totals[[name]][table$keys[[name]]]
    others <- setdiff(table$telling, c(name, if (name == "year") "last_year"))
    stratum <- group_ids(table$keys[others], size)
    has_parts <- tabulate(stratum[!total & known], max(stratum))[stratum] > 0
    # A total of the sexes, or of some areas, stands in for them where they are not known.
    spare <- total & (if (name == "sex") !options$totals & (has_parts | !known) else
      name %in% names(key_words) | has_parts | !known)
    checks[[name]] <- list(totals = which(total), parts = which(!total),
                           of = match(stratum[!total], stratum[total]))
    drop <- drop | spare
  }
  if (!all(drop)) {
    for (name in names(checks)) if (check_totals(table, checks[[name]], name)) break
    if (any(drop)) inform_graunt("Totals over {.field {setdiff(mixed, 'last_year')}} are dropped.")
        lost <- names(Filter(function(x) anyNA(x) && all(is.na(x[!drop])) && !all(is.na(x)),
                             table$values))
    if (length(lost) > 0) {
      warn_graunt("{.field {lost}} is given only as a total over {.field {mixed}}, and so is lost.")
    }
    table <- take_table(table, which(!drop))
  }
  table
}

#' Label the totals that only their numbers give away, and the blanks that are no totals
#' @inheritParams drop_totals
#' @noRd
label_totals <- function(table) {
  values <- table$values[intersect(count_kinds, names(table$values))]
  counts <- if (length(values) > 0) as_double(values[[1]])
  if (anyNA(counts)) counts[is.na(counts)] <- 0
  names <- setdiff(table$telling, c("last_year", "issue_age", "duration"))
  for (name in if (!is.null(counts)) names) {
    key <- table$keys[[name]]
    if (name == "year" && !is.null(table$keys$last_year)) {
      key <- as_labels(paste(key, table$keys$last_year, sep = "-"))
    }
    labels <- levels(key)
    sums <- sum_by(counts, key, length(labels))
    share <- sums / sum(sums[!is_total_label(labels)])
    found <- if (!any(is_total_label(labels) | labels == "A-R_V-Y")) hidden_total(table, name, key,
                                                                                  counts, share)
    if (any(labels == "" & share < 0.3, na.rm = TRUE) && name %in% c("age", "sex", "cause")) {
      inform_graunt("A blank {.field {name}} is taken as unknown.")
      table$keys[[name]] <- with_labels(key, replace(labels, labels == "", "unknown"))
    } else if (!is.null(found)) {
      inform_graunt("{.val {labels[found]}} is the sum of the other rows, and is taken as a total.")
      table$keys[[name]] <- as_labels(replace(as.character(table$keys[[name]]),
                                              key == labels[found], "Total"))
    }
  }
  table
}

#' The level of a key that is the sum of its others in every population; or `NULL`
#' @inheritParams drop_totals
#' @param name String.
#' @param key Factor.
#' @param counts,share Numeric vectors: of each row, and each level's share of them.
#' @noRd
hidden_total <- function(table, name, key, counts, share) {
  level <- which.max(share)
  if (name == "age" || length(share) < 3 || !isTRUE(abs(share[level] - 0.5) < 0.03)) {
    return(NULL)
  }
  others <- setdiff(table$telling, c(name, if (name == "year") "last_year"))
  own <- as.integer(key) == level
  excess <- sum_by(counts * (2 * own - 1), group_ids(table$keys[others], length(own)))
  exact <- all(abs(excess) <= rounding_of(counts, "deaths") * length(share)) && sum(counts) >= 100
  # Suppressed rows may keep a total from adding up, but then its label says what it is.
  worded <- grepl("^(all|total|alle|tous|toutes|tod[oa]s)\\b", fold_words(levels(key)[level])) &&
    !has_words(fold_words(levels(key)[level]),
               "other|autres|sonstige\\w*|ubrige\\w*|otr[oa]s|demas")
  if (exact && nzchar(levels(key)[level]) || worded) level
}

#' Which labels of a key are totals
#' @param key Factor.
#' @param name String.
#' @noRd
total_levels <- function(key, name) {
  labels <- levels(key)
  if (name %in% c("issue_age", "duration")) {
    return(logical(length(labels)))
  }
  is_total_label(labels) | labels %in% c("", "A-R_V-Y")
}

#' Warn of totals that their parts do not add up to
#' @inheritParams drop_totals
#' @param check List of the rows of the `totals` and of the `parts`, and which total each part
#'   is `of`.
#' @param name String: the key that is summed over.
#' @return Whether it has warned.
#' @noRd
check_totals <- function(table, check, name) {
  parts <- check$parts[!is.na(check$of)]
  of <- check$of[!is.na(check$of)]
  count <- tabulate(of, length(check$totals))
  # Every cause has the whole population.
  kinds <- if (length(cause_columns(name)) > 0) "deaths" else count_kinds
  for (kind in intersect(kinds, names(table$values))) {
    values <- table$values[[kind]]
    total <- values[check$totals]
    missing <- sum_by(is.na(values[parts]), of, length(count)) > 0
    sums <- sum_by(replace(values[parts], is.na(values[parts]), 0), of, length(count))
    excess <- ifelse(missing, pmax(0, sums - total), abs(sums - total))
    bad <- which(count > 0 & excess > rounding_of(values, kind) * (count + 1) / 2 + 1e-9 * total)
    if (length(bad) > 0) {
      hidden <- if (all(sums[bad] < total[bad])) table$hidden
      warn_graunt(c(
        "{length(bad)} total{?s} over {.field {name}} {cli::qty(length(bad))}disagree{?s/} with the
         parts. In line {table$line[check$totals[worst]]}, {.field {kind}} is
         {format_count(total[worst])} and the parts add up to {format_count(sums[worst])}.",
        i = if (is.null(hidden)) "The parts are kept." else "{hidden}"
      ), worst = bad[which.max(excess[bad])])
      return(TRUE)
    }
  }
  FALSE
}

#' The unit to which some values may have been rounded
#' @param values Numeric vector.
#' @param kind String.
#' @noRd
rounding_of <- function(values, kind) {
  values <- values[!is.na(values)]
  for (unit in 10^(3:-3)) {
    sample <- utils::head(values, 1000) / unit
    if (all(abs(sample - round(sample)) < 1e-6)) {
      # Whole deaths are counted, but people are often estimated.
      return(if (kind == "deaths" && unit >= 1 && all(values == trunc(values))) 0 else unit)
    }
  }
  1e-4
}

#' Warn of causes whose codes show that some include others
#' @param causes Factor, or `NULL`.
#' @return Whether it has warned.
#' @noRd
check_nested_causes <- function(causes) {
  labels <- setdiff(levels(causes), "A-R_V-Y")
  ranges <- icd_ranges(labels)
  ranges <- take_rows(ranges, order(ranges$first, -ranges$last))
  holder <- match(cummax(ranges$last), ranges$last)[-nrow(ranges)]
  nested <- which(ranges$first[-1] <= ranges$last[holder] &
                    ranges$label[-1] != ranges$label[holder])
  if (length(nested) > 0) {
    warn_nested(paste0("\"", labels[ranges$label[c(holder[nested[1]], nested[1] + 1)]], "\"",
                       collapse = " includes "))
  }
  length(nested) > 0
}

#' Warn that causes must not be summed
#' @param reason String.
#' @noRd
warn_nested <- function(reason) {
  warn_graunt(c("The causes are nested, and must not be summed: {reason}.",
                i = "Keep only causes that exclude one another before you add them up."))
}

#' The ranges of ICD-10 codes that are whole labels, or stand in brackets at their ends
#' @param labels Character vector.
#' @return A data frame of each range's `label`, and its `first` and `last` code as numbers.
#' @noRd
icd_ranges <- function(labels) {
  code <- "\\*?[A-Z]\\d\\d(?:\\.\\d)?"
  range <- paste0(code, "(?: ?- ?", code, ")?")
  text <- sub("^([A-Z])$", "\\100-\\199", sub("^.*\\(([^()]*)\\)$", "\\1", labels))
  listed <- grepl(paste0("^", range, "(?:[,_] ?", range, ")*$"), text, perl = TRUE) &
    (grepl("\\d", labels) | any(grepl("^[A-Z]\\d\\d", labels)))
  found <- regmatches(text[listed], gregexpr(range, text[listed], perl = TRUE))
  ends <- gsub("[* ]", "", unlist(found))
  number <- function(x, decimal) {
    1000 * match(substr(x, 1, 1), LETTERS) + 10 * as.double(substr(x, 2, 3)) +
      ifelse(nchar(x) > 3, as.double(substring(x, 5)), decimal)
  }
  new_frame(list(label = rep(which(listed), lengths(found)),
                 first = as.double(number(sub("-.*", "", ends), 0)),
                 last = as.double(number(sub(".*-", "", ends), 9))))
}
