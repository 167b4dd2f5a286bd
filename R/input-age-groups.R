# Ages that differ by less than this are the same age.
age_tolerance <- 1e-8

#' Read a column of ages, with the `width` column if there is one
#' @param data Data frame.
#' @param ages Vector: its ages.
#' @param where Function that says where a row is, given its number.
#' @return A list of `age` and `width`, which is `NA` for a bare number.
#' @noRd
read_age_column <- function(data, ages, where) {
  ages <- read_ages(ages, "age")
  if (anyNA(ages$age)) {
    stop_graunt(c("The age is missing in {where(which(is.na(ages$age))[1])}.",
                  i = "Remove the row, or give it an age."))
  }
  column <- find_column(data, "width")
  if (is.null(column)) {
    return(ages)
  }
  width <- check_amounts(data[[column]], column, where, Inf, allow_na = TRUE)
  bad <- which(width == 0 | (width != ages$width & ages$width != 1) |
                 (is.finite(width) & width > oldest_age))
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.field {column}} is {width[bad[1]]} in {where(bad[1])}, which does not
       fit its age.",
      i = "A width is positive, agrees with the label, and is Inf for an open
           group."
    ))
  }
  ages$width[!is.na(width)] <- width[!is.na(width)]
  ages
}

#' Give bare numbers the width that reaches the next age in their group
#' @param age,width Numeric vectors, in any order. Ages may repeat.
#' @param group Integer vector.
#' @param open Flag: whether a group's oldest age is open, or as wide as the
#'   one before.
#' @return The widths.
#' @noRd
fill_widths <- function(age, width, group, open) {
  if (!anyNA(width)) {
    return(width)
  }
  rows <- age_rows(age, width, group)
  if (cpp_are_sorted(rows)) {
    return(cpp_fill_widths(rows, open))
  }
  sorted <- order(group, age, method = "radix")
  replace(rows$width, sorted, cpp_fill_widths(lapply(rows, `[`, sorted), open))
}

#' Ages as the compiled code takes them
#' @inheritParams fill_widths
#' @noRd
age_rows <- function(age, width, group) {
  list(group = as.integer(group), age = as.double(age), width = as.double(width))
}

#' Point out a bare age that seems to have swallowed a missing row
#' @param age,width Numeric vectors, sorted by age within each group.
#' @param bare Logical vector: whether the width was inferred.
#' @param where Function that names a row's group, given its position.
#' @noRd
note_skipped_ages <- function(age, width, bare, where) {
  size <- length(age)
  if (size < 3 || !any(bare)) {
    return(invisible())
  }
  wider <- which(width > 1.5 * min(width, na.rm = TRUE))
  wider <- wider[wider > 1]
  wider <- wider[which(width[wider] > 1.5 * width[wider - 1])]
  odd <- wider[which(bare[wider] & width[wider + 1] == width[wider - 1] &
                       age[wider + 1] > age[wider])]
  if (length(odd) > 0) {
    inform_graunt(c(
      "The row for age {age[odd[1]]} is taken to cover ages
       {format_ages(age[odd[1]], width[odd[1]])}{where(odd[1])}, though its
       neighbours are narrower.",
      i = "If a row is missing, add it. Labels or a {.field width} column leave
           no doubt."
    ))
  }
}

#' Refuse age groups that overlap or leave a gap
#' @param age,width Numeric vectors, sorted by age within each group.
#' @param group Sorted integer vector.
#' @param keys Data frame with a row for each group.
#' @param allow_gaps Flag.
#' @noRd
check_age_sequence <- function(age, width, group, keys, allow_gaps = FALSE) {
  bad <- cpp_first_misfit(age_rows(age, width, group), allow_gaps, age_tolerance)
  if (bad == 0) {
    return(invisible())
  }
  pair <- bad + 0:1
  gap <- age[bad + 1] - age[bad] - width[bad]
  ages <- paste(format_ages(age[pair], width[pair]), collapse = " and ")
  ages <- paste0(ages, in_group(keys, group[bad]))
  if (gap < 0) {
    stop_graunt(c("There is an overlap between ages {ages}.",
                  i = "Keep one row for each age, and remove subtotals."))
  }
  stop_graunt(c(
    "There is a gap between ages {ages}.",
    i = "Add ages {format_ages(age[pair[2]] - gap, gap)}."
  ))
}

#' Number the runs of age groups that overlap one another
#' @param age,width Numeric vectors, sorted by age within each group.
#' @param group Sorted integer vector.
#' @return An increasing integer vector.
#' @noRd
overlapping_runs <- function(age, width, group) {
  # Spacing the groups out along one axis lets one running maximum serve all.
  span <- 2 * oldest_age + 1
  start <- age + group * (span + 1)
  end <- pmin(age + width, span) + group * (span + 1)
  cumsum(start > c(-Inf, cummax(end)[-length(end)]) - 1e-6)
}

#' The midpoints of age groups
#'
#' An open group is as wide as the one before, and at least five years.
#' @param age,width Numeric vectors, in order of age.
#' @noRd
age_midpoints <- function(age, width) {
  age + ifelse(width == Inf, pmax(5, c(5, width)[seq_along(width)]), width) / 2
}

#' The rows whose age is known, for a method that needs it
#'
#' A row of unknown age is told from a slip by having no exposure, or a missing `width`.
#' @param data Data frame.
#' @param ages Vector: its ages, or `NULL`.
#' @return An integer vector.
#' @noRd
rows_of_known_age <- function(data, ages) {
  if (!anyNA(ages)) {
    return(seq_len(nrow(data)))
  }
  column <- function(name) data[[find_column(data, name) %||% ""]]
  is_empty <- function(name, values) if (is.null(column(name))) FALSE else column(name) %in% values
  unknown <- is.na(ages) & (is_empty("exposure", c(0, NA)) | is_empty("width", NA))
  if (all(unknown)) {
    stop_graunt("No row has a known age.")
  }
  if (any(unknown)) {
    deaths <- if (is.numeric(column("deaths"))) sum(column("deaths")[unknown], na.rm = TRUE)
    inform_graunt(c("{count} of unknown age are left out.",
                    i = "{.code read_mortality(unknown_age = \"spread\")} shares them out."),
                  count = if (is.null(deaths)) "Rows" else paste(format_count(deaths), "deaths"))
  }
  which(!unknown)
}
