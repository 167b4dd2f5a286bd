# Messages are cli templates. Users' text enters them only through {}, which
# inserts a value without reading it as a template.

#' Signal an error, a warning or a message
#' @param message Character vector: a cli template, with bullets as names.
#' @param ... Named values for the template, beyond the caller's variables.
#' @param class String: a further class, by which our own code catches an error.
#' @noRd
stop_graunt <- function(message, ..., class = NULL) {
  env <- list2env(list(...), parent = parent.frame())
  cli::cli_abort(message, class = c(class, "graunt_error"), call = user_call(),
                 .envir = env)
}

#' @rdname stop_graunt
#' @noRd
warn_graunt <- function(message, ...) {
  env <- list2env(list(...), parent = parent.frame())
  if (isTRUE(listening$on) || is_finished(message)) {
    warning(plain_condition(message, env, "warning"))
  } else {
    cli::cli_warn(message, class = "graunt_warning", .envir = env)
  }
}

#' @rdname stop_graunt
#' @noRd
inform_graunt <- function(message, ...) {
  env <- list2env(list(...), parent = parent.frame())
  if (isTRUE(listening$on)) base::message(plain_condition(message, env, "message")) else
    cli::cli_inform(message, class = "graunt_message", .envir = env)
}

#' Whether a template only names a finished sentence, which needs no layout
#' @inheritParams stop_graunt
#' @noRd
is_finished <- function(message) {
  length(message) == 1 && message %in% c("{text}", "{note}", "{line}")
}

# Laying a message out takes longer than a small fit. So while `on`, remarks that will be gathered
# and said again are left as plain text.
listening <- new.env()

#' A warning or message in plain text
#' @inheritParams stop_graunt
#' @param env Environment of the template's values.
#' @param kind String.
#' @noRd
plain_condition <- function(message, env, kind) {
  lines <- vapply(message, function(line) {
    if (!grepl("{", line, fixed = TRUE)) line else if (is_finished(line))
      get(substr(line, 2, 5), env) else cli::format_inline(line, .envir = env)
  }, "")
  text <- paste(lines, collapse = " ")
  if (!isTRUE(listening$on)) {
    width <- getOption("cli.condition_width", getOption("width"))
    text <- paste(strwrap(text, min(width, 1e4)), collapse = "\n")
  }
  structure(list(message = text, call = NULL),
            class = c(paste0("graunt_", kind), kind, "condition"))
}

#' The innermost call to a function that users know by name
#' @noRd
user_call <- function() {
  public <- c(getNamespaceExports("graunt"),
              setdiff(getNamespaceInfo("graunt", "S3methods")[, 1], "["))
  for (call in rev(sys.calls())) {
    name <- if (rlang::is_call_simple(call)) rlang::call_name(call)
    if (isTRUE(name %in% public)) {
      return(call(name))
    }
  }
  NULL
}

#' Run code without graunt's messages, which the user has seen before
#' @param code An expression.
#' @noRd
without_messages <- function(code) {
  suppressMessages(code, classes = "graunt_message")
}

#' List the first few of some things
#' @param x Character vector.
#' @param total Number of things, of which `x` may be only the first.
#' @param sep String between them.
#' @return A string such as `"a, b, c, d, e and 7 more"`.
#' @noRd
list_some <- function(x, total = length(x), sep = ", ") {
  shown <- utils::head(x, 5)
  more <- total - length(shown)
  paste0(paste(shown, collapse = sep),
         if (more > 0) paste(" and", format_count(more), "more"))
}

#' Format a count for a sentence
#' @param x Numeric vector.
#' @noRd
format_count <- function(x) {
  if (is.integer(x) && isTRUE(max(0L, abs(x)) < 1000L)) {
    return(as.character(x))
  }
  mark <- if (getOption("OutDec") == ",") " " else ","
  if (isTRUE(all(x == round(x)))) {
    return(gsub("(?<=\\d)(?=(\\d{3})+$)", mark, sprintf("%.0f", x), perl = TRUE))
  }
  format(x, big.mark = mark, scientific = FALSE, trim = TRUE)
}

#' Print a paragraph, wrapped to the console
#' @param ... Vectors, whose elements are pasted end to end.
#' @noRd
say <- function(...) {
  writeLines(strwrap(paste(c(...), collapse = ""), getOption("width"),
                     exdent = 2))
}
