# Work over groups or replicates, on the user's future plan if there is one.

#' Call a function on each of some parts, here or on the workers
#' @param count Number of parts.
#' @param part Function that makes a part, given its number.
#' @param task One of the package's functions, of a part and of `shared`. It takes nothing else
#'   with it to a worker.
#' @param shared Any value.
#' @param needs List of the user's formulas and functions, whose global variables must go too.
#' @param settle One of the package's functions, which completes a list of the results of `task`.
#' @return A list, in which a part that was lost has a condition of class `graunt_lost`.
#' @noRd
map_parts <- function(count, part, task, shared, needs = list(), settle = identity) {
  work <- list(task = task, shared = shared, settle = settle)
  workers <- worker_count()
  if (count < 2 || workers == 0) {
    return(run_parts(seq_len(count), part, work))
  }
  # A few chunks a worker even out the load, but a scheduler charges for each job.
  members <- split_evenly(seq_len(count), min(count, if (workers > 16) workers else 4 * workers))
  wanted <- users_globals(needs)
  launch <- function(k) {
    future::future(
      quote(.graunt_chunk$run(.graunt_chunk)), substitute = FALSE, seed = NULL, envir = baseenv(),
      globals = c(wanted$globals, list(.graunt_chunk = list(
        run = run_chunk, parts = lapply(members[[k]], part), work = work,
        options = options("contrasts", "OutDec"), collate = Sys.getlocale("LC_COLLATE")
      ))), packages = wanted$packages
    )
  }
  # A national data set is larger than the future package expects.
  old <- options(future.globals.maxSize = getOption("future.globals.maxSize", Inf))
  on.exit(options(old))
  results <- collect_chunks(length(members), launch, workers)
  unstarted <- vapply(results, inherits, NA, "graunt_unstarted")
  if (any(unstarted)) {
    inform_graunt(c("Some work could not be sent to a worker, and is done here.",
                    x = "{results[[which.max(unstarted)]]$message}"))
    results[unstarted] <- lapply(members[unstarted], run_parts, part, work)
  }
  unlist(Map(function(result, own) {
    if (inherits(result, "graunt_lost")) rep(list(result), length(own)) else result
  }, results, members), recursive = FALSE, use.names = FALSE)
}

#' Cut a vector into runs of nearly equal length
#' @param x Vector.
#' @param runs Number.
#' @noRd
split_evenly <- function(x, runs) {
  unname(split(x, as.integer(ceiling(seq_along(x) * runs / length(x)))))
}

#' Work through some parts in this process, and settle them in batches
#' @param items Vector or list.
#' @param part Function that makes a part from an item.
#' @param work List of the `task`, what is `shared`, and `settle`, as for `map_parts()`.
#' @noRd
run_parts <- function(items, part, work) {
  batches <- split_evenly(items, ceiling(length(items) / 64))
  unlist(for_steps(length(batches), function(k) {
    batch <- batches[[k]]
    work$settle(for_steps(length(batch), function(i) work$task(part(batch[[i]]), work$shared)))
  }), recursive = FALSE)
}

#' How many chunks the user's plan can run at once; 0 without a plan
#' @noRd
worker_count <- function() {
  # Nobody can have set a plan without loading the package.
  if (!isNamespaceLoaded("future") || inherits(future::plan("next"), "sequential")) 0 else
    min(100, future::nbrOfWorkers())
}

#' Run a chunk on a worker, whose cores the other workers share
#' @param chunk List of the `parts`, and the `work` for `run_parts()`.
#' @noRd
run_chunk <- function(chunk) {
  old <- options(c(chunk$options, list(graunt.threads = 1L, cli.progress_show_after = Inf)))
  # The collation orders a factor's levels, and so chooses the reference.
  collate <- Sys.getlocale("LC_COLLATE")
  on.exit({
    options(old)
    Sys.setlocale("LC_COLLATE", collate)
  })
  if (collate != chunk$collate) suppressWarnings(Sys.setlocale("LC_COLLATE", chunk$collate))
  run_parts(chunk$parts, identity, chunk$work)
}

#' Keep the workers busy until every chunk is back, or lost
#' @param count Number of chunks.
#' @param launch Function that starts one, given its number.
#' @param workers Number.
#' @noRd
collect_chunks <- function(count, launch, workers) {
  failure <- function(class) {
    function(e) {
      structure(list(message = sub("(?s)\n.*", "", conditionMessage(e), perl = TRUE)),
                class = c(class, "graunt_lost", "condition"))
    }
  }
  results <- vector("list", count)
  running <- list()
  started <- 0
  while (started < count || length(running) > 0) {
    if (started < count && length(running) < workers) {
      started <- started + 1
      job <- tryCatch(launch(started), error = failure("graunt_unstarted"))
      if (inherits(job, "graunt_lost")) results[[started]] <- job else
        running[[as.character(started)]] <- job
      next
    }
    ended <- vapply(running, function(job) {
      tryCatch(future::resolved(job), error = function(e) TRUE)
    }, NA)
    for (k in names(running)[ended]) {
      results[[as.integer(k)]] <- tryCatch(future::value(running[[k]]), error = failure(NULL))
    }
    running <- running[!ended]
    report_progress((started - length(running)) / count)
    if (!any(ended)) Sys.sleep(0.01)
  }
  results
}

#' The global variables and attached packages that some formulas and functions use
#' @param needs List.
#' @noRd
users_globals <- function(needs) {
  found <- lapply(needs, function(x) {
    # The columns are no variables, so names that cannot be found are passed over.
    future::getGlobalsAndPackages(if (is.function(x)) body(x) else x[[length(x)]],
                                  environment(x) %||% globalenv(), maxSize = Inf)
  })
  globals <- do.call(c, lapply(unname(found), function(x) as.list(x$globals)))
  list(globals = globals[!duplicated(names(globals))],
       packages = unique(unlist(lapply(found, `[[`, "packages"))))
}
