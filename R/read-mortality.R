#' Read mortality data from files
#'
#' Recognises each file's format, and gives one long data frame that the other functions take as
#' it is. A message says what was recognised and what was dropped. See `vignette("data")`.
#'
#' @section Formats:
#' * **Human Mortality Database** and its national siblings: deaths, exposures, rates, population
#'   and life tables. Without a title line, the file's name must be the publisher's, as in
#'   `SWE.Deaths_1x1.txt`. A population on 1 January is `population`, never `exposure`. Of the
#'   years `1925-` and `1925+` at a change of borders, the second is kept, since the deaths of
#'   1925 are within those borders. Lexis triangles are added up.
#' * **CDC WONDER**, tab-separated or CSV. Its population is `exposure`, and its finest grouping
#'   of causes is `cause`. A suppressed count is `NA`, with the `flag` `"suppressed"`. Crude
#'   rates are dropped, and the age-adjusted one is `adjusted_rate`, per person-year.
#' * **Eurostat**: bulk TSV and SDMX-CSV. A bulk file does not name its dataset, so keep the
#'   dataset's code in the file's name, or give `value`. `Y_OPEN` starts after the last age that
#'   has a value.
#' * **Society of Actuaries**: CSV and XTbML. In a select table `age` is the attained age, beside
#'   `issue_age` and `duration`, which are `NA` for the ultimate rates.
#' * **Any other table**, as delimited text or a workbook, in English, French, German or Spanish.
#'   Years, sexes or ages may run across the columns. A blank label repeats the one above. A
#'   column that is not recognised is kept under its own name. A `population` beside deaths in one
#'   table also serves as their `exposure`, unless the file dates it to the start or end of the
#'   year.
#'
#' Text may be compressed by gzip, bzip2 or xz. The limits are 1 GB of text, 100 million cells,
#' and 20,000 columns.
#'
#' @section Totals and overlaps:
#' A total is known by its label, or by being the sum of the other rows. It is dropped, with a
#' warning if the parts do not add up to it. Other subtotals of causes or areas are kept. An age
#' group that finer ones cover is dropped. Of several open
#' groups, the oldest that leaves no gap is kept.
#'
#' @section Several files:
#' Files with different values for the same rows are joined, and others are stacked. A row that
#' one file lacks has `NA` there. Counts on finer age groups are added up to fit coarser ones.
#'
#' @section Numbers and ages:
#' The decimal mark is worked out from all the numbers in a file. `5.164` among whole counts, in
#' a file that commas do not separate, is 5164; where the numbers leave doubt, an error asks.
#' A dash is a count of zero, and `.`, `..`, `:`, `x`
#' and the like are missing. Letters after a number go to `flag`. Other text is an error.
#'
#' Ages are read by [parse_ages()]. A range that a spreadsheet has turned into a date is put back,
#' if only one range fits among the other ages. A last bare age is open if it is a multiple of 5
#' from 80 up. Otherwise its `width` is `NA`, and each function follows its own rule.
#'
#' @param files Character vector of paths. If it has names, they become a column: `sex` or `year`
#'   if that is what they are, and otherwise `country`.
#' @param value String: what the values are where a file does not say, such as `"deaths"`,
#'   `"exposure"`, `"population"`, `"mx"` or `"qx"`. With one for each file, it overrules what
#'   the file says, except where it is `NA`.
#' @param columns Named character vector: the headers of columns that are not recognised, as in
#'   `c(age = "Band", exposure = "PY")`. A name that is no kind of value marks a key.
#' @param sheet Character or integer vector: the sheets of a workbook to read.
#' @param decimal String: `"."` or `","`. By default it is worked out.
#' @param encoding String, such as `"CP1250"`; see [iconvlist()]. By default it is worked out.
#' @param per Number by which rates and probabilities have been multiplied, such as `1000`, where
#'   the file does not say. The result's are plain.
#' @param na Character vector: further text that stands for a missing value, such as `"-"`.
#' @param unknown_age String. `"keep"` gives the rows of unknown age the `age` `NA`: they count in
#'   crude rates, and methods by age leave them out. `"spread"` shares their deaths or population
#'   among the ages, in proportion.
#' @param totals Flag: whether to keep the total of the sexes, as the `sex` `"total"`.
#' @param issue_age Numeric vector. For a select table, gives the rates of those who enter at
#'   these ages: first the select ones, then the ultimate.
#' @param partial Flag: whether to read a file that seems to have been cut short.
#' @return A data frame of the keys (`country`, `year`, `sex`, `cause` and any others), `age`,
#'   `width`, the values, and `flag` if the file has any. A period of several years has its first
#'   in `year` and its last in `last_year`.
#' @examples
#' example <- function(names) system.file("extdata", names, package = "graunt")
#' counts <- read_mortality(example(c("Deaths_5x1.txt", "Exposures_5x1.txt")))
#' head(counts)
#' life_expectancy(life_table(counts, by = ~ year + sex))
#' @export
read_mortality <- function(files, value = NULL, columns = NULL, sheet = NULL, decimal = NULL,
                           encoding = NULL, per = NULL, na = NULL,
                           unknown_age = c("keep", "spread"), totals = FALSE, issue_age = NULL,
                           partial = FALSE) {
  check_needed("files")
  local_progress("Reading")
  check_files(files)
  options <- list(
    columns = check_text(columns, "columns"), sheet = sheet, na = check_text(na, "na"),
    encoding = check_text(encoding, "encoding"), partial = check_flag(partial, "partial"),
    decimal = if (!is.null(decimal)) check_choice(decimal, c(".", ","), "decimal"),
    per = if (!is.null(per)) check_number(per, "per", 0, Inf, strict = TRUE),
    totals = check_flag(totals, "totals"), overrule = length(value) == length(files),
    issue_age = if (!is.null(issue_age)) check_number(issue_age, "issue_age", 0, single = FALSE),
    spread = check_choice(unknown_age, c("keep", "spread"), "unknown_age") == "spread"
  )
  check_value_names(value, columns, length(files))
  value <- rep_len(value %||% NA_character_, length(files))
  heard <- new.env()
  data <- withCallingHandlers(graunt_message = function(remark) {
    heard$notes <- union(heard$notes, gsub("\\s+", " ", cli::ansi_strip(conditionMessage(remark))))
    invokeRestart("muffleMessage")
  }, {
    parts <- do.call(c, for_steps(length(files), function(i) {
      in_file(files[[i]], read_file(files[i], c(options, list(value = stats::na.omit(value[i])))))
    }))
    join_tables(parts, options)
  })
  inform_graunt(c(
    "Read {format_count(nrow(data))} {cli::qty(nrow(data))}row{?s} of {values} from {formats}.",
    rlang::set_names(sprintf("{notes[%d]}", seq_along(heard$notes)), "*")
  ), values = unique(unlist(lapply(parts, `[[`, "values"))), notes = heard$notes,
  formats = unique(vapply(parts, `[[`, "", "format")))
  data
}

#' Check the arguments of `read_mortality()`
#' @param files,value,columns,x The user's arguments.
#' @param name String: the argument's name.
#' @param count Number of files.
#' @noRd
check_files <- function(files) {
  if (!is.character(files) || length(files) == 0 || anyNA(files)) {
    stop_graunt("{.arg files} must be the paths of one or more files, not {describe_value(files)}.")
  }
  absent <- !file.exists(files) | dir.exists(files)
  if (any(absent)) {
    stop_graunt(c("There is no file {.file {files[absent]}}.",
                  i = "Give files on this computer, not folders or web addresses."))
  }
  if (!is.null(names(files)) && !rlang::is_named(files)) {
    stop_graunt("Give a name to each of {.arg files}, or to none.")
  }
}

#' @rdname check_files
#' @noRd
check_text <- function(x, name) {
  if (!is.null(x) && (!is.character(x) || anyNA(x) || name == "encoding" && length(x) != 1)) {
    stop_graunt("{.arg {name}} must be text, not {describe_value(x)}.")
  }
  x
}

#' @rdname check_files
#' @noRd
check_value_names <- function(value, columns, count) {
  known <- is.atomic(value) && all(value %in% c(value_kinds, NA))
  if (!is.null(value) && !(known && length(value) %in% c(1, count))) {
    stop_graunt("{.arg value} must be one of {.val {value_kinds}}: for all the files, or for each.")
  }
  if (length(columns) > 0 && !rlang::is_dictionaryish(columns)) {
    stop_graunt("{.arg columns} must have names, each once, as in {.code c(age = \"Band\")}.")
  }
}

#' Run code, and add the file's name to any error
#' @param path String.
#' @param code An expression.
#' @noRd
in_file <- function(path, code) {
  tryCatch(code, graunt_error = function(e) {
    e$body <- c(e$body, i = paste0("The file is ", encodeString(path, quote = "\""), "."))
    stop(e)
  })
}

#' Read one file
#' @param path String, perhaps with a name.
#' @param options Named list of the user's arguments.
#' @return A list of results of `tidy_table()`: one, or one for each sheet.
#' @noRd
read_file <- function(path, options) {
  options$path <- normalizePath(path)
  signature <- readBin(options$path, "raw", 4)
  tables <- if (is_workbook(signature)) read_workbook(options) else
    list(read_grid_table(open_text(options), options))
  lapply(tables, function(table) {
    c(tidy_table(table, options), list(label = names(path), path = options$path))
  })
}

#' Recognise the format of a sheet or a text, and read it
#' @param grid List, as from `new_grid()`; or of the text of some `xml`.
#' @inheritParams read_file
#' @return A list from `new_table()`.
#' @noRd
read_grid_table <- function(grid, options) {
  if (!is.null(grid$xml)) {
    return(read_xtbml(grid$xml, options))
  }
  readers <- list(read_soa_csv, read_wonder, read_eurostat_tsv, read_sdmx, read_hmd, read_any_table)
  # Each gives NULL for a grid that is not in its format.
  for (reader in readers) {
    table <- reader(grid, options)
    if (!is.null(table)) break
  }
  table
}

#' What a format's reader gives
#' @param format String, to follow "Read ... from".
#' @param keys Named list of factors of labels. A blank label stands for a total.
#' @param values Named list of numeric vectors.
#' @param line Integer vector: where each row is in the file.
#' @param flag Factor, or `NULL`.
#' @param ... Further fields: `optional`, the keys that are kept only if they tell rows apart;
#'   `titled`, whether a sheet's title gave its keys;
#'   `hidden`, a sentence that explains totals above their parts; and `code`, for the country.
#' @noRd
new_table <- function(format, keys, values, line, flag = NULL, ...) {
  if (length(line) == 0) {
    stop_graunt("There is a header, but no data.")
  }
  list(format = format, keys = keys, values = values, line = line, flag = flag, ...)
}

#' Refuse a file that has been cut short, unless the user allows it
#' @param sign String: how that shows.
#' @inheritParams read_file
#' @noRd
stop_truncated <- function(sign, options) {
  if (!options$partial) {
    stop_graunt(c("The file seems to be truncated: {sign}.",
                  i = "Download it again, or read what is there with {.code partial = TRUE}."))
  }
  inform_graunt("The file seems to be truncated: {sign}.")
}

#' Stop unless a suggested package is installed
#' @param package,purpose Strings.
#' @noRd
need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_graunt(c("The package {package} is needed {purpose}.",
                  i = "Run {.code install.packages(\"{package}\")}."))
  }
}
