# Doing some work for each group, and reporting what the groups had to say.

#' Do some work for each group, and report each remark once, with its groups
#' @param keys Data frame with a row for each group.
#' @param work Function of a group's number.
#' @param survive Flag: whether an error in some groups spares the others.
#' @return A list, with `NULL` for a group that failed.
#' @noRd
for_groups <- function(keys, work, survive = TRUE) {
  if (length(keys) == 0) {
    return(list(work(1)))
  }
  local_progress("Working through the groups")
  report_groups(for_steps(nrow(keys), function(i) hear_remarks(work(i))), keys, survive)
}

#' Run code, and keep its messages, warnings and error for later
#' @param code An expression.
#' @return A list of its `value`, and the `kind` and `text` of each remark.
#' @noRd
hear_remarks <- function(code) {
  heard <- new.env()
  before <- listening$on
  listening$on <- TRUE
  on.exit(listening$on <- before)
  hear <- function(kind, restart = NULL) {
    function(condition) {
      heard$kind <- c(heard$kind, kind)
      heard$text <- c(heard$text, conditionMessage(condition))
      if (!is.null(restart)) invokeRestart(restart)
    }
  }
  value <- tryCatch(
    withCallingHandlers(code, graunt_warning = hear("warning", "muffleWarning"),
                        graunt_message = hear("message", "muffleMessage")),
    error = hear("error")
  )
  list(value = value, kind = heard$kind, text = heard$text)
}

#' Signal what the groups had to say, and give their values
#' @param heard List of results of `hear_remarks()`, or of conditions from `map_parts()`.
#' @inheritParams for_groups
#' @noRd
report_groups <- function(heard, keys, survive) {
  lost <- vapply(heard, inherits, NA, "graunt_lost")
  if (any(lost)) {
    heard[lost] <- list(list(kind = "error", text = paste0(
      "A worker was lost: ", substr(heard[[which.max(lost)]]$message, 1, 150), "."
    )))
  }
  values <- lapply(heard, `[[`, "value")
  kind <- lapply(heard, `[[`, "kind")
  if (any(lengths(kind) > 0)) {
    text <- unlist(lapply(heard, `[[`, "text"))
    distinct <- unique(text)
    report_remarks(unlist(kind),
                   gsub("\\s+", " ", cli::ansi_strip(distinct))[match(text, distinct)],
                   rep(seq_along(kind), lengths(kind)), keys, survive && any(lengths(values) > 0))
  }
  values
}

#' Signal the remarks that the groups made
#' @param kind,text,group Vectors with an element for each remark.
#' @inheritParams for_groups
#' @noRd
report_remarks <- function(kind, text, group, keys, survive) {
  lines <- function(wanted) {
    # Remarks that open with the same letters are of one sort. No sort may crowd out another.
    own <- which(kind == wanted)
    opening <- substr(gsub("\\S*\\d\\S*|s\\b|\\W", "", text[own], perl = TRUE), 1, 12)
    unlist(lapply(split(own, match(opening, opening)), function(alike) {
      texts <- unique(text[alike])
      concerned <- function(texts) name_groups(keys, unique(group[alike][text[alike] %in% texts]))
      shown <- utils::head(texts, 3)
      c(paste0(shown, vapply(shown, concerned, "")), if (length(texts) > 3) {
        paste0("And ", length(texts) - 3, " more like the last.", concerned(texts[-(1:3)]))
      })
    }), use.names = FALSE)
  }
  bullets <- function(lines) rlang::set_names(sprintf("{lines[%d]}", seq_along(lines)), "x")
  failed <- sum(kind == "error")
  if (failed > 0 && !survive) {
    stop_graunt("{reason}", reason = lines("error")[1])
  }
  for (line in lines("message")) inform_graunt("{line}")
  for (line in lines("warning")) warn_graunt("{line}")
  if (failed > 0) {
    warn_graunt(c("{failed} of {nrow(keys)} groups failed, and will be left out.",
                  bullets(lines("error")),
                  i = if (failed > 3) "The element {.field failed} of a fit lists them."),
                lines = lines("error"))
  }
}
