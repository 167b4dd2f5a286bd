# From rows of units to a lattice of cells: every age in every year, with age running fastest.
# Exempt years stand last, where no smoother reaches them.

#' Read the rows of a latent model
#' @inheritParams check_latent_arguments
#' @return As `read_cells()`, with the `unit_name`. For a `paired` response, the exposure is
#'   the lives.
#' @noRd
read_unit_cells <- function(arguments, paired) {
  data <- check_data(arguments$data, "data")
  if (nrow(data) > 5e6) {
    stop_graunt("{.arg data} has {format_count(nrow(data))} rows, and the limit is 5 million.")
  }
  formula <- arguments$formula
  names <- all.vars(formula[[3]])
  if (length(names) > 2 || "." %in% names ||
        !all(all.names(formula[[3]]) %in% c(names, "+", "*", ":"))) {
    stop_graunt(c("The right of the formula must be {.code age + year}, one column, or 1.",
                  i = "For separate fits, as for each sex, use {.arg by}."))
  }
  if (paired) {
    arguments$exposure <- rlang::new_quosure(call("+", formula[[2]][[2]], formula[[2]][[3]]),
                                             environment(formula))
    evaluate_response(formula, data, "`data`", function(i) paste("row", i), allow_na = TRUE)
    arguments$formula[[2]] <- formula[[2]][[2]]
  }
  unit_name <- unit_column(data, arguments$unit, c(names, by_columns(arguments$data, arguments$by)))
  cells <- read_cells(arguments, also = unit_name)
  c(cells, list(unit_name = unlist(lapply(unit_name, find_column, data = cells$data)),
                paired = paired))
}

#' The column that names the units
#' @param data Data frame.
#' @param choice Quosure of the argument.
#' @param taken Character vector: the columns of the formula and of `by`.
#' @return A string, or `NULL` if the rows of one cell need no names.
#' @noRd
unit_column <- function(data, choice, taken) {
  free <- names(data)[!tolower(names(data)) %in% tolower(taken)]
  usual <- match(c("unit", "country", "region", "state", "county"), tolower(free), 0)
  name <- if (is_given(choice)) group_columns(data, choice, "unit") else free[usual]
  if (length(name) > 1 && !is_given(choice)) {
    name <- name[lengths(lapply(data[name], unique)) > 1]
  }
  if (length(name) == 1 && name %in% free) {
    return(name)
  }
  others <- data[free[tolower(free) %in% c("age", "year", "sex")]]
  if (is_given(choice) || length(c(name, taken)) > 0 || max(group_ids(others, nrow(data))) > 1) {
    stop_graunt(c("{.arg unit} must name the one column of countries or regions.",
                  i = "Choose from {.field {free}}."))
  }
  NULL
}

#' Place each row in its cell and unit
#' @inheritParams fit_units
#' @return A list of the two `axes`; the data frame of the `cells` that have rows, and where in
#'   the lattice they are `shown` from; the `units`; and each row's `cell`, `unit`, `size` and
#'   lives or exposure `at_risk`.
#' @noRd
lay_out_units <- function(cells, arguments) {
  data <- cells$data
  names <- intersect(all.vars(arguments$formula[[3]]), names(data))
  age_name <- if (any(cells$age_name %in% names)) cells$age_name else
    utils::head(grep("(^|[^a-z])age", names, ignore.case = TRUE, value = TRUE), 1)
  others <- setdiff(names, age_name)
  if (length(names) < length(all.vars(arguments$formula[[3]])) || length(others) > 1) {
    stop_graunt("The formula takes a column of ages and one of times. Name the first in
                 {.arg age}.")
  }
  axes <- list(age = age_axis(data, age_name), year = year_axis(data, others, arguments$exempt))
  sizes <- vapply(axes, function(axis) length(axis$position), 0)
  if (max(sizes) > 500 || prod(sizes) > 5e4) {
    stop_graunt("There are {sizes[1]} ages by {sizes[2]} years. The limit is 500 of either, and
                 50,000 cells.")
  }
  cell <- axes$age$level + as.integer(sizes[1]) * (axes$year$level - 1L)
  units <- read_units(cells, cell, names)
  note_uneven_ends(axes$age, units$id)
  first <- which(!duplicated(cell))
  first <- first[order(axes$year$position[axes$year$level[first]], axes$age$level[first])]
  lives <- function(exposure) {
    if (arguments$family == "binomial" && !cells$paired) exposure + cells$deaths / 2 else exposure
  }
  size <- lives(cells$exposure)
  if (arguments$family == "binomial" && any(cells$deaths > size)) {
    place <- in_group(data[c(cells$unit_name, names)], which.max(cells$deaths > size))
    stop_graunt(c("There are more deaths than lives{place}. The lives are the exposure plus half
                   the deaths.",
                  i = "Use the Poisson family."), place = place)
  }
  list(axes = lapply(axes, function(axis) axis[names(axis) != "level"]),
       cells = take_rows(data[c(age_name, others)], first), shown = cell[first], units = units$keys,
       cell = cell, unit = units$id, size = size, at_risk = lives(cells$at_risk),
       age_name = if (length(age_name) > 0) age_name)
}

#' Number the units, each of which has at most one row in a cell
#' @inheritParams fit_units
#' @param cell Integer vector.
#' @param names Character vector: the columns of the cells.
#' @return As `find_groups()`.
#' @noRd
read_units <- function(cells, cell, names) {
  data <- cells$data
  name <- cells$unit_name
  if (any(cells$deaths > 0) && anyNA(data[name])) {
    stop_graunt("{.field {name}} is missing in row {which(is.na(data[[name]]))[1]}.")
  }
  units <- if (is.null(name)) list(id = seq_along(cell),
                                   keys = new_frame(list(), length(cell))) else
    find_groups(data, name)
  check_no_totals(units$keys)
  place <- group_ids(list(cell, units$id))
  if (max(place) < length(place)) {
    repeated <- anyDuplicated(place)
    counts <- vapply(data, function(x) identical(as.vector(x) == cells$deaths, place > 0), NA)
    stop_repeated(data[!counts & tolower(names(data)) != "exposure"],
                  which(place == place[repeated]), describe_groups(data[c(name, names)], repeated),
                  "Use `by` for separate fits, or add the rows up. Age and year can go in the
                   formula.")
  }
  if (sum(cells$deaths) == 0) {
    stop_graunt("There are no deaths, so there is nothing to estimate.")
  }
  if (sum(sum_by(cells$exposure, units$id) > 0) < 2) {
    stop_graunt("A distribution across units needs at least two of them.")
  }
  units
}

#' The ages of the lattice, or its years
#' @param data Data frame.
#' @param name Character vector: the column, if there is one.
#' @return A list of the `name`; each row's `level`; the levels' `position`; and the gaps between
#'   them, in `steps` for the kernel and in `distances` for graduation. Ages also have a `width`.
#' @noRd
age_axis <- function(data, name) {
  if (length(name) == 0) {
    return(year_axis(data, name, NULL))
  }
  ages <- read_age_column(data, data[[name]], function(i) paste("row", i))
  level <- group_ids(if (all(is.na(ages$width))) ages["age"] else ages)
  ages <- take_rows(ages, first_rows(level))
  one <- rep(1L, nrow(ages))
  width <- fill_widths(ages$age, ages$width, one, open = FALSE)
  if (any(diff(ages$age) < width[-nrow(ages)] - age_tolerance)) {
    pair <- which.max(diff(ages$age) < width[-nrow(ages)] - age_tolerance) + 0:1
    stop_graunt(c("Ages {labels} overlap; see rows {rows}.",
                  i = "Give every unit the same age groups, and remove subtotals."),
                labels = format_ages(ages$age, width)[pair], rows = match(pair, level))
  }
  distances <- relative_gaps(age_midpoints(ages$age, width))
  # Infants' mortality is no continuation of children's.
  distances[ages$age[-1] <= 1] <- Inf
  list(name = name, level = level, position = ages$age, width = width, bare = anyNA(ages$width),
       steps = pmax(1, diff(age_midpoints(ages$age, width))), distances = distances)
}

#' @rdname age_axis
#' @param exempt The user's argument.
#' @noRd
year_axis <- function(data, name, exempt) {
  if (length(name) == 0 && length(exempt) > 0) {
    stop_graunt("{.arg exempt} lists years, and the formula has none.")
  }
  time <- if (length(name) == 0) numeric(nrow(data)) else read_times(data[[name]], name)
  times <- sort(unique(time))
  apart <- if (length(exempt) > 0) unique(read_times(exempt, "exempt"))
  if (!all(apart %in% times)) {
    stop_graunt("{.arg exempt} has {list_some(setdiff(apart, times))}, and {.field {name}}
                 does not.")
  }
  linked <- setdiff(times, apart)
  cut <- function(gaps) c(gaps, rep(Inf, length(times) - 1 - length(gaps)))
  position <- c(linked, sort(apart))
  list(name = name, level = match(time, position), position = position, exempt = apart,
       steps = cut(pmax(1, diff(linked))), distances = cut(relative_gaps(linked)))
}

#' Read years, dates, or periods such as `"1970-1974"`, which stand for their first year
#' @param x Vector.
#' @param name String: what to call it.
#' @noRd
read_times <- function(x, name) {
  if (!is.atomic(x)) {
    stop_graunt("{.field {name}} must hold years, not {describe_value(x)}.")
  }
  date <- if (inherits(x, "Date")) as.POSIXlt(x)
  time <- if (is.numeric(x)) as.double(x) else if (!is.null(date))
    1900 + date$year + date$mon / 12 + (date$mday - 1) / 372 else
    suppressWarnings(as.double(sub("^\\s*(\\d{4})\\D+\\d{2,4}\\s*$", "\\1", x)))
  if (!all(is.finite(time)) || !is.numeric(x) && length(unique(time)) < length(unique(x))) {
    stop_graunt(c("{.field {name}} must hold years, or periods that start in different years.",
                  i = "For a separate fit of each value, use {.arg by}."))
  }
  time
}

#' The gaps between points, in units of the usual gap
#' @param position Sorted numeric vector.
#' @noRd
relative_gaps <- function(position) {
  diff(position) / stats::median(diff(position))
}

#' Point out units whose last bare age may be an open group that the others divide
#' @param axis List from `age_axis()`.
#' @param unit Integer vector.
#' @noRd
note_uneven_ends <- function(axis, unit) {
  if (isTRUE(axis$bare)) {
    sorted <- order(axis$level, method = "radix")
    last <- replace(integer(max(unit)), unit[sorted], axis$level[sorted])
    early <- axis$position[min(last)]
    if (min(last) < max(last) && early %% 5 == 0) {
      inform_graunt(c("Some units end at age {early}, which is compared with the others' own.",
                      i = "If it is an open group, join the others' older ages to match."))
    }
  }
}

#' The counts as the compiled code takes them
#' @param fit A fit from `fit_latent()`.
#' @param times Numeric vector: how often each unit counts.
#' @noRd
latent_counts <- function(fit, times = rep(1, nrow(fit$units))) {
  weight <- as.double(times)[fit$unit]
  rows <- which(fit$size > 0 & weight > 0)
  rows <- rows[order(fit$cell[rows], fit$unit[rows], method = "radix")]
  c(stack_counts(fit, fit$cell[rows], fit$observed[rows], fit$size[rows], weight[rows]),
    list(rows = rows))
}

#' @rdname latent_counts
#' @param cell,deaths,size,weight Vectors, sorted by the cell.
#' @noRd
stack_counts <- function(fit, cell, deaths, size, weight) {
  cells <- length(fit$axes$age$position) * length(fit$axes$year$position)
  list(binomial = fit$family == "binomial", start = c(0L, cumsum(tabulate(cell, cells))),
       deaths = deaths, size = size, weight = weight)
}

#' The levels of the axes that some cells of the lattice have
#' @inheritParams latent_counts
#' @param cell Integer vector.
#' @noRd
lattice_levels <- function(fit, cell = fit$shown) {
  ages <- length(fit$axes$age$position)
  list(age = (cell - 1L) %% ages + 1L, year = (cell - 1L) %/% ages + 1L)
}

#' The level of an axis that each row of `newdata` asks for
#' @param axis List from `age_axis()` or `year_axis()`.
#' @param newdata Data frame.
#' @return An integer vector, or `NULL` if the fit has that axis and `newdata` lacks it.
#' @noRd
match_axis <- function(axis, newdata) {
  if (length(axis$name) == 0) {
    return(rep(1L, nrow(newdata)))
  }
  column <- find_column(newdata, axis$name)
  if (is.null(column)) {
    return(NULL)
  }
  values <- newdata[[column]]
  level <- if (is.null(axis$width)) match(read_times(values, column), axis$position) else
    match_age_groups(read_ages(values, column), axis)
  if (anyNA(level)) {
    stop_graunt("The fit has no {axis$name} {values[is.na(level)][1]}.")
  }
  level
}

#' The age group that holds each bare age, or that has each label
#' @param ages List from `read_ages()`.
#' @inheritParams match_axis
#' @noRd
match_age_groups <- function(ages, axis) {
  level <- findInterval(ages$age + age_tolerance, axis$position)
  level[level == 0] <- NA
  end <- ages$age + ifelse(is.na(ages$width), 2 * age_tolerance, ages$width)
  replace(level, which(end > (axis$position + axis$width)[level] + age_tolerance), NA)
}
