#' Spread known shares over the finest levels of their variables
#' @param mix Data frame with a column `share`.
#' @param observed Numeric vector: the observed shares of a study's cells.
#' @param stack List from `stack_tables()`.
#' @param layout List from `full_table()`.
#' @return A list of the `variables`, those that are `given`, and `share`: one
#'   for each cell that the variables cross, and `NA` where none was given.
#' @noRd
known_shares <- function(mix, observed, stack, layout) {
  dims <- layout$dims
  variables <- intersect(names(dims), names(mix))
  labels <- lapply(rlang::set_names(variables), function(name) {
    if (identical(name, stack$age_name)) {
      mix_age_labels(mix, name, layout$ages)
    } else {
      match_labels(mix[[name]], layout$values[[name]], name, "mix")
    }
  })
  cover <- cover_rows(labels)
  second <- anyDuplicated(cover$item)
  if (second > 0) {
    stop_graunt("Rows {cover$row[match(cover$item[second], cover$item)]} and
                 {cover$row[second]} of {.arg mix} overlap.")
  }
  given <- given_variables(mix, variables, c("study", stack$age_name))
  # A row for several levels is divided among them as they are observed.
  part <- rep(1, length(cover$item))
  for (name in setdiff(variables, given)) {
    level <- cell_levels(seq_along(observed) - 1L, dims, name) + 1L
    part <- part * sum_by(observed, level)[
      cell_levels(cover$item, dims[variables], name) + 1L
    ]
  }
  within <- group_ids(list(cover$row,
                           project_cells(cover$item, dims[variables], given)))
  share <- rep(NA_real_, prod(dims[variables]))
  share[cover$item + 1L] <- mix$share[cover$row] * part /
    sum_by(part, within)[within]
  list(variables = variables, given = given, share = share)
}

#' The finest age groups that each row of known shares is for
#' @param mix Data frame.
#' @param name String: its column of ages.
#' @param groups Data frame: the finest age groups.
#' @noRd
mix_age_labels <- function(mix, name, groups) {
  ages <- read_table_ages(mix, mix[[name]],
                          function(i) paste("row", i, "of `mix`"), "mix")
  first <- which(!duplicated(ages$label))
  sets <- lapply(first, function(i) {
    start <- pmax(groups$age, ages$age[i])
    end <- pmin(groups$age + groups$width, ages$age[i] + ages$width[i])
    touched <- which(end - start > age_tolerance)
    cut <- start > groups$age + age_tolerance |
      end < groups$age + groups$width - age_tolerance & groups$width < Inf
    if (any(cut[touched])) {
      stop_graunt("Ages {ages$label[i]} in {.arg mix} cut through an age group of
                   the tables. Use the same bounds, or wider groups.")
    }
    touched
  })
  new_labels(sets, match(ages$label, ages$label[first]), nrow(groups))
}

#' The variables within whose levels the shares sum to 1
#' @param mix Data frame with a column `share`.
#' @param variables Character vector: its other columns.
#' @param likely Character vector: those to prefer when there is a choice.
#' @noRd
given_variables <- function(mix, variables, likely) {
  always <- intersect(variables, "study")
  free <- setdiff(intersect(c(likely, names(mix)), variables), always)
  for (count in rev(seq_len(max(0, length(free) - 1)))) {
    for (chosen in utils::combn(free, count, simplify = FALSE)) {
      sums <- sum_by(mix$share, group_ids(mix[c(always, chosen)]))
      if (all(abs(sums - 1) < 0.1) || all(abs(sums - 100) < 10)) {
        return(intersect(variables, c(always, chosen)))
      }
    }
  }
  always
}

#' Make weights follow the known shares within each row
#' @param weight Numeric vector: one for each cell that a row covers.
#' @param known List from `known_shares()`.
#' @param dims Named integer vector: the levels of each variable.
#' @param cover List from `cover_rows()`.
#' @noRd
impose_shares <- function(weight, known, dims, cover) {
  cell <- project_cells(cover$item, dims, known$variables)
  share <- known$share[cell + 1L]
  part <- group_ids(list(cover$row, cell))
  whole <- group_ids(list(cover$row, project_cells(cover$item, dims, known$given)))
  total <- sum_by(replace(share, is.na(share) | duplicated(part), 0), whole)[whole]
  gaps <- which(is.na(share) & total > 0)
  if (length(gaps) > 0) {
    stop_graunt(c(
      "{.arg mix} gives shares for only some levels of
       {.field {setdiff(known$variables, known$given)}}.",
      i = "Add a row for each of the others, with 0 where there is nobody."
    ))
  }
  imposed <- weight * share / total * sum_by(weight, whole)[whole] /
    sum_by(weight, part)[part]
  ifelse(total > 0, imposed, weight)
}

#' Say where the known shares are silent
#' @inheritParams impose_shares
#' @param stack List from `stack_tables()`.
#' @noRd
note_unknown_shares <- function(known, dims, cover, stack) {
  cell <- project_cells(cover$item, dims, known$variables)
  share <- known$share[cell + 1L]
  pools <- sum_by(cell != cell[cover$start[cover$row] + 1L], cover$row) > 0
  silent <- which(pools & sum_by(!is.na(share) & share > 0, cover$row) == 0)
  if (length(silent) > 0) {
    inform_graunt("{.arg mix} has no shares for {length(silent)} row{?s} of
                   {.val {unique(stack$names[stack$table[silent]])}}, so the
                   observed mix is used there.")
  }
}
