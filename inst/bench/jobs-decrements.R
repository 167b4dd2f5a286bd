# cause_gains() against a vectorised plain-R life table for each cause and population.

#' Simulated deaths, with a column for each cause
#' @param populations,causes Numbers.
#' @param ages Numeric vector of lower bounds.
simulate_causes <- function(populations, causes, ages) {
  rows <- expand.grid(age = ages, population = seq_len(populations), exposure = 1e6)
  slope <- outer(rows$age - 85, seq(0.06, 0.1, length.out = causes))
  deaths <- stats::rpois(length(slope), 1e6 * (3e-4 + 0.12 * exp(slope)) / causes)
  cbind(rows, as.data.frame(matrix(as.double(deaths), nrow(rows))))
}

#' The gains, by the textbook's cause-deleted table
#' @param data Data frame from `simulate_causes()`.
plain_gains <- function(data) {
  deaths <- as.matrix(data[-(1:3)])
  unlist(lapply(split(seq_len(nrow(data)), data$population), function(rows) {
    last <- length(rows)
    n <- diff(data$age[rows])
    total <- rowSums(deaths[rows, ])
    m <- total / data$exposure[rows]
    a <- n / 2
    p <- 1 - n * m[-last] / (1 + (n - a) * m[-last])
    expectancy <- function(kept) {
      l <- c(1, cumprod(p^kept[-last]))
      sum(n * l[-1] + a * (l[-last] - l[-1])) + l[last] / (m[last] * kept[last])
    }
    kept <- 1 - deaths[rows, ] / total
    vapply(seq_len(ncol(kept)), function(k) expectancy(kept[, k]), 0) - expectancy(rep(1, last))
  }), use.names = FALSE)
}

#' The gains from a table that is already built, or from the deaths
#' @param ages Numeric vector.
#' @param whole Flag.
gains_job <- function(ages, whole) {
  build <- function(data) decrement_table(data, causes = names(data)[-(1:3)], by = ~population)
  job(paste0(if (whole) "decrement_table() and gains" else "cause_gains()",
             ": 1,000 x 100 causes x ", length(ages), " ages"),
      function(size) {
        deaths <- simulate_causes(1000 * size, 100, ages)
        list(deaths = deaths, table = if (!whole) build(deaths))
      },
      function(data) cause_gains(if (whole) build(data$deaths) else data$table),
      "plain R", function(data) plain_gains(data$deaths),
      # The peer's ax is half the width, which changes the gains a little in wide groups.
      function(ours, theirs) c(`relative gain` = max(abs(ours$gain / theirs - 1))),
      if (length(ages) > 100) 1e-3 else 0.03, if (whole) NA else 10,
      other_size = if (length(ages) > 100) 0.1 else 10)
}

abridged <- c(0, 1, seq(5, 85, 5))
list(gains_job(abridged, FALSE), gains_job(0:100, FALSE), gains_job(abridged, TRUE))
