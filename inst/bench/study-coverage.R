# How often each 95% interval holds the truth, in simulated data with 10, 100 and 10,000 expected
# deaths. With graunt installed, run: Rscript inst/bench/study-coverage.R [runs] [pattern]
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- dirname(gsub("~+~", " ", script, fixed = TRUE))
for (file in c("helper-measure.R", "helper-designs.R")) source(file.path(folder, file))
given <- commandArgs(TRUE)
runs <- as.integer(c(given, 1000)[1])
sizes <- c(10, 100, 10000)
options(graunt.threads = 1, cli.progress_show_after = Inf)

#' Run code, and say whether graunt warned
#' @param code An expression.
#' @return A list of the `value`, which is `NULL` if graunt refused, and `warned`.
listen <- function(code) {
  heard <- new.env()
  value <- tryCatch(withCallingHandlers(suppressMessages(code), graunt_warning = function(w) {
    heard$warned <- TRUE
    invokeRestart("muffleWarning")
  }), graunt_error = function(e) NULL)
  list(value = value, warned = isTRUE(heard$warned))
}

#' One simulation of one design
#' @param design List from `design()`.
#' @param deaths Number.
#' @return A matrix with a column for each interval: the share that held, and whether it warned.
one_run <- function(design, deaths) {
  data <- design$draw(deaths)
  fit <- listen(design$fit(data))
  vapply(design$intervals, function(interval) {
    found <- if (!is.null(fit$value)) listen(interval(fit$value, data))
    c(held = if (is.null(found$value)) NA else mean(found$value),
      warned = fit$warned || isTRUE(found$warned))
  }, c(held = 0, warned = 0))
}

#' One design at one size
#' @inheritParams one_run
#' @return A data frame with a row for each interval.
coverage_of <- function(design, deaths) {
  set.seed(sum(utf8ToInt(design$name)) + deaths)
  found <- replicate(ceiling(runs * design$effort), one_run(design, deaths), simplify = "array")
  held <- matrix(found["held", , ], length(design$intervals))
  warned <- matrix(found["warned", , ], length(design$intervals))
  data.frame(held = rowMeans(held, na.rm = TRUE), given = rowMeans(!is.na(held)),
             se = apply(held, 1, stats::sd, na.rm = TRUE) / sqrt(rowSums(!is.na(held))),
             warned = rowMeans(replace(warned, is.na(held), NA), na.rm = TRUE))
}

#' A cell of the table, and whether it misses the aim by over two standard errors
#' @param found Data frame from `coverage_of()`.
#' @inheritParams one_run
describe <- function(found, deaths) {
  short <- found$held + 2 * found$se < if (deaths < 100) 0.9 else 0.93
  long <- deaths >= 100 & found$held - 2 * found$se > 0.97
  text <- paste0(sprintf("%.1f", 100 * found$held), ifelse(long, " high", ""),
                 ifelse(short, ifelse(found$warned > 0.9, " low", " LOW"), ""),
                 ifelse(found$warned >= 0.05, sprintf(" (w %.0f)", 100 * found$warned), ""),
                 ifelse(found$given <= 0.95, sprintf(" (n %.0f)", 100 - 100 * found$given), ""))
  replace(text, is.na(found$held), "none given")
}

designs <- Filter(function(x) grepl(c(given[-1], "")[1], x$name), coverage_designs())
tasks <- expand.grid(size = seq_along(sizes), design = seq_along(designs))
cells <- parallel::mcmapply(function(size, design) {
  describe(coverage_of(designs[[design]], sizes[size]), sizes[size])
}, tasks$size, tasks$design, SIMPLIFY = FALSE, mc.preschedule = FALSE,
mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
rows <- Map(function(design, cells) {
  data.frame(Design = c(design$name, rep("", length(cells[[1]]) - 1)),
             Interval = names(design$intervals), stats::setNames(cells, c("10", "100", "10,000")),
             check.names = FALSE)
}, designs, split(cells, tasks$design))
show_results("Coverage in per cent, by expected deaths", rows)
cat("\nw: per cent that came with a warning. n: per cent refused, or without limits.",
    "LOW: short of the aim, without a warning.\n")
quit(status = as.integer(any(grepl("LOW", unlist(cells)))))
