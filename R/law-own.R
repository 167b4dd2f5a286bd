# A law that the user writes as a function.

#' A law from the user's function
#' @param hazard Function.
#' @param values Named numeric vector of parameters, or `NULL`.
#' @noRd
own_law <- function(hazard, values) {
  formal <- as.list(formals(args(hazard)))[-1]
  formal <- formal[names(formal) != "..."]
  default <- function(name) {
    if (rlang::is_missing(formal[[name]])) NA else eval(formal[[name]], environment(hazard))
  }
  defaults <- lapply(rlang::set_names(as.character(names(formal))), default)
  packed <- length(formal) == 1 &&
    (length(defaults[[1]]) > 1 || (!is.null(values) && !identical(names(values), names(formal))))
  start <- if (packed) values %||% defaults[[1]] else
    unlist(utils::modifyList(defaults, as.list(values)[intersect(names(values), names(formal))]))
  if (!length(start) %in% 1:10 || !(is.numeric(start) || all(is.na(start)))) {
    stop_graunt("A law of your own is a function of age and from 1 to 10 numeric parameters.")
  }
  size <- length(start)
  names <- if (rlang::is_named(start)) names(start) else paste0("p", seq_len(size))
  # A parameter without a start is tried at many sizes.
  ends <- cbind(ifelse(is.na(start), 1e-6, start), ifelse(is.na(start), 1, start))
  scale <- as.integer(ends[, 1] > 0)
  starts <- spread_starts(ends, scale, rep(TRUE, size), if (anyNA(start)) 12 * size else 1)
  list(name = "user's own", formula = paste("hazard =", gsub("\\s+", " ", deparse1(body(hazard)))),
       names = names, scale = scale, lower = ifelse(scale == 1, 1e-100, -Inf),
       upper = rep(Inf, size), starts = unname(starts), childhood = logical(size),
       absent = numeric(size), restarts = matrix(0, size, 0), hazard = hazard, packed = packed)
}

#' A function with its own copy of the user's variables and functions that it names, so that a fit
#' stays the same when those change, and opens whole in another session
#' @param f Function. Any other value is returned as it is.
#' @param seen Environment whose `pairs` lists each function met so far with its copy, since
#'   functions may call each other.
#' @noRd
with_own_globals <- function(f, seen = new.env()) {
  home <- if (is.function(f)) environment(f)
  if (is.null(home) || !identical(topenv(home), globalenv())) {
    return(f)
  }
  for (pair in seen$pairs) {
    if (identical(pair[[1]], f)) return(pair[[2]])
  }
  copy <- `environment<-`(f, new.env(parent = home))
  seen$pairs <- c(seen$pairs, list(list(f, copy)))
  for (name in suppressWarnings(codetools::findGlobals(f))) {
    if (is_users(name, home)) {
      assign(name, with_own_globals(get(name, home), seen), environment(copy))
    }
  }
  copy
}

#' Whether a name is bound in an environment or its parents, up to the workspace
#' @param name String.
#' @param env Environment.
#' @noRd
is_users <- function(name, env) {
  exists(name, env, inherits = FALSE) ||
    (!identical(env, globalenv()) && !identical(env, emptyenv()) && is_users(name, parent.env(env)))
}

#' The function by which compiled code samples a user's hazard
#' @param law List from `own_law()`.
#' @return A function of ages and parameters that returns the hazard and its
#'   gradient, by central differences.
#' @noRd
hazard_sampler <- function(law) {
  force(law)
  at <- function(ages, values) {
    names(values) <- law$names
    hazard <- tryCatch(
      suppressWarnings(do.call(law$hazard,
                               c(list(ages), if (law$packed) list(values) else values))),
      error = function(e) {
        stop_graunt(c("The law failed: {conditionMessage(e)}",
                      i = "It must take a vector of ages. If its parameters are one vector, name
                           them in {.arg start}."))
      }
    )
    if (!is.numeric(hazard) || !length(hazard) %in% c(1, length(ages))) {
      stop_graunt("The law must return a number for each age.")
    }
    rep_len(as.double(hazard), length(ages))
  }
  function(ages, values) {
    values <- values[seq_along(law$names)]
    hazard <- at(ages, values)
    slopes <- lapply(seq_along(values), function(j) {
      size <- if (values[j] == 0) 1e-4 else abs(values[j])
      repeat {
        step <- replace(0 * values, j, 1e-5 * size)
        change <- at(ages, values + step) - at(ages, values - step)
        # Near zero, a step in proportion to the value is lost in rounding.
        if (size >= 1 || !isTRUE(all(abs(change) <= 1e-9 * abs(hazard), na.rm = TRUE))) break
        size <- min(1, max(1e-30, 1e3 * size))
      }
      change / (2 * step[j])
    })
    do.call(cbind, c(list(hazard), slopes))
  }
}
