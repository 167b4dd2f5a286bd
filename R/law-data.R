# The data of a law or a relation: counts by age group, or individual records.

#' Read counts or records
#' @inheritParams read_cells
#' @return As `read_cells()`. Records also have each person's `entry`.
#' @noRd
read_lives <- function(arguments, also = character()) {
  check_formula(arguments$formula, two_sided = TRUE)
  left <- arguments$formula[[2]]
  data <- check_data(arguments$data, "data")
  stored <- is.name(left) && inherits(data[[as.character(left)]], "Surv")
  if (!rlang::is_call(left, "Surv") && !stored) {
    return(read_cells(arguments, also))
  }
  by <- by_columns(arguments$data, arguments$by)
  where <- function(i) paste0("row ", i, in_group(data[by], i))
  check_right_side(arguments$formula, data, character(), where)
  times <- read_surv(left, data, environment(arguments$formula))
  entry <- check_amounts(times$entry, "entry", where, oldest_age)
  exit <- check_amounts(times$exit, "exit", where, oldest_age)
  if (any(exit < entry)) {
    stop_graunt("The age at exit is below the age at entry in {place}.",
                place = where(which(exit < entry)[1]))
  }
  died <- times$died
  # As in the survival package, 1 and 2 stand for 0 and 1.
  died <- if (is.numeric(died) && all(died %in% 1:2) && any(died == 2)) died - 1 else died
  if (is.factor(died) || !all(died %in% 0:1)) {
    stop_graunt("Whether someone died must be 0 or 1, or TRUE or FALSE; see {place}.",
                place = where(c(which(!died %in% 0:1), 1)[1]))
  }
  list(data = data, by = by, age_name = "age", deaths = as.double(died), entry = entry,
       exposure = exit - entry, missing = logical(nrow(data)))
}

#' The parts of a `Surv()` response, found without the survival package
#' @param left A call to `Surv()`, or the name of such a column.
#' @param data Data frame.
#' @param env Environment of the formula.
#' @return A list of `entry`, `exit` and `died`.
#' @noRd
read_surv <- function(left, data, env) {
  if (is.name(left)) {
    column <- data[[as.character(left)]]
    known <- attr(column, "type") %in% c("right", "counting")
    parts <- lapply(seq_len(ncol(column)), function(j) unclass(column)[, j])
  } else {
    given <- as.list(match.call(function(time, time2, event, ...) NULL, left))[-1]
    known <- all(names(given) %in% c("time", "time2", "event"))
    parts <- lapply(given, function(x) evaluate_choice(data, rlang::new_quosure(x, env), "formula"))
  }
  if (!known || !length(parts) %in% 2:3 || !all(lengths(parts) %in% c(1, nrow(data))) ||
        any(vapply(parts, is.character, NA))) {
    stop_graunt("Records are {.code Surv(entry, exit, died)}: columns of the two ages, and whether
                 each person died.")
  }
  parts <- lapply(c(if (length(parts) == 2) 0, parts), rep, length.out = nrow(data))
  rlang::set_names(parts, c("entry", "exit", "died"))
}

#' The ages and counts of one group, checked
#' @param cells List from `read_lives()`.
#' @param likelihood String.
#' @param known List of the columns of `counts`, and of the model's `variables`.
#' @return A list of each row's `age`, `width`, `deaths` and `size`, and the
#'   `sampling`: `"poisson"`, `"binomial"` or `"records"`.
#' @noRd
read_spans <- function(cells, likelihood, known) {
  if (sum(cells$deaths) == 0) {
    stop_graunt("There are no deaths, so there is nothing to estimate.")
  }
  if (!is.null(cells$entry)) {
    return(list(age = cells$entry, width = cells$exposure, deaths = cells$deaths,
                size = cells$exposure, sampling = "records"))
  }
  warn_missing_cells(cells)
  data <- cells$data
  if (is.null(cells$age_name)) {
    stop_no_column(data, "age", "age")
  }
  ages <- read_age_column(data, data[[cells$age_name]], function(i) paste("row", i))
  ages <- settle_model_widths(ages, data[setdiff(names(data), known$counts)], cells$age_name,
                              known$variables)
  size <- cells$exposure + if (likelihood == "binomial") cells$deaths / 2 else 0
  if (likelihood == "binomial" && any(cells$deaths > size)) {
    stop_graunt(c("Age {ages$age[cells$deaths > size][1]} has more deaths than lives, which are the
                   exposure plus half the deaths.", i = "Use the Poisson likelihood."))
  }
  c(ages, list(deaths = cells$deaths, size = size, sampling = likelihood))
}

#' Give bare ages their widths, and check that the rows do not count people twice
#' @param ages List of `age` and `width`.
#' @param labels Data frame of the columns other than the counts.
#' @param age_name String.
#' @param variables Character vector: the model's covariates.
#' @noRd
settle_model_widths <- function(ages, labels, age_name, variables) {
  size <- length(ages$age)
  bare <- is.na(ages$width)
  ages$width <- fill_widths(ages$age, ages$width, rep.int(1L, size), open = FALSE)
  # One row for each age, in order and evenly spaced, is by far the commonest case.
  if (length(variables) == 0 && all(ages$width == ages$width[1]) &&
        all(ages$age[-1] == ages$age[-size] + ages$width[1])) {
    return(ages)
  }
  others <- if (anyDuplicated(ages$age)) telling_columns(labels, c(age_name, variables), size)
  if (length(others) > 0) {
    inform_graunt(c("Rows that differ in {.field {others}} are fitted by one curve.",
                    i = "For a curve each, use {.arg by}."))
  }
  strata <- find_groups(labels, c(variables, others))
  rows <- if (nrow(strata$keys) == 1 && !is.unsorted(ages$age, strictly = TRUE)) seq_len(size) else
    first_rows(group_ids(list(strata$id, ages$age, ages$width)))
  check_age_sequence(ages$age[rows], ages$width[rows], strata$id[rows], strata$keys, TRUE)
  note_skipped_ages(ages$age[rows], ages$width[rows], bare[rows],
                    function(i) in_group(strata$keys, strata$id[rows[i]]))
  ages
}

#' Count records' deaths and exposure by age group
#' @param spans List from `read_spans()`, of records.
#' @param step Number: the width of the groups.
#' @param series Integer vector: a series for each record.
#' @return A data frame of `series`, `age`, `width`, `deaths` and `size`.
#' @noRd
tabulate_records <- function(spans, step, series = 1L) {
  exit <- spans$age + spans$width
  bins <- floor(max(exit) / step) + 1
  series <- rep_len(series, length(exit))
  total <- function(x, bin) {
    matrix(sum_by(x, (series - 1L) * bins + bin + 1, bins * max(series)), bins)
  }
  # Years lived in each group by those who would live from birth to `age`.
  lived <- function(age) {
    bin <- age %/% step
    stopping <- total(rep(1, length(age)), bin)
    total(age - bin * step, bin) +
      step * (rep(colSums(stopping), each = bins) - matrix(apply(stopping, 2, cumsum), bins))
  }
  size <- lived(exit) - lived(spans$age)
  deaths <- total(spans$deaths, pmax(0, ceiling(exit / step) - 1))
  cells <- list(series = c(col(size)), age = step * (c(row(size)) - 1),
                width = rep(step, length(size)), deaths = c(deaths), size = c(size))
  take_rows(cells, which(size > 1e-7))
}
