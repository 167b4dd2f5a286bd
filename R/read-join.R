# From the tables of several files to one.

#' Join and stack the tables
#' @param parts List of results of `tidy_table()`, each with its `path` and perhaps `label`.
#' @param options Named list of the user's arguments.
#' @return A data frame.
#' @noRd
join_tables <- function(parts, options) {
  parts <- name_countries(label_parts(parts))
  keys <- in_key_order(as.character(unlist(lapply(parts, `[[`, "keys"))))
  values <- unique(unlist(lapply(parts, `[[`, "values")))
  if (options$spread) parts <- lapply(parts, spread_unknown_ages)
  data <- parts[[1]]$data
  if (length(parts) > 1) {
    parts <- lapply(parts, share_keys, parts)
    rows <- bind_frames(lapply(seq_along(parts), function(i) {
      c(parts[[i]]$data, list(.part = rep(i, nrow(parts[[i]]$data)))) |> new_frame()
    }))
    rows <- match_age_groups_of(rows, keys, values)
    data <- merge_rows(rows, intersect(c(keys, "age", "width"), names(rows)), values, parts)
    data <- drop_joint_totals(data, keys, options)
  }
  unknown <- if (anyNA(data[["age"]])) data[[values[1]]][is.na(data$age)]
  if (length(unknown) > 0) {
    inform_graunt("Rows of unknown age have the age NA, and hold {amount} of the {values[1]}; see
                   {.arg unknown_age}.", amount = if (all(unknown %in% c(0, NA))) "some" else
                    format_count(sum(unknown, na.rm = TRUE)))
  }
  data
}

#' Put a key with one value before a part's own
#' @param part List from `tidy_table()`.
#' @param name String.
#' @param value The value.
#' @noRd
with_key <- function(part, name, value) {
  if (!name %in% part$keys) part$keys <- c(name, part$keys)
  part$data[[name]] <- rep(value, nrow(part$data))
  part$data <- part$data[union(part$keys, names(part$data))]
  part
}

#' Make the names of the files a key
#' @inheritParams join_tables
#' @noRd
label_parts <- function(parts) {
  labels <- unlist(lapply(parts, `[[`, "label"))
  # Functions such as sapply() name paths by themselves.
  if (is.null(labels) || all(file.exists(labels) & !dir.exists(labels)) ||
        all(tolower(labels) %in% c(tolower(value_kinds), "exposures"))) {
    return(parts)
  }
  sexes <- c("total", "female", "male")[sex_codes(labels) + 1]
  name <- if (!anyNA(sexes)) "sex" else if (all(grepl("^\\d{4}$", labels))) "year" else "country"
  Map(function(part, value) {
    own <- unique(part$data[[name]])
    if (length(own) > 1 || name != "country" && any(own != value)) {
      stop_graunt("The names of {.arg files} would replace the column {.field {name}}.")
    }
    with_key(part, name, value)
  }, parts, switch(name, sex = sexes, year = as.integer(labels), labels))
}

#' Give a country to the files of the Human Mortality Database that have lost their titles
#' @inheritParams join_tables
#' @noRd
name_countries <- function(parts) {
  country <- vapply(parts, function(part) as.character(part$data[["country"]][1] %||% NA), "")
  code <- vapply(parts, function(part) part$code %||% NA_character_, "")
  if (!any(is.na(country) & !is.na(code))) {
    return(parts)
  }
  folder <- vapply(parts, function(part) basename(sub("/STATS$", "", dirname(part$path))), "")
  kind <- vapply(parts, function(part) toString(c(part$values, unique(part$data$sex))), "")
  for (i in which(is.na(country) & !is.na(code))) {
    same <- if (nzchar(code[i])) code == code[i] | !nzchar(code) & folder == folder[i] else
      folder == folder[i] | !anyDuplicated(kind)
    known <- unique(country[which(same & !is.na(country) & kind != kind[i])])
    name <- if (length(known) == 1) known else if (nzchar(code[i])) code[i] else
      if (length(unique(folder)) > 1 && anyDuplicated(kind)) folder[i]
    if (!is.null(name)) parts[[i]] <- with_key(parts[[i]], "country", name)
  }
  parts
}

#' Give a part the keys that the others have
#' @inheritParams with_key
#' @inheritParams join_tables
#' @noRd
share_keys <- function(part, parts) {
  columns <- function(x) intersect(c(x$keys, "age"), names(x$data))
  for (name in setdiff(unlist(lapply(parts, columns)), columns(part))) {
    levels <- unique(unlist(lapply(parts, function(x) unique(x$data[[name]]))))
    if (name == "last_year") {
      part$data$last_year <- part$data$year
    } else if (name %in% c("issue_age", "duration", "cohort")) {
      part$data[[name]] <- NA
    } else if (length(levels) == 1 || name %in% cause_columns(name) && !"deaths" %in% part$values) {
      # Everyone is exposed to every cause.
      size <- nrow(part$data)
      part$data <- take_rows(part$data, rep(seq_len(size), length(levels)))
      part$data[[name]] <- rep(levels, each = size)
      inform_graunt("{.file {basename(part$path)}} has no {.field {name}}, and is used for
                     {list_some(levels)}.")
    } else {
      stop_graunt(c("{.file {basename(part$path)}} has no {.field {name}}, which other files have.",
                    i = "Read the files apart, or give them names as in
                         {.code c(male = \"m.csv\")}."))
    }
  }
  part
}

#' Add counts up to the age groups that all the files share
#' @param rows Data frame of all the parts, with each row's `.part`.
#' @param keys,values Character vectors of its columns.
#' @noRd
match_age_groups_of <- function(rows, keys, values) {
  known <- which(!is.na(rows[["age"]]))
  if (length(known) == 0) {
    return(rows)
  }
  own <- take_rows(rows, known)
  stratum <- group_ids(own[keys], nrow(own))
  width <- fill_widths(own$age, own$width, group_ids(list(stratum, own$.part)), open = FALSE)
  sorted <- order(stratum, own$age, -width, method = "radix")
  run <- overlapping_runs(own$age[sorted], width[sorted], stratum[sorted])[order(sorted)]
  first <- sorted[first_rows(run[sorted])]
  if (all(own$age == own$age[first][run] & (width == width[first][run] | is.na(own$width)))) {
    rows$width[known] <- own$width[first][run]
    return(rows)
  }
  ends <- order(run, -(own$age + width))[first_rows(sort(run))]
  whole <- (own$age + width)[ends] - own$age[first]
  cell <- group_ids(list(run, own$.part))
  merged <- take_rows(own, first_rows(cell))
  merged[c("age", "width")] <- list(own$age[first][run[first_rows(cell)]],
                                    whole[run[first_rows(cell)]])
  several <- tabulate(cell) > 1
  covered <- sum_by(pmin(own$age + width, 999) - own$age, cell) >
    pmin(merged$age + merged$width, 999) - merged$age - age_tolerance
  rated <- Filter(function(name) any(!is.na(own[[name]]) & (several | !covered)[cell]),
                  setdiff(values, count_kinds))
  if (length(rated) > 0) {
    stop_graunt(c("The files have different age groups, and {.field {rated}} cannot be added up.",
                  i = "Read them apart."))
  }
  merged[values] <- lapply(own[values], function(x) replace(sum_by(x, cell), !covered, NA))
  inform_graunt("The files have different age groups, so counts are added up to the wider ones.")
  bind_frames(list(merged, take_rows(rows, which(is.na(rows$age)))))
}

#' Merge the rows that have the same keys
#' @inheritParams match_age_groups_of
#' @inheritParams join_tables
#' @noRd
merge_rows <- function(rows, keys, values, parts) {
  cell <- group_ids(rows[keys], nrow(rows))
  data <- take_rows(rows[keys], first_rows(cell))
  for (name in intersect(c(intersect(value_kinds, values), values, "flag"), names(rows))) {
    known <- rev(which(!is.na(rows[[name]])))
    data[[name]] <- replace(rows[[name]][rep(NA_integer_, nrow(data))], cell[known],
                            rows[[name]][known])
    clash <- known[name != "flag" & rows[[name]][known] != data[[name]][cell[known]]]
    if (length(clash) > 0) {
      files <- vapply(parts[rows$.part[cell == cell[clash[1]] & !is.na(rows[[name]])]], `[[`, "",
                      "path")
      stop_graunt(c("{.file {files}} have different {.field {name}} for
                     {describe_groups(rows[keys], clash[1])}.",
                    i = "Read them apart, or give them names as in {.code c(SWE = \"a.txt\")}."),
                  files = basename(files))
    }
  }
  # Which files each row came from shows whether they cover the same rows.
  kind <- dense_ranks(vapply(parts, function(part) toString(part$values), ""))
  found <- tabulate(cell[!duplicated(group_ids(list(cell, kind[rows$.part])))])
  if (max(kind) > 1 && all(found == 1)) {
    warn_graunt("The files have no row in common, so none has the values of both.")
  } else if (any(found < max(kind) & !is.na(data[["age"]] %||% 0))) {
    lone <- which(found < max(kind) & !is.na(data[["age"]] %||% 0))
    inform_graunt("{format_count(length(lone))} rows are not in every file, and have NA
                   there{years}.",
                  years = if (is.null(data$year)) "" else
                    paste0(": ", list_some(unique(data$year[lone]))))
  }
  data
}

#' Drop a file's totals of the sexes where other files have the sexes
#' @param data Data frame.
#' @inheritParams match_age_groups_of
#' @inheritParams join_tables
#' @noRd
drop_joint_totals <- function(data, keys, options) {
  total <- data[["sex"]] %in% "total"
  if (options$totals || !any(total) || all(total)) {
    return(data)
  }
  stratum <- group_ids(data[setdiff(keys, "sex")], nrow(data))
  has <- function(sex) stratum %in% stratum[data$sex == sex]
  spare <- total & has("female") & has("male")
  if (any(spare)) inform_graunt("Totals over {.field sex} are dropped.")
  take_rows(data, which(!spare))
}

#' Share the counts of unknown age among the ages, in proportion
#' @inheritParams with_key
#' @noRd
spread_unknown_ages <- function(part) {
  data <- part$data
  unknown <- is.na(data[["age"]])
  if (!any(unknown)) {
    return(part)
  }
  stratum <- group_ids(data[setdiff(part$keys, "cohort")], nrow(data))
  counts <- intersect(count_kinds, part$values)
  sums <- function(x, rows) sum_by(x[rows], stratum[rows], max(stratum))[stratum]
  factors <- lapply(data[counts], function(x) {
    extra <- sums(x, unknown & !is.na(x))
    ifelse(extra == 0, 1, 1 + extra / sums(x, !unknown))
  })
  hidden <- sums(grepl("suppressed", data[["flag"]] %||% rep("", nrow(data))), unknown) > 0
  possible <- Reduce(`&`, lapply(factors, is.finite), !hidden)
  data[counts] <- Map(function(x, factor) ifelse(possible, x * factor, x), data[counts], factors)
  if (any(unknown & !possible)) {
    warn_graunt("Some rows of unknown age are kept, and not spread, because counts are missing there
                 or the known ages have none.")
  }
  inform_graunt("Counts of unknown age are spread over the ages.")
  replace(part, "data", list(take_rows(data, which(!unknown | !possible))))
}
