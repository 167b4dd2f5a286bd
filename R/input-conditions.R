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
  cli::cli_warn(message, class = "graunt_warning", .envir = env)
}

#' @rdname stop_graunt
#' @noRd
inform_graunt <- function(message, ...) {
  env <- list2env(list(...), parent = parent.frame())
  cli::cli_inform(message, class = "graunt_message", .envir = env)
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
  format(x, big.mark = if (getOption("OutDec") == ",") " " else ",",
         scientific = FALSE, trim = TRUE)
}
