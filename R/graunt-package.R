#' graunt: life tables with intervals from small, scattered or incomplete data
#'
#' Every method takes a long data frame and ends in the same [life_table()].
#' Start with `vignette("graunt")`.
#'
#' @section Columns:
#' An argument such as `age`, `deaths` or `exposure` defaults to the column of
#' that name, in any letter case. A bare name (`exposure = pop`) or a string
#' picks another column, an expression (`exposure = pop * 5`) computes one, and
#' `NULL` ignores the default. The order of the rows never matters. Counts may
#' be fractional or zero. Rates are per person-year. The `StMoMoData` and `demogdata` objects of
#' other packages serve as data frames, with the columns `year`, `sex`, `age`, `deaths` and
#' `exposure`.
#'
#' @section Ages:
#' Numbers are the lower bounds of age groups, and a `width` column is used
#' when there is one. Labels such as `"1-4"` work too: see [parse_ages()].
#' Without labels or widths, a life table treats the last group as open, and a
#' model treats it as being as wide as the one before. Rows whose age is `NA`, and that have no
#' exposure or no `width`, are of unknown age: only crude rates count them.
#'
#' @section Groups:
#' `by = ~ country + year` repeats the work for each group, and so do dplyr's
#' groups. Results have the group columns first.
#'
#' @section Conditions:
#' Errors, warnings and messages inherit from `graunt_error`, `graunt_warning`
#' and `graunt_message`.
#'
#' @section Threads and clusters:
#' `options(graunt.threads = )` sets the number of threads, which is 2 by default. Fits by group and
#' bootstrap replicates run on your `future` plan, if you set one. Results are the same on any
#' number of threads or workers. See `vignette("performance")`.
#'
#' @section Saved objects:
#' Fits and life tables are plain R objects for [saveRDS()]. Each records its
#' format version, so that later releases can open it.
#'
#' @examples
#' table <- life_table(subset(sweden, year >= 2019), by = ~ year + sex)
#' life_expectancy(table, at = 65)
#' @keywords internal
#' @useDynLib graunt, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom rlang %||% .data
"_PACKAGE"

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

# Raise this when the layout of a saved object changes, and migrate the older
# layouts in check_format().
format_version <- 1L

#' Refuse an object that a later release saved
#' @param x A list with an element `format_version`.
#' @return `x`.
#' @noRd
check_format <- function(x) {
  if (!isTRUE(x$format_version <= format_version)) {
    stop_graunt(c(
      "This object is in a format that this version of graunt cannot read.",
      i = "Update graunt."
    ))
  }
  x
}

#' The number of threads that compiled code may use
#' @noRd
thread_count <- function() {
  threads <- getOption("graunt.threads", 2L)
  check_number(threads, "options(graunt.threads)", 1, 1024)
  as.integer(threads)
}
