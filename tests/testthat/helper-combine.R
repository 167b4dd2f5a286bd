paper_tables <- list(national = graunt::national, church = graunt::church,
                     cps1 = graunt::cps1)
paper_levels <- list(alcohol = c("no", "yes"))

fit_paper <- function(formula, ...) {
  graunt::combine_tables(formula, paper_tables, paper_levels, ...)
}

# A simulated population without noise. Sex, smoking and age are associated.
population <- local({
  cells <- expand.grid(lower = seq(40, 75, by = 5), sex = c("female", "male"),
                       smoking = c("current", "former", "never"),
                       stringsAsFactors = FALSE)
  male <- cells$sex == "male"
  current <- cells$smoking == "current"
  cells$age <- paste0(cells$lower, "-", cells$lower + 4)
  cells$decade <- paste0(cells$lower %/% 10 * 10, "-", cells$lower %/% 10 * 10 + 9)
  cells$people <- 1e5 * exp(-0.02 * (cells$lower - 40) * (1 + male + current) +
                              0.6 * male * current + (cells$smoking == "never"))
  cells$eta <- -9 + 0.08 * (cells$lower + 2.5) + 0.5 * male -
    0.4 * (cells$smoking == "former") - 0.9 * (cells$smoking == "never")
  cells
})
true_coefficients <- c(-9, 0.08, 0.5, -0.4, -0.9)

# The population added up to some of its columns.
tabulate_cells <- function(by, cells = population, scale = 1) {
  people <- scale * cells$people
  counts <- data.frame(dead = people * stats::plogis(cells$eta),
                       alive = people * stats::plogis(-cells$eta),
                       deaths = people * exp(cells$eta), exposure = people)
  table <- stats::aggregate(counts, cells[by], sum)
  names(table)[names(table) == "decade"] <- "age"
  table
}

# The paper's dense matrices for its own example, with status as the fastest
# index after age.
paper_matrices <- function(right) {
  full <- expand.grid(
    label = graunt::national$age, sex = c("female", "male"),
    smoking = c("former", "heavy", "moderate", "never"), alcohol = c("no", "yes"),
    study = names(paper_tables)
  )
  full$age <- 27.5 + 5 * as.integer(full$label)
  rows <- lapply(names(paper_tables), function(name) {
    table <- paper_tables[[name]]
    t(vapply(seq_len(nrow(table)), function(i) {
      inside <- full$study == name & full$label == table$age[i]
      for (variable in intersect(c("sex", "smoking", "alcohol"), names(table))) {
        levels <- strsplit(table[[variable]][i], "|", fixed = TRUE)[[1]]
        inside <- inside & full[[variable]] %in% levels
      }
      as.double(inside)
    }, numeric(nrow(full))))
  })
  gather <- function(name) unlist(lapply(paper_tables, `[[`, name), use.names = FALSE)
  list(w = do.call(rbind, rows), x = stats::model.matrix(right, full),
       dead = gather("dead"), alive = gather("alive"))
}

# The log-likelihood, less a constant, for a mix of equal or log-linear shares.
oracle_loglik <- function(beta, matrices, mix) {
  eta <- c(matrices$x %*% beta)
  share <- if (mix == "loglinear") function(eta) exp(eta / 2) else stats::plogis
  dead <- c(matrices$w %*% share(eta))
  alive <- c(matrices$w %*% share(-eta))
  sum(matrices$dead * log(dead / (dead + alive)) +
        matrices$alive * log(alive / (dead + alive)))
}

# Checks that `fit` maximises `loglik`, and that its covariance is the inverse
# of the numerical Hessian. Both are judged in units of standard errors.
expect_maximum <- function(fit, loglik) {
  kept <- !is.na(stats::coef(fit))
  root <- t(chol(stats::vcov(fit)[kept, kept]))
  at <- function(u) loglik(stats::coef(fit)[kept] + c(root %*% u))
  zero <- numeric(sum(kept))
  score <- function(u) c(jacobian(at, u, zero + 0.01))
  expect_within(score(zero), 0, 1e-4)
  expect_within(-jacobian(score, zero, zero + 0.01), diag(sum(kept)), 1e-3)
}
