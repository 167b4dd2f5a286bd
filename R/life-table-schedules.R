# Schedules are what the compiled kernel takes: the rates of many tables,
# stacked, with all that is known of their error. A life table keeps its
# schedules, so that later questions about it can have intervals.

#' Stack the schedules of some tables
#' @param keys Data frame with a row for each table.
#' @param rows List of `group`, `age` and `width`, sorted, and perhaps `ax`.
#' @param rate Numeric vector; `NaN` where it is unknown.
#' @param origin String: what the tables are built from, for `print()`.
#' @param force Flag: whether the rates of closed groups are mean forces of
#'   mortality, not central rates.
#' @param exposure Numeric vector, when the rates come from Poisson counts.
#' @param loadings Matrix whose product with its transpose is the covariance
#'   of the rates, when they come from a fit.
#' @param sex Integer vector: each table's code from `sex_codes()`.
#' @param smooth_from Numeric vector: for each table, the age from which
#'   Kannisto's curve is used, or `NA`.
#' @param open_at Numeric vector: for each table, the age from which its rows
#'   are shown as one open group, or `NA`.
#' @param shown Numeric vector: bounds between which every table's rows are shown
#'   as one, or `NULL`.
#' @noRd
new_schedules <- function(keys, rows, rate, origin, force = FALSE,
                          exposure = NULL, loadings = NULL, sex = 0L,
                          smooth_from = NA, open_at = NA, shown = NULL) {
  count <- nrow(keys)
  list(
    keys = keys,
    origin = origin,
    start = c(0L, cumsum(tabulate(rows$group, count))),
    age = rows$age,
    width = rows$width,
    rate = rate,
    force = force,
    ax = as.double(rows$ax),
    exposure = as.double(exposure),
    loadings = loadings %||% matrix(0, length(rate), 0),
    has_error = !is.null(exposure) || !is.null(loadings),
    sex = rep_len(replace(sex, is.na(sex), 0L), count),
    smooth_from = rep_len(as.double(smooth_from), count),
    open_at = rep_len(as.double(open_at), count),
    shown = shown
  )
}

#' Turn checked rows into schedules
#' @param input List from `life_table_rows()`.
#' @param close String: the closure.
#' @noRd
schedules_from_rows <- function(input, close) {
  rows <- input$rows
  where <- function(i) {
    paste0("age ", format_ages(rows$age[i], rows$width[i]),
           in_group(input$keys, rows$group[i]))
  }
  check_ax(rows, where)
  open_at <- rep(NA_real_, nrow(input$keys))
  if (input$kind == "qx") {
    # Survivors of a last bare age show that its qx is for a closed group.
    last <- rows$bare & rows$width == Inf & rows$qx < 1 & !is.na(rows$qx)
    open_at[rows$group[last]] <- rows$age[last]
    rows$width <- fill_widths(rows$age, replace(rows$width, last, NA),
                              rows$group, open = FALSE)
  }
  rate <- switch(input$kind,
    counts = rows$deaths / rows$exposure,
    mx = rows$mx,
    qx = force_from_qx(rows, where),
    lx = force_from_lx(rows, where)
  )
  force <- input$kind %in% c("qx", "lx")
  if (force) {
    open <- rows$width == Inf
    rate[open] <- 1 / (rows$ax[open] %||% NA)
  }
  if (input$kind == "counts") {
    if (anyNA(rate)) {
      rows$exposure[is.na(rate) & rows$exposure > 0] <- NA
      open_at <- last_exposed_age(rows, close)
    }
  }
  sex <- rows$sex[first_rows(rows$group)]
  if (!isTRUE(min(rows$sex) == max(rows$sex))) {
    sex[sum_by(rows$sex != sex[rows$group], rows$group) > 0] <- 0L
  }
  new_schedules(
    input$keys, rows, rate,
    origin = if (input$kind == "counts") "deaths and exposure" else input$kind,
    force = force, exposure = rows$exposure, sex = sex, open_at = open_at,
    smooth_from = if (close == "kannisto") kannisto_start(input) else NA
  )
}

#' Refuse an `ax` that lies outside its age group
#' @param rows Data frame with `width`, and perhaps `ax`.
#' @param where Function that says where a row is, given its number.
#' @noRd
check_ax <- function(rows, where) {
  if (is.null(rows$ax)) {
    return(invisible())
  }
  open <- rows$width == Inf & is.null(rows$deaths) & is.null(rows$mx)
  bad <- which(rows$ax > rows$width | (open & rows$ax %in% c(0, Inf)))
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.field ax} is {rows$ax[bad[1]]} at {where(bad[1])}.",
      i = "It counts the years lived within the group by those who die there."
    ))
  }
}

#' The mean force of mortality in each closed group
#' @param rows Data frame with `group`, `width`, and `qx` or `lx`.
#' @param where Function that says where a row is, given its number.
#' @noRd
force_from_qx <- function(rows, where) {
  bad <- which(rows$width == Inf & rows$qx < 1)
  if (length(bad) > 0) {
    stop_graunt(c(
      "{.field qx} is {rows$qx[bad[1]]} at {where(bad[1])}, but everyone in an
       open group dies in it.",
      i = "Set it to 1, or give the group an upper age."
    ))
  }
  -log1p(-rows$qx) / rows$width
}

#' @rdname force_from_qx
#' @noRd
force_from_lx <- function(rows, where) {
  following <- c(rows$lx[-1], NA)
  following[ends_group(rows$group)] <- NA
  bad <- which(following > rows$lx)
  if (length(bad) > 0) {
    stop_graunt("{.field lx} rises after {where(bad[1])}, but survivors can
                 only become fewer.")
  }
  -log1p((following - rows$lx) / rows$lx) / rows$width
}

#' Where a table closes when its open group is empty
#' @param rows Data frame of counts, sorted by `group` and `age`.
#' @param close String: the closure.
#' @return For each group, the last age with exposure, or `NA`.
#' @noRd
last_exposed_age <- function(rows, close) {
  age <- rep(NA_real_, max(rows$group))
  emptied <- rows$group[rows$width == Inf & rows$exposure %in% 0]
  if (close == "constant" && length(emptied) > 0) {
    exposed <- which(rows$exposure > 0 & rows$group %in% emptied)
    age[rows$group[exposed]] <- rows$age[exposed]
  }
  age
}

latest_kannisto_start <- 95

#' The age from which the Human Mortality Database would smooth each table
#' @param input List from `life_table_rows()`.
#' @noRd
kannisto_start <- function(input) {
  rows <- input$rows
  others <- setdiff(names(input$keys), input$sex_columns)
  population <- find_groups(input$keys, others)$id
  few <- which(rows$age >= 80 & rows$age < latest_kannisto_start &
                 rows$deaths <= 100)
  few <- few[order(rows$age[few], decreasing = TRUE)]
  start <- rep(latest_kannisto_start, max(population))
  start[population[rows$group[few]]] <- rows$age[few]
  start[population]
}
