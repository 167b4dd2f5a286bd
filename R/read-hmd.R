# The Human Mortality Database, and the national ones that share its format.

# What the titles and the names of its files say that they hold.
hmd_titles <- c(mx = "death rates", deaths = "deaths", exposure = "exposure to risk|exposures?",
                population = "population size|population", table = "life tables?",
                ex = "life expectancy", births = "births")
hmd_names <- c(deaths = "Deaths_(\\d+x\\d+|lexis)", exposure = "c?Exposures_(\\d+x\\d+|lexis)",
               mx = "c?Mx_\\d+x\\d+", population = "Population5?\\.(txt|csv|xlsx)",
               table = "[fmb]lt(per|coh)_\\d+x\\d+", ex = "E0(per|coh)", births = "Births\\.txt")

hmd_header <-
  "^(PopName )?(Sex )?Year (Age )?(Cohort )?(Female Male( Total)?|mx qx ax lx dx Lx Tx ex)$"

#' Read a file of the Human Mortality Database
#' @inheritParams read_any_table
#' @return A list from `new_table()`, or `NULL` for another format.
#' @noRd
read_hmd <- function(grid, options) {
  top <- apply(grid$head[seq_len(min(8, nrow(grid$head))), , drop = FALSE], 1, function(x) {
    paste(x[nzchar(x)], collapse = " ")
  })
  row <- grep(hmd_header, top, ignore.case = TRUE)[1]
  about <- if (!is.na(row)) describe_hmd(paste(top[seq_len(row - 1)], collapse = " "), options$path)
  if (is.null(about$kind) && !isTRUE(grid$sep == " " && !is.na(row))) {
    return(NULL)
  }
  layout <- list(title = character(), header = grid$head[row, , drop = FALSE], first = row + 1)
  table <- read_any_table(grid, options, layout, setdiff(about$kind, "table"))
  table$format <- "the Human Mortality Database"
  table$code <- about$code
  check_hmd_length(table, about$titled, options)
  if (!is.null(table$keys[["age"]])) {
    table$keys$age <- with_labels(table$keys[["age"]],
                                  sub("^110$", "110+", levels(table$keys[["age"]])))
  }
  labels <- about[setdiff(c("country", if ("mx" %in% names(table$values)) "sex"),
                          names(table$keys))]
  table$keys <- c(lapply(Filter(length, labels), constant_labels, length(table$line)), table$keys)
  if (about$cohort) {
    inform_graunt("The years are those of birth, and are called {.field cohort}.")
    names(table$keys)[names(table$keys) == "year"] <- "cohort"
    return(table)
  }
  add_triangles(table)
}

#' What a file's title and name say about it
#' @param title,path Strings.
#' @return A list of the `kind` of values, `country`, `sex` and the country's `code`; and whether it
#'   is `titled`, and by `cohort`.
#' @noRd
describe_hmd <- function(title, path) {
  name <- basename(path)
  pattern <- paste0("^(.*?),? *\\b(", paste(hmd_titles, collapse = "|"),
                    ") *(\\(|at birth|,|last mod)")
  found <- regmatches(title, regexec(pattern, title, ignore.case = TRUE, perl = TRUE))[[1]]
  titled <- length(found) > 0 && grepl("last modified|\\d+x\\d+|protocol|lexis|abridged|1-year",
                                       title, ignore.case = TRUE)
  matching <- function(patterns, text) {
    names(which(vapply(patterns, grepl, NA, text, ignore.case = TRUE)))
  }
  kind <- if (titled) matching(hmd_titles, found[3]) else
    matching(hmd_names, gsub("\\.gz$", "", name))
  sexes <- c(female = "\\) ?,? ?females?\\b|flt(per|coh)", male = "\\) ?,? ?males?\\b|mlt(per|coh)",
             total = "\\) ?,? ?(total|both)|blt(per|coh)")
  code <- grep("^[A-Z]{3,7}(_[A-Z]{2,3})?$", value = TRUE, c(
    sub("^([A-Z]+(_[A-Z]{2,3})?)[._-].*", "\\1", name), basename(sub("/STATS$", "", dirname(path)))
  ))
  list(kind = if (length(kind) > 0) kind[1], titled = titled, code = c(code, "")[1],
       country = if (titled) setdiff(sub("^\\d\\d\\. ?", "", found[2]), ""),
       sex = utils::head(c(matching(sexes, title), matching(sexes, name)), 1),
       cohort = grepl("\\(cohort", title, ignore.case = TRUE) ||
         !titled && grepl("ltcoh|E0coh|(^|[._])c(Mx|Exposures)", name))
}

#' Refuse a file whose last year lacks its oldest ages
#' @param table List from `new_table()`.
#' @param titled Flag: whether it is as the publisher made it.
#' @inheritParams read_any_table
#' @noRd
check_hmd_length <- function(table, titled, options) {
  age <- table$keys[["age"]]
  if (is.null(age)) {
    return(invisible())
  }
  last <- which.max(table$line)
  reached <- try_ages(as.character(age[last]))$age %||% Inf
  oldest <- max(try_ages(levels(age))$age %||% 0)
  open <- any(endsWith(levels(age), "+")) || oldest == 110
  if (if (nlevels(table$keys[["year"]]) > 1) open && reached < oldest else titled && !open) {
    stop_truncated(paste("it ends at age", reached, "in", table$keys[["year"]][last]), options)
  }
}

#' Add up the two Lexis triangles of each age and year
#' @inheritParams check_hmd_length
#' @noRd
add_triangles <- function(table) {
  if (is.null(table$keys[["cohort"]])) {
    return(table)
  }
  table$keys$cohort <- NULL
  cell <- group_ids(table$keys)
  sums <- lapply(table$values, sum_by, cell)
  inform_graunt("Lexis triangles are added up.")
  replace(take_table(table, first_rows(cell)), "values", list(sums))
}
