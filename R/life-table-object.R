life_columns <- c("age", "width", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")

#' Compute life tables from their schedules
#' @param schedules List from `new_schedules()`.
#' @param radix,level Numbers, as in `life_table()`.
#' @param notes Character vector: assumptions for `print()` to repeat.
#' @noRd
new_life_table <- function(schedules, radix, level, notes = character()) {
  local_progress("Building life tables")
  check_number(radix, "radix", 0, Inf, strict = TRUE)
  z <- check_level(level)
  built <- cpp_life_tables(schedules, radix, z, thread_count())
  notes <- c(report_endings(built, schedules$keys), notes)
  rows <- c(built$columns,
            list(table = rep.int(seq_along(built$size), built$size)))
  if (!all(is.na(schedules$open_at)) || !is.null(schedules$shown)) {
    rows <- gather_rows(rows, schedules$open_at, schedules$shown)
  }
  note_long_lives(rows, schedules$keys, built$ending)
  columns <- rows[c(life_columns, if (schedules$has_error) c("ex_lower", "ex_upper"))]
  source <- list(format_version = format_version, schedules = schedules,
                 rows = rows[c("table", life_columns)], level = level,
                 notes = notes)
  new_result(bind_keys(schedules$keys, rows$table, columns), "life_table", graunt_source = source)
}

#' Show runs of rows as single age groups
#' @param rows List of the kernel's columns, and `table`.
#' @param open_at,shown As in `new_schedules()`.
#' @noRd
gather_rows <- function(rows, open_at, shown) {
  inside <- rows$age > open_at[rows$table] + age_tolerance
  if (!is.null(shown)) {
    start <- shown[pmax(1, findInterval(rows$age + age_tolerance, shown))]
    inside <- rows$age > start + age_tolerance & start < max(shown)
  }
  run <- cumsum(!inside %in% TRUE)
  gathered <- lapply(rows, `[`, first_rows(run))
  wide <- which(tabulate(run) > 1)
  total <- function(name) sum_by(rows[[name]], run)[wide]
  width <- total("width")
  lx <- gathered$lx[wide]
  dx <- ifelse(width == Inf, lx, total("dx"))
  lived <- sum_by(rows$dx * (rows$ax + rows$age - gathered$age[run]), run)[wide]
  columns <- list(width = width, dx = dx, Lx = total("Lx"), mx = dx / total("Lx"), qx = dx / lx,
                  ax = ifelse(dx > 0, lived / dx, width / 2))
  gathered[names(columns)] <- Map(replace, gathered[names(columns)], list(wide), columns)
  gathered
}

#' An interval for a value that lies between 0 and a bound
#'
#' It is symmetric in log(value / (bound - value)), or in log(value) when there
#' is no bound, so that it stays within what is possible.
#' @param value,se,bound Numeric vectors.
#' @param z Number: the normal quantile.
#' @return A list of `lower` and `upper`.
#' @noRd
bounded_interval <- function(value, se, z, bound = Inf) {
  used <- pmin(value / bound, 1)
  spread <- z * se / (value * (1 - used))
  spread[which(se == 0 | used == 1 & !is.na(se))] <- 0
  list(lower = value / (used + (1 - used) * exp(spread)),
       upper = value / (used + (1 - used) * exp(-spread)))
}

#' What a life table remembers of how it was built
#' @param x Any data frame.
#' @return A list, or `NULL`.
#' @noRd
table_source <- function(x) {
  source <- attr(x, "graunt_source", exact = TRUE)
  if (!is.null(source)) check_format(source)
}

#' The group columns that a life table still has
#' @param x Any data frame.
#' @noRd
table_keys <- function(x) {
  intersect(names(table_source(x)$schedules$keys), names(x))
}

#' @export
needed_columns.graunt_life_table <- function(x) { # nolint: object_name.
  life_columns
}

#' Print a life table
#'
#' Shows what the table was built from, its rounded columns, and what was
#' assumed. `age` and `width` are shown as one label. The table itself keeps
#' full precision.
#'
#' @param x A life table.
#' @param n Number: the most rows to show. Use `Inf` for all.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @examples
#' table <- life_table(data.frame(age = 60:100, mx = 0.01 * 1.1^(0:40)))
#' print(table, n = 6)
#' @export
print.graunt_life_table <- function(x, n = 24, ...) {
  check_number(n, "n", 1)
  source <- table_source(x)
  if (is.null(source) || nrow(x) == 0) {
    print(new_frame(as.list(x), nrow(x)))
    return(invisible(x))
  }
  keys <- table_keys(x)
  count <- nrow(find_groups(x, keys)$keys)
  say(if (count == 1) "Life table" else paste(format_count(count), "life tables"),
      " from ", source$schedules$origin,
      if ("ex_lower" %in% names(x)) c(", with ", 100 * source$level,
                                      "% intervals for ex"))
  if (count == 1 && length(keys) > 0) {
    say(describe_groups(as.list(x)[keys], 1))
  }
  shown <- seq_len(nrow(x))
  if (nrow(x) > n) {
    shown <- c(utils::head(shown, ceiling(n / 2)), utils::tail(shown, n %/% 2))
  }
  columns <- as.list(x)[setdiff(names(x), if (count == 1) keys)]
  rows <- take_rows(columns, shown)
  if (is.numeric(rows[["age"]]) && is.numeric(rows[["width"]])) {
    rows$age <- format_ages(rows$age, rows$width)
    rows$width <- NULL
  }
  text <- format_life_rows(rows, shown)
  spare <- spare_columns(text)
  print(text[setdiff(names(text), spare)], row.names = FALSE)
  hidden <- c(if (nrow(x) > n) paste(format_count(nrow(x) - length(shown)), "rows"),
              spare)
  if (length(hidden) > 0) {
    say("Not shown: ", toString(hidden), ". See as.data.frame(x).")
  }
  lapply(source$notes, say)
  invisible(x)
}

#' Round the columns of a life table for printing
#' @param rows Data frame.
#' @param positions Integer vector: where its rows stand in the whole table.
#' @return A data frame of text, with dots where rows were skipped.
#' @noRd
format_life_rows <- function(rows, positions) {
  small <- isTRUE(max(0, rows$lx, na.rm = TRUE) < 1000)
  digits <- c(mx = 5, qx = 5, ax = 2, ex = 2, ex_lower = 2, ex_upper = 2,
              c(lx = 0, dx = 0, Lx = 0, Tx = 0) + if (small) 4 else 0)
  text <- Map(function(column, name) {
    if (name %in% names(digits) && is.numeric(column)) {
      formatC(column, format = "f", digits = digits[[name]])
    } else {
      format(column)
    }
  }, rows, names(rows))
  names(text) <- sub("^ex_(lower|upper)$", "\\1", names(text))
  skip <- which(diff(positions) > 1)
  new_frame(if (length(skip) > 0) lapply(text, append, "...", skip) else text)
}

#' The columns to leave out so that a printed table fits the console
#' @param text Data frame of text.
#' @noRd
spare_columns <- function(text) {
  widths <- 1 + mapply(function(x, name) max(nchar(c(x, name), "width")), text,
                       names(text))
  spare <- intersect(c("Tx", "Lx", "dx", "ax"), names(text))
  before <- sum(widths) - cumsum(widths[spare]) + widths[spare]
  spare[before >= getOption("width")]
}
