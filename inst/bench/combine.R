# combine_tables() against the dense algorithm of Fellingham and Tolley in
# plain R. With graunt installed, run: Rscript inst/bench/combine.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "helpers.R"))

#' The paper's W, X and Z, and its stacked counts n
#' @param right One-sided formula.
#' @param tables Named list of data frames like the paper's.
dense_matrices <- function(right, tables) {
  variables <- setdiff(unique(unlist(lapply(tables, names))), c("dead", "alive"))
  levels <- lapply(stats::setNames(nm = variables), function(name) {
    labels <- unique(unlist(lapply(tables, `[[`, name)))
    sort(unique(unlist(strsplit(labels, "|", fixed = TRUE))))
  })
  levels$alcohol <- c("no", "yes")
  full <- expand.grid(c(levels, list(study = names(tables))))
  half <- do.call(rbind, lapply(names(tables), function(name) {
    table <- tables[[name]]
    inside <- outer(rep(name, nrow(table)), as.character(full$study), "==")
    for (variable in intersect(variables, names(table))) {
      named <- vapply(strsplit(table[[variable]], "|", fixed = TRUE),
                      `%in%`, logical(length(levels[[variable]])),
                      x = levels[[variable]])
      inside <- inside & t(named)[, as.integer(full[[variable]])]
    }
    inside + 0
  }))
  full$age <- as.double(substr(full$age, 1, 2)) + 2.5
  x <- stats::model.matrix(right, full)
  gather <- function(name) unlist(lapply(tables, `[[`, name), use.names = FALSE)
  list(w = rbind(cbind(half, 0 * half), cbind(0 * half, half)),
       x = rbind(x, -x) / 2, z = cbind(diag(nrow(half)), diag(nrow(half))),
       n = c(gather("dead"), gather("alive")))
}

#' Newton-Raphson as in the paper's section 5, with its Hessian corrected
#' @param matrices List from `dense_matrices()`.
dense_fit <- function(matrices) {
  w <- matrices$w
  x <- matrices$x
  z <- matrices$z
  n <- matrices$n
  totals <- c(z %*% n)
  dead <- seq_along(totals)
  averaged <- (w %*% x)[dead, ] * 2 / rowSums(w)[dead]
  beta <- stats::lm.wfit(averaged, log((n[dead] + 0.5) / (n[-dead] + 0.5)),
                         n[dead] + 0.5)$coefficients
  for (iteration in 1:100) {
    m <- exp(c(x %*% beta))
    sums <- w %*% cbind(m, x * m)
    fixed <- z %*% sums
    slope <- n / sums[, 1] - c(crossprod(z, totals / fixed[, 1]))
    hessian <- crossprod(x, x * (m * c(crossprod(w, slope)))) -
      crossprod(sums[, -1] * sqrt(n) / sums[, 1]) +
      crossprod(fixed[, -1] * sqrt(totals) / fixed[, 1])
    score <- c(crossprod(sums[, -1], slope))
    step <- solve(-hessian, score)
    beta <- beta + step
    if (sum(score * step) < 1e-10) {
      return(beta)
    }
  }
  stop("The dense algorithm did not converge.")
}

#' Time both on the same model
#' @param job String: its name.
#' @param right One-sided formula.
#' @param tables Named list of data frames.
#' @param target Number: the ratio that we aim for.
compare <- function(job, right, tables, target) {
  formula <- stats::update(cbind(dead, alive) ~ ., right)
  ours <- function(mix = "loglinear") {
    combine_tables(formula, tables, list(alcohol = c("no", "yes")), mix)
  }
  matrices <- dense_matrices(right, tables)
  seconds <- time_jobs(list(
    ours = ours, observed = function() ours("observed"),
    dense = function() dense_fit(dense_matrices(right, tables)),
    newton = function() dense_fit(matrices)
  ))
  gap <- max(abs(coef(ours()) - dense_fit(matrices)))
  stopifnot(gap < 1e-6)
  data.frame(job, cells = nrow(matrices$x), graunt_ms = 1e3 * seconds[["ours"]],
             observed_mix_ms = 1e3 * seconds[["observed"]],
             dense_ms = 1e3 * seconds[["dense"]],
             ratio = seconds[["dense"]] / seconds[["ours"]], target,
             ratio_to_newton_alone = seconds[["newton"]] / seconds[["ours"]],
             largest_difference = gap)
}

#' Fit a million cells and 50 coefficients to simulated tables
#' @param hidden Flag: whether two tables each hide a variable, or one table
#'   shows every cell.
million_cells <- function(hidden) {
  set.seed(1)
  cells <- expand.grid(age = 0:99, area = factor(1:40), sex = c("f", "m"),
                       class = factor(1:5), year = 1:25, exposure = 1e3)
  cells$deaths <- stats::rpois(nrow(cells), exp(cells$age / 30 - cells$year / 50))
  margin <- function(column) {
    first <- cells[[column]] == cells[[column]][1]
    table <- cells[first, setdiff(names(cells), column)]
    table$deaths <- Reduce(`+`, split(cells$deaths, cells[[column]]))
    table$exposure <- 1e3 * length(unique(cells[[column]]))
    table
  }
  tables <- if (hidden) list(a = margin("area"), b = margin("class")) else cells
  seconds <- system.time(fit <- graunt::combine_tables(
    deaths ~ poly(age, 4) + area + sex + class + year, tables
  ))[["elapsed"]]
  stopifnot(fit$converged, abs(stats::coef(fit)[["year"]] + 0.02) < 1e-3)
  data.frame(job = if (hidden) "two margins" else "every cell observed",
             cells = prod(fit$layout$dims), coefficients = length(stats::coef(fit)),
             seconds)
}

paper <- list(national = national, church = church, cps1 = cps1)
right <- ~ poly(age, 3) + sex + smoking + alcohol
set.seed(1)
regions <- lapply(paper, function(table) {
  table <- merge(table, data.frame(region = letters[1:10]))
  table$dead <- stats::rpois(nrow(table), table$dead)
  table
})
show_results("Speed, on the whole call", list(
  compare("paper's example", right, paper, 2),
  compare("ten simulated regions", right, regions, 50)
))
show_results("Memory, on simulated tables (target: under 2,000 MB)", lapply(
  c(FALSE, TRUE), function(hidden) {
    run <- in_new_process(million_cells, hidden)
    cbind(run$value, peak_mb = run$megabytes)
  }
))
