# The ages of a file: their labels, and groups that overlap.

#' Read the distinct labels of a column of ages
#' @param labels Character vector.
#' @return A data frame of `age`, `width` (`NA` for a bare number) and `total`. Eurostat's `Y_OPEN`
#'   has no age, and an infinite width.
#' @noRd
read_file_ages <- function(labels) {
  total <- is_total_label(labels) | labels == ""
  open <- labels == "Y_OPEN" | fold_words(labels) == "open ended age class"
  known <- which(!total & !open & !is_unknown_label(labels) & !labels %in% c("?", "999"))
  text <- restore_ranges(in_years(labels[known]))
  read <- read_ages(c(text, if (any(open)) paste0(oldest_age, "+")), "age")
  ages <- new_frame(list(age = rep(NA_real_, length(labels)), width = ifelse(open, Inf, NA_real_),
                         total = total))
  ages[known, c("age", "width")] <- lapply(read, `[`, seq_along(known))
  ages
}

#' Write infants' ages in days, and numbers with exponents, as years
#' @inheritParams read_file_ages
#' @noRd
in_years <- function(labels) {
  exact <- grepl("^\\d\\.\\d+e[-+]\\d+$", labels)
  labels[exact] <- sprintf("%.10g", as.double(labels[exact]))
  labels <- sub("^(\\d+),(\\d+)$", "\\1.\\2", sub("^'", "", labels))
  days <- grep("^(< ?1|\\d+ ?- ?\\d+) days?$", labels)
  first <- as.double(sub("^<.*", "0", sub(" ?-.*", "", labels[days])))
  end <- as.double(sub(".*\\D(\\d+) days?$", "\\1", labels[days])) + !startsWith(labels[days], "<")
  replace(labels, days, sprintf("[%.10f,%.10f)", first / 365, end / 365))
}

month_words <- c("jan|ene", "fe[bv]", "mar|mrz|maer", "a[pvb]r", "ma[yi]", "jun|juin", "jul|juil",
                 "aug|aou|ago", "sep", "o[ck]t", "nov", "de[cz]|dic")

#' The ranges of age that a spreadsheet could have taken for some dates
#' @inheritParams read_file_ages
#' @return For each label, a list of pairs of numbers; empty if it is no date.
#' @noRd
ranges_in_dates <- function(labels) {
  text <- sub("[ t]0?0:00.*| 12:00:00 am", "", fold_text(labels))
  serial <- grepl("^[2-5]\\d{4}(\\.0)?$", text)
  text[serial] <- format(as.Date(as.double(text[serial]), origin = "1899-12-30"))
  month <- paste0("(", paste(month_words, collapse = "|"), ")[a-z]{0,6}\\.?")
  gap <- "(\\.? |[-./])"
  dates <- which(grepl(paste0("^(\\d{1,2}", gap, month, "(", gap, "\\d{2,4})?|", month, gap,
                              "\\d{1,4}(,?", gap, "\\d{2,4})?|\\d{4}-\\d\\d-\\d\\d|",
                              "\\d\\d?([-./])\\d\\d?[-./]\\d{2,4})$"), text, perl = TRUE))
  ranges <- vector("list", length(labels))
  ranges[dates] <- lapply(text[dates], function(date) {
    numbers <- as.double(regmatches(date, gregexpr("\\d+", date))[[1]])
    named <- which(vapply(paste0("(?<![a-z])(", month_words, ")"), grepl, NA, date, perl = TRUE))
    year <- if (numbers[1] > 1000) 1 else length(numbers)
    # "10-14" becomes the first day of October 2014.
    day_month <- sort(unname(c(named, if (length(c(named, numbers)) > 2) numbers[-year] else
      numbers %% 100)))
    Filter(function(x) x[2] > x[1], list(day_month[1:2], if (day_month[1] == 1)
      c(day_month[2], numbers[year] %% 100) else c(0, 0)))
  })
  ranges
}

#' Put back the ranges that have become dates, where only one choice fits
#' @inheritParams read_file_ages
#' @noRd
restore_ranges <- function(labels) {
  choices <- ranges_in_dates(labels)
  dates <- which(lengths(choices) > 0)
  if (length(dates) == 0) {
    return(labels)
  }
  options <- if (length(dates) <= 8) as.matrix(expand.grid(lapply(choices[dates], seq_along)))
  trials <- lapply(seq_len(NROW(options)), function(i) {
    replace(labels, dates, mapply(function(x, k) paste(x[[k]], collapse = "-"), choices[dates],
                                  options[i, ]))
  })
  fits <- vapply(trials, function(trial) {
    ages <- try_ages(unique(trial))
    ages <- take_rows(ages, order(ages$age %||% 0))
    length(ages) > 0 && nrow(ages) > length(unique(trial[dates])) &&
      isTRUE(all(abs(ages$age[-1] - (ages$age + ages$width)[-nrow(ages)]) < age_tolerance))
  }, NA)
  if (sum(fits) != 1) {
    stop_graunt(c("The age{?s} {.val {labels[dates]}} look{?s/} like a range that a spreadsheet has
                   turned into a date, but no one range fits among the other ages.",
                  i = "Type it again, as {.val 1 to 4}."))
  }
  restored <- trials[[which(fits)]]
  inform_graunt("Dates among the ages are read as {toString(unique(restored[dates]))}.")
  restored
}

#' Give bare ages their widths, if every population has them all
#' @param ages Data frame from `read_file_ages()`.
#' @param complete Flag: whether that is so.
#' @noRd
fill_file_widths <- function(ages, complete) {
  known <- which(!is.na(ages$age))
  bare <- known[is.na(ages$width[known])]
  if (length(bare) == 0) {
    return(ages)
  }
  width <- fill_widths(ages$age[known], ages$width[known], rep(1L, length(known)), open = TRUE)
  # Otherwise a missing row cannot be told from a wider group, unless the next age is a year on.
  ages$width[known] <- ifelse(complete | width %in% c(1, Inf), width, ages$width[known])
  last <- intersect(bare, which(ages$width == Inf))
  if (length(last) > 0 && ages$age[last[1]] >= 80 && ages$age[last[1]] %% 5 == 0) {
    inform_graunt("The last age is taken to be {ages$age[last[1]]}+.")
  } else {
    ages$width[last] <- NA
  }
  ages
}

#' Start each open group after the last age that has a value in its population
#' @param rows Data frame of each row's `age`, `width`, `stratum` and whether it is `empty`.
#' @return The ages.
#' @noRd
start_open_groups <- function(rows) {
  closed <- which(!is.na(rows$age) & rows$width < Inf)
  end <- rows$age[closed] + rows$width[closed]
  sorted <- order(!rows$empty[closed], end, method = "radix")
  start <- replace(rep(NA_real_, max(rows$stratum)), rows$stratum[closed[sorted]], end[sorted])
  ifelse(is.na(rows$age) & rows$width %in% Inf, start[rows$stratum], rows$age)
}

#' Choose age groups that do not overlap, in each population
#' @inheritParams start_open_groups
#' @return A list of the rows to `drop`, and for each row the dropped one that it is `part_of`.
#' @noRd
settle_overlaps <- function(rows) {
  known <- which(!is.na(rows$age) & !is.na(rows$width))
  kind <- group_ids(take_rows(rows[c("age", "width")], known))
  groups <- take_rows(rows, known[first_rows(kind)])
  end <- groups$age + groups$width
  inside <- function(k) {
    setdiff(which(groups$age >= groups$age[k] - age_tolerance & end <= end[k] + age_tolerance), k)
  }
  drop <- logical(nrow(rows))
  checks <- list()
  count <- max(rows$stratum)
  # From narrow to wide, so that the parts of each group are already apart.
  for (k in order(groups$width, -groups$age)) {
    parts <- if (length(inside(k)) > 0) known[kind %in% inside(k)]
    if (length(parts) == 0) next
    own <- known[kind == k]
    parts <- parts[!drop[parts] & rows$stratum[parts] %in% rows$stratum[own]]
    span <- function(i) pmin(rows$age[i] + rows$width[i], 999) - rows$age[i]
    covered <- function(i) sum_by(span(i), rows$stratum[i], count)[rows$stratum[own]]
    filled <- covered(parts[!rows$empty[parts]])
    whole <- function(years) abs(years - span(own)) < age_tolerance
    # A closed group gives way to its parts even if some of them are missing.
    split <- whole(filled) | end[k] < Inf & filled > 0 & whole(covered(parts)) |
      rows$empty[own] & covered(parts) > 0
    drop[own[split]] <- TRUE
    drop[parts[rows$stratum[parts] %in% rows$stratum[own[!split]]]] <- TRUE
    parts <- parts[!drop[parts]]
    checks[[length(checks) + 1]] <- list(
      totals = own[whole(filled)], parts = parts,
      of = match(rows$stratum[parts], rows$stratum[own[whole(filled)]])
    )
  }
  list(drop = drop, checks = checks)
}
