# fit_law() against MortalityLaws on the 104 Swedish sex-years, and on a million records.

#' The Swedish counts, or several copies of them with new deaths
#' @param size Number.
swedish <- function(size) {
  options(graunt.bench.data = "real")
  counts <- graunt::sweden[graunt::sweden$age < 100, ]
  copies <- cbind(counts[rep(seq_len(nrow(counts)), size), ],
                  copy = rep(1:size, each = nrow(counts)))
  if (size > 1) copies$deaths <- stats::rpois(nrow(copies), copies$deaths)
  copies
}

#' The total Poisson deviance of MortalityLaws' fits
#' @param data Data frame.
#' @param law String: its name for the law.
peer_deviance <- function(data, law) {
  sum(vapply(split(data, ~ year + sex), function(data) {
    fit <- MortalityLaws::MortalityLaw(x = data$age, Dx = data$deaths, Ex = data$exposure,
                                       law = law, opt.method = "poissonL")
    sum(stats::poisson()$dev.resids(data$deaths, data$exposure * stats::fitted(fit), 1))
  }, 0))
}

#' One law against the peer's
#' @param law,peer_law Strings: our name for it, and the peer's.
#' @param target Number.
law_job <- function(law, peer_law, target) {
  job(paste("fit_law(): 104 fits,", law), swedish,
      function(data) fit_law(deaths ~ age, data, law, by = ~ copy + year + sex),
      "MortalityLaws", function(data) peer_deviance(data, peer_law),
      # The peer takes a law at exact ages, and we over each year of age, so they differ a little.
      function(ours, theirs) {
        stats::setNames(stats::deviance(ours) / theirs,
                        sprintf("deviance %.0f over the peer's %.0f", stats::deviance(ours),
                                theirs))
      }, 1.05, target)
}

#' Simulated records
#' @param size Number of millions.
records <- function(size) {
  people <- data.frame(entry = stats::runif(1e6 * size, 30, 90), score = stats::rnorm(1e6 * size))
  level <- 2e-5 * exp(0.2 * people$score)
  death <- log(exp(0.1 * people$entry) + stats::rexp(nrow(people)) * 0.1 / level) / 0.1
  cbind(people, exit = pmin(death, people$entry + 5), died = death <= people$entry + 5)
}

c(
  Map(law_job, c("gompertz", "makeham", "siler", "thiele", "heligman_pollard"),
      c("gompertz", "makeham", "siler", "thiele", "HP"), c(5, 5, 20, 20, 20)),
  list(
    job("fit_law(): a million records", records, megabytes = 1000, other_size = 0.1,
        function(people) fit_law(Surv(entry, exit, died) ~ 1, people, "hannerz")),
    job("fit_relational(): a million records", records, function(people) {
      fit_relational(Surv(entry, exit, died) ~ score, people, relation = "hazards",
                     standard = mortality_law("gompertz", c(a = 2e-5, b = 0.1)))
    }, megabytes = 1000, other_size = 0.1)
  )
)
