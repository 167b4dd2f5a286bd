# CDC WONDER.

# The columns that are kept, and the names that they get.
wonder_values <- c(
  deaths = "deaths", exposure = "population", births = "births",
  adjusted_rate = "age adjusted rate",
  adjusted_lower = "age adjusted rate lower 95% confidence interval",
  adjusted_upper = "age adjusted rate upper 95% confidence interval",
  adjusted_se = "age adjusted rate standard error"
)
wonder_ages <- "^((five|ten) year |infant )age groups$|^(single year )?ages$"
wonder_keys <- c(age = "\\bages?\\b", sex = "^(sex|gender)$", year = "^year$",
                 cause = "\\b(causes?|icd|injury (intent|mechanism)|drug alcohol)\\b")

#' Read an export of CDC WONDER
#' @inheritParams read_any_table
#' @return A list from `new_table()`, or `NULL` for another format.
#' @noRd
read_wonder <- function(grid, options) {
  row <- which.max(rowSums(array(tolower(grid$head) %in% c("deaths", "population"),
                                 dim(grid$head))))
  header <- fold_words(grid$head[row, ])
  coded <- any(paste(header, "code") %in% header)
  deaths <- stats::na.omit(match(c("deaths", "population"), header))[1]
  if (is.na(deaths) || sum(coded, "notes" %in% header, "crude rate" %in% header,
                                   coded && any(grepl(wonder_ages, header))) < 2) {
    return(NULL)
  }
  body <- grid$body(row + 1)
  first <- as_labels(body[[1]])
  end <- match(match("---", levels(first)), unclass(first))
  if (is.na(end) && (isTRUE(grid$quoted) && header[1] == "notes" ||
                       ends_short(grid, max(which(nzchar(header)))))) {
    stop_truncated("the notes that end it are missing", options)
  }
  footer <- if (!is.na(end)) as.character(first[end:length(first)])
  rows <- which(!is_blank(body[[deaths]]) & seq_along(first) < min(end, Inf, na.rm = TRUE))
  kept <- match(wonder_values, header)
  kinds <- names(wonder_values)[!is.na(kept)]
  numbers <- read_numbers(lapply(body[kept[!is.na(kept)]], take_column, rows), kinds, rows + row,
                          options, grid$sep)
  values <- rlang::set_names(numbers$values, kinds)
  rates <- startsWith(kinds, "adjusted")
  values[rates] <- lapply(values[rates], `/`, options$per %||% stated_per(grep(
    "Rates Per", footer, value = TRUE
  )) %||% 1e5)
  if ("infant age groups" %in% header) {
    inform_graunt("The population of infants is their live births, and is called {.field births}.")
    names(values)[kinds == "exposure"] <- "births"
  }
  flag <- merge_flags(numbers$flags[!rates])
  note_suppressed(flag, footer)
  new_table("CDC WONDER", wonder_key_columns(body, header, rows),
            values, rows + row, flag,
            hidden = if ("Show Suppressed: False" %in% footer) {
              "WONDER hides its suppressed rows, so sums of these rows are too low."
            })
}

#' Say what WONDER has suppressed
#' @param flag Factor, or `NULL`.
#' @param footer Character vector.
#' @noRd
note_suppressed <- function(flag, footer) {
  if ("suppressed" %in% flag) {
    inform_graunt("{sum(flag == 'suppressed')} suppressed count{?s} {?is/are} NA.")
  }
  if ("Show Suppressed: False" %in% footer) {
    inform_graunt("The export leaves out any suppressed rows, so an absent row need not be zero.")
  }
}

#' The keys of an export, from their labels and not their codes
#' @param columns List of columns.
#' @param header Character vector, from `fold_words()`.
#' @param rows Integer vector: the rows of data.
#' @noRd
wonder_key_columns <- function(columns, header, rows) {
  # Counties are known by their codes. A code without its label must serve.
  kept <- which(!header %in% c("", "notes", wonder_values) & !grepl("\\brate\\b|%", header) &
                  (!header %in% paste(header, "code") | grepl("county code$", header)))
  keys <- lapply(columns[kept], function(x) take_column(as_labels(x), rows))
  header <- header[kept]
  words <- sub(" code$", "", header)
  names <- gsub(" ", "_", header)
  for (role in names(wonder_keys)) {
    own <- which(grepl(wonder_keys[[role]], words))
    finest <- own[which.max(vapply(keys[own], nlevels, 0L))]
    names[own] <- paste0(role, "_group")
    names[finest] <- role
  }
  names(keys) <- make.unique(names, "_")
  if ("age" %in% names && grepl("(five|ten) year.*code$", header[names == "age"])) {
    keys$age <- with_labels(keys[["age"]], sub("^1$", "<1", levels(keys[["age"]])))
  }
  if (sum(nzchar(levels(keys[["cause"]]))) > 1) check_wonder_causes(keys[["cause"]],
                                                                    header[names == "cause"])
  # A total leaves blank the keys that it sums over.
  lapply(keys, function(x) with_labels(x, replace(levels(x), levels(x) == "", "Total")))
}

#' Warn of lists in which one death can count under several causes
#' @param causes Factor.
#' @param header String.
#' @noRd
check_wonder_causes <- function(causes, header) {
  labels <- setdiff(levels(causes), "")
  # Where every label has its codes, check_nested_causes() can tell.
  coded <- length(unique(icd_ranges(labels)$label)) == length(labels)
  if (grepl("^mcd|multiple cause", header)) {
    warn_nested("a death counts under each of its multiple causes")
  } else if (grepl("cause list", header) && !coded &&
               !suppressWarnings(check_nested_causes(causes))) {
    warn_nested("this list has groups beside their members")
  }
}
