# The full table. It is never stored: a cell is a number from 0, with the first
# variable (age, if there is one) varying fastest and `study` slowest.

cell_limit <- 1e7

#' Lay out the full table
#' @param stack List from `stack_tables()`.
#' @param levels Named list, as in `combine_tables()`.
#' @return A list of `dims`, and for each variable its `values` and `labels`;
#'   and `ages`, the finest age groups.
#' @noRd
full_table <- function(stack, levels) {
  variables <- Map(function(name, columns) {
    if (identical(name, stack$age_name)) {
      read_age_variable(stack, levels[[name]])
    } else {
      read_variable(name, columns, levels[[name]], stack)
    }
  }, as.character(names(stack$columns)), stack$columns)
  studies <- union(as.character(levels[["study"]]), stack$names)
  if (length(studies) > length(stack$names)) {
    stop_graunt("{.arg levels} has the study
                 {.val {setdiff(studies, stack$names)}}, which is no table.")
  }
  variables$study <- list(
    values = factor(studies, studies),
    labels = new_labels(as.list(match(stack$names, studies)), stack$table,
                        length(studies))
  )
  values <- lapply(variables, `[[`, "values")
  dims <- lengths(values)
  if (prod(dims) > cell_limit) {
    stop_graunt(c(
      "The full table would have {format_count(prod(dims))} cells, and the
       limit is {format_count(cell_limit)}.",
      i = "It crosses {paste0(names(dims), ' (', dims, ')')}. Merge levels, or
           add the tables up over a variable."
    ))
  }
  list(dims = dims, values = values, labels = lapply(variables, `[[`, "labels"),
       ages = if (!is.null(stack$age_name)) variables[[1]]$groups)
}

#' Find the finest age groups, and those that each row covers
#' @param stack List from `stack_tables()`.
#' @param given Vector of further ages from `levels`, or `NULL`.
#' @return As `read_variable()`, with the `groups`' `age` and `width`.
#' @noRd
read_age_variable <- function(stack, given) {
  raw <- stack$data[[stack$age_name]]
  labels <- unique(raw[!is.na(raw)])
  first <- match(labels, raw[!is.na(raw)])
  gather <- function(field) {
    unlist(lapply(stack$ages, `[[`, field), use.names = FALSE)[first]
  }
  extra <- if (!is.null(given)) parse_ages(given, open = FALSE)
  age <- round(c(gather("age"), extra$age), 8)
  end <- round(age + c(gather("width"), extra$width), 8)
  bounds <- sort(unique(c(age, end)))
  if (any(end == Inf)) {
    bounds <- end_open_group(bounds, max(age[end == Inf]), age, stack$age_name)
  }
  lower <- bounds[-length(bounds)]
  inside <- Map(function(from, to) which(lower >= from & lower < to), age, end)
  used <- sort(unique(unlist(inside)))
  groups <- new_frame(list(age = lower[used], width = diff(bounds)[used]))
  sets <- c(lapply(inside[seq_along(labels)], match, used), list(seq_along(used)))
  set <- match(raw, labels, nomatch = length(sets))
  list(values = age_midpoints(groups$age, groups$width), groups = groups,
       labels = new_labels(sets, set, length(used)))
}

#' Decide whether an open group reaches beyond the closed groups inside it
#' @param bounds Sorted numeric vector that ends in `Inf`.
#' @param open Number: where the last open group starts.
#' @param starts Numeric vector: where all the groups start.
#' @param name String: the age variable.
#' @return The bounds, without `Inf` if it does not.
#' @noRd
end_open_group <- function(bounds, open, starts, name) {
  last <- bounds[length(bounds) - 1]
  if (last %in% starts || last - open < 5) {
    return(bounds)
  }
  inform_graunt(c(
    "The open age group is taken to end at {last}, like the oldest closed one.",
    i = "If it holds older people, add {.code levels = list({name} = \"{last}+\")}."
  ))
  bounds[-length(bounds)]
}

#' The cells that each row covers
#' @param labels List of the results of `new_labels()`, one for each variable.
#' @param rows Number of rows.
#' @return A list of `start` and `item`, from 0, and each item's `row`, from 1.
#' @noRd
cover_rows <- function(labels, rows = length(labels[[1]]$set)) {
  sizes <- lapply(labels, function(x) as.double(diff(x$start))[x$set + 1L])
  total <- sum(Reduce(`*`, sizes))
  if (total > 5 * cell_limit) {
    stop_graunt("The rows cover {format_count(total)} cells between them, and
                 the limit is {format_count(5 * cell_limit)}. Use fewer rows.")
  }
  cover <- cpp_cover_rows(labels, rows)
  cover$row <- rep.int(seq_len(rows), diff(cover$start))
  cover
}

#' Where cells fall in the table that has only some of the variables
#' @param cells Integer vector, from 0.
#' @param dims Named integer vector: the levels of each variable.
#' @param variables Character vector, in the order of `dims`.
#' @return An integer vector, from 0.
#' @noRd
project_cells <- function(cells, dims, variables) {
  position <- integer(length(cells))
  for (variable in rev(variables)) {
    position <- position * dims[[variable]] + cell_levels(cells, dims, variable)
  }
  position
}

#' The level of one variable in some cells, from 0
#' @inheritParams project_cells
#' @param variable String.
#' @noRd
cell_levels <- function(cells, dims, variable) {
  before <- dims[seq_len(match(variable, names(dims)) - 1)]
  cells %/% as.integer(prod(before)) %% dims[[variable]]
}

#' The values of some variables in every cell of a table
#' @param values Named list: the values of all its variables.
#' @param variables Character vector.
#' @return A data frame.
#' @noRd
cell_values <- function(values, variables = names(values)) {
  dims <- lengths(values)
  each <- cumprod(c(1, dims))
  columns <- lapply(match(variables, names(dims)), function(i) {
    rep(values[[i]], each = each[i], length.out = prod(dims))
  })
  new_frame(rlang::set_names(columns, variables), prod(dims))
}

#' Refuse rows of one table that count the same people
#' @param cover List from `cover_rows()`.
#' @param stack List from `stack_tables()`.
#' @noRd
check_overlaps <- function(cover, stack) {
  second <- anyDuplicated(cover$item)
  if (second == 0) {
    return(invisible())
  }
  rows <- cover$row[c(match(cover$item[second], cover$item), second)]
  labels <- Filter(function(x) !is.na(x[rows[1]]),
                   stack$data[names(stack$columns)])
  stop_graunt(c(
    "Rows {stack$row[rows[1]]} and {stack$row[rows[2]]} of table
     {.val {stack$names[stack$table[rows[1]]]}} overlap, so they would count
     the same people twice.",
    x = if (length(labels) > 0) "They are
      {paste(describe_groups(labels, rows), collapse = ' and ')}.",
    i = "Remove totals and repeats. If a numeric column tells the rows apart,
         name it in the formula or in {.arg levels}."
  ))
}

#' The fixed margin that each row belongs to
#' @param stack List from `stack_tables()`.
#' @param layout List from `full_table()`.
#' @return An integer vector, from 0; empty when nothing is fixed.
#' @noRd
fixed_margins <- function(stack, layout) {
  if (is.null(stack$fixed)) {
    return(integer())
  }
  group_ids(lapply(layout$labels[stack$fixed], `[[`, "set")) - 1L
}

#' The total of each fixed margin
#' @param counts List with each row's `observed` count and `margin`.
#' @noRd
margin_totals <- function(counts) {
  if (length(counts$margin) == 0) {
    return(numeric())
  }
  sum_by(counts$observed, counts$margin + 1L)
}
