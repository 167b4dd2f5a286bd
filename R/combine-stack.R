# From a list of users' tables to one stack of rows with common column names.

#' Read the tables, and stack their rows
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @return A list of `family`; each row's `table`, `row` number there,
#'   `observed` count and `size`; `columns`, for each variable a list of its
#'   column in each table, or `NULL`; `age_name`; `ages`; `fixed`; and `data`.
#' @noRd
stack_tables <- function(arguments) {
  tables <- check_tables(arguments$tables)
  formula <- arguments$formula
  fixed <- if (!is.null(arguments$fixed)) formula_names(arguments$fixed, "fixed")
  named <- unique(c(all.vars(formula[[length(formula)]]),
                    names(arguments$levels), fixed,
                    setdiff(names(arguments$mix), c("share", "width"))))
  age_name <- age_variable(named, arguments$age)
  tables <- align_names(tables, c(all.vars(formula), named, age_name))
  parts <- Map(read_table, tables, names(tables), MoreArgs = list(
    arguments = arguments, named = named, age_name = age_name
  ))
  family <- common_family(parts, arguments)
  present <- unique(unlist(lapply(parts, function(part) names(part$labels))))
  variables <- setdiff(
    c(intersect(c(age_name, named), c(present, names(arguments$levels))),
      unlist(lapply(parts, `[[`, "needed"), use.names = FALSE)),
    "study"
  )
  check_variables(formula, variables, c(fixed, names(arguments$mix)), parts)
  warn_misnamed(parts, variables)
  gather <- function(field) unlist(lapply(parts, `[[`, field), use.names = FALSE)
  rows <- lapply(parts, `[[`, "rows")
  stack <- list(
    family = family, names = names(tables), row = gather("rows"),
    table = rep.int(seq_along(parts), lengths(rows)),
    observed = gather("observed"), size = gather("size"),
    columns = lapply(rlang::set_names(variables), function(variable) {
      lapply(parts, function(part) part$labels[[variable]])
    }),
    age_name = if (age_name %in% variables) age_name,
    ages = lapply(parts, `[[`, "ages"),
    fixed = if (!is.null(arguments$fixed)) union("study", fixed)
  )
  stack$data <- stacked_data(stack, parts)
  stack
}

#' Check the list of tables, and name any that has no name
#' @param tables The value to check.
#' @noRd
check_tables <- function(tables) {
  if (is.data.frame(as_long(tables))) {
    tables <- list(data = tables)
  }
  if (!is.list(tables) || length(tables) == 0) {
    stop_graunt("{.arg tables} must be a list of data frames, not
                 {describe_value(tables)}.")
  }
  name <- rlang::names2(tables)
  name[!nzchar(name)] <- paste0("table", which(!nzchar(name)))
  if (anyDuplicated(name)) {
    stop_graunt("More than one table is named {.val {name[duplicated(name)]}}.")
  }
  rlang::set_names(Map(check_data, tables, paste0("tables$", name)), name)
}

#' The name by which the model knows the ages
#' @param named Character vector: the variables that the arguments name.
#' @param choice Quosure of the argument `age`.
#' @noRd
age_variable <- function(named, choice) {
  chosen <- if (is_given(choice)) evaluate_choice(list(), choice, "age")
  if (!is.null(chosen) && !rlang::is_string(chosen)) {
    stop_graunt("{.arg age} must name a column.")
  }
  c(named[tolower(named) %in% tolower(c("age", chosen))], "age")[1]
}

#' Say where a row of a table is
#' @param name String: the table's name.
#' @param row Number.
#' @noRd
table_row <- function(name, row) {
  paste0("row ", row, " of table ", encodeString(name, quote = "\""))
}

#' Read one table
#' @param table Data frame.
#' @param name String: its name.
#' @param arguments Named list of the arguments of `combine_tables()`.
#' @param named Character vector: the variables that the arguments name.
#' @param age_name String.
#' @return The result of `read_response()`, with the table's `rows`, its other
#'   columns (`labels`), its `ages`, and the columns `needed` to tell rows apart.
#' @noRd
read_table <- function(table, name, arguments, named, age_name) {
  where <- function(i) table_row(name, i)
  part <- read_response(table, name, arguments, where)
  labels <- .subset(table, setdiff(names(table), names(part$values)))
  if (length(unique(labels[["study"]])) > 1) {
    stop_graunt(c("Table {.val {name}} has a column {.field study}, which is the
                   name that formulas use for the table itself.",
                  i = "Rename the column, or split the table by it."))
  }
  column <- if (is_given(arguments$age)) {
    find_column(table, evaluate_choice(list(), arguments$age, "age"))
  }
  column <- column %||% find_column(table, age_name)
  if (!is.null(column)) {
    part$ages <- read_table_ages(table, table[[column]], where, name)
    labels[c(column, find_column(table, "width"))] <- NULL
    labels[[age_name]] <- part$ages$label
  }
  part$rows <- seq_len(nrow(table))
  part$labels <- labels
  if (length(cause_columns(names(labels))) > 0 && part$family != "count") {
    part <- merge_causes(part, named, age_name, where)
  }
  part$needed <- telling_columns(part$labels, c(age_name, named),
                                 length(part$rows))
  part
}

#' Read a table's ages, as a model does
#' @param table Data frame.
#' @param column Vector: its ages.
#' @param where Function that says where a row is, given its number.
#' @param name String: the table's name.
#' @return A list of `age`, `width` and `label`.
#' @noRd
read_table_ages <- function(table, column, where, name) {
  ages <- read_age_column(table, column, where)
  bare <- is.na(ages$width)
  ages$width <- fill_widths(ages$age, ages$width, rep.int(1L, length(bare)),
                            open = FALSE)
  id <- group_ids(ages)
  first <- first_rows(id)
  note_skipped_ages(ages$age[first], ages$width[first], bare[first],
                    function(i) paste0(" in table \"", name, "\""))
  ages$label <- format_ages(ages$age[first], ages$width[first])[id]
  ages
}

#' Refuse names that are neither variables nor constants
#' @param formula Formula.
#' @param variables Character vector: the variables of the full table.
#' @param others Character vector: the names in `fixed` and `mix`.
#' @param parts List of the results of `read_table()`.
#' @noRd
check_variables <- function(formula, variables, others, parts) {
  in_formula <- setdiff(all.vars(formula[[length(formula)]]),
                        c(variables, "study"))
  counts <- intersect(in_formula, names(parts[[1]]$values))
  if (length(counts) > 0) {
    stop_graunt(c(
      "{.field {counts}} cannot be on the right of the formula, whose terms
       describe the cells of the full table.",
      i = "The exposure is used without an offset; name it with {.arg exposure}."
    ))
  }
  unknown <- c(unknown_variables(formula, c(variables, "study")),
               setdiff(others, c(variables, "study", "share", "width")))
  if (length(unknown) > 0) {
    columns <- unique(unlist(lapply(parts, function(part) names(part$labels))))
    stop_graunt(c("No table has the column{?s} {.field {unknown}}.",
                  i = "The tables have {.field {columns}}."),
                columns = c(columns, "study"))
  }
}

#' Warn of a column that holds the levels of a variable which its table lacks
#' @param parts List of the results of `read_table()`.
#' @param variables Character vector: the variables of the full table.
#' @noRd
warn_misnamed <- function(parts, variables) {
  levels_in <- function(x) {
    if (is.character(x) || is.factor(x)) {
      level_key(unlist(split_levels(as.character(unique(x)))))
    }
  }
  for (table in names(parts)) {
    labels <- parts[[table]]$labels
    for (column in setdiff(names(labels), variables)) {
      own <- levels_in(labels[[column]])
      same <- Filter(function(variable) {
        all(own %in% unlist(lapply(parts, function(x) levels_in(x$labels[[variable]]))))
      }, setdiff(variables, names(labels)))
      if (length(own) > 0 && length(same) > 0) {
        warn_graunt(c(
          "Table {.val {table}} has no {.field {same}}, so it is taken to
           cover every level. Its column {.field {column}} is ignored.",
          i = "If they are the same variable, give them the same name."
        ))
      }
    }
  }
}

#' The stacked rows as a data frame, with `NA` where a table lacks a variable
#' @param stack List, as from `stack_tables()`.
#' @param parts List of the results of `read_table()`.
#' @noRd
stacked_data <- function(stack, parts) {
  sizes <- tabulate(stack$table)
  join <- function(columns) {
    unlist(Map(function(x, size) as.vector(x %||% rep(NA, size)), columns, sizes),
           use.names = FALSE)
  }
  values <- lapply(rlang::set_names(as.character(names(parts[[1]]$values))),
                   function(name) lapply(parts, function(x) x$values[[name]]))
  new_frame(c(list(study = stack$names[stack$table]),
              lapply(c(stack$columns, values), join)))
}
