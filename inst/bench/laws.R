# fit_law() against MortalityLaws on the 104 Swedish sex-years, and its memory on
# a million records. With graunt installed, run: Rscript inst/bench/laws.R
library(graunt)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "helpers.R"))

counts <- sweden[sweden$age < 100, ]
populations <- split(counts, ~ year + sex)
has_peer <- requireNamespace("MortalityLaws", quietly = TRUE)
if (!has_peer) {
  cat("MortalityLaws is not installed, so its times and deviances are missing.\n")
}

#' The total Poisson deviance of MortalityLaws' fits
#' @param law String: its name for the law.
peer_deviance <- function(law) {
  sum(vapply(populations, function(data) {
    fit <- suppressWarnings(MortalityLaws::MortalityLaw(
      x = data$age, Dx = data$deaths, Ex = data$exposure, law = law, opt.method = "poissonL"
    ))
    sum(stats::poisson()$dev.resids(data$deaths, data$exposure * stats::fitted(fit), 1))
  }, 0))
}

#' Time both on one law
#' @param law,peer_law Strings: our name for it, and the peer's.
#' @param target Number: the ratio that we aim for.
compare <- function(law, peer_law, target) {
  ours <- function() {
    deviance(suppressWarnings(fit_law(deaths ~ age, counts, law, by = ~ year + sex)))
  }
  seconds <- time_jobs(c(ours, if (has_peer) function() peer_deviance(peer_law)), rounds = 3)
  data.frame(law, graunt_s = seconds[1], peer_s = seconds[2], ratio = seconds[2] / seconds[1],
             target,
             graunt_deviance = ours(),
             peer_deviance = if (has_peer) peer_deviance(peer_law) else NA)
}

#' Fit a million simulated records
#' @param job String: a law, or `"relation"`.
million_records <- function(job) {
  set.seed(1)
  size <- 1e6
  people <- data.frame(entry = stats::runif(size, 30, 90), score = stats::rnorm(size))
  level <- 2e-5 * exp(0.2 * people$score * (job == "relation"))
  death <- log(exp(0.1 * people$entry) + stats::rexp(size) * 0.1 / level) / 0.1
  people$exit <- pmin(death, people$entry + 5)
  people$died <- death == people$exit
  seconds <- system.time(fit <- if (job == "relation") {
    graunt::fit_relational(Surv(entry, exit, died) ~ score, people, relation = "hazards",
                           standard = graunt::mortality_law("gompertz", c(a = 2e-5, b = 0.1)))
  } else {
    suppressMessages(graunt::fit_law(Surv(entry, exit, died) ~ 1, people, job))
  })[["elapsed"]]
  stopifnot(fit$converged, abs(sum(stats::fitted(fit)) / sum(people$died) - 1) < 0.001)
  data.frame(job, seconds)
}

show_results("Speed, on 104 fits", Map(
  compare, c("gompertz", "makeham", "siler", "thiele", "heligman_pollard"),
  c("gompertz", "makeham", "siler", "thiele", "HP"), c(5, 5, 20, 20, 20)
))
show_results("Memory, on a million simulated records (target: under 1,000 MB)", lapply(
  c("gompertz", "hannerz", "relation"), function(job) {
    run <- in_new_process(million_records, job)
    cbind(run$value, peak_mb = run$megabytes)
  }
))
