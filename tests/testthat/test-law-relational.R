everyone <- subset(sweden_men, group == "all")
divorced <- subset(sweden_men, group == "divorced")
insured <- split(sweden_insured, sweden_insured$sex)
standards <- list(female = known_law("hannerz"), male = known_law("hannerz_hump"))

paper_model <- function(sex, formula, ..., likelihood = "binomial") {
  suppressMessages(graunt::fit_relational(formula, insured[[sex]], standards[[sex]], ...,
                                          likelihood = likelihood))
}
each <- deaths ~ 0 + duration
apart <- ~ 0 + duration

test_that("the groups of 1983 have the reference relations", {
  reference <- utils::read.csv(real_file("reference", "relational_1983.csv"))
  fit <- function(...) {
    fits <- fit_relational(deaths ~ 1, subset(sweden_men, group != "all"), everyone, ...,
                           by = ~group)
    rows <- match(reference$group, fits$keys$group)
    cbind(as.matrix(coef(fits)[rows, -1]), glance(fits)$deviance[rows])
  }
  ratios <- function(x) cbind(exp(x[, 1]), x[, 2])
  expect_within(cbind(ratios(fit("hazards")), ratios(fit(estimator = "totals")), ratios(fit()),
                      fit("brass")), as.matrix(reference[-1]), 2e-6)
})

test_that("proportional hazards is a Poisson regression, and odds fit better", {
  fit <- fit_relational(deaths ~ group, subset(sweden_men, group != "all"), everyone, "hazards")
  peer <- stats::glm(deaths ~ group, stats::poisson, fit$data,
                     offset = log(exposure * rep(everyone$deaths / everyone$exposure, 7)))
  for (generic in c(coef, logLik, deviance, df.residual, fitted)) {
    expect_equal(c(generic(fit)), c(generic(peer)), ignore_attr = TRUE, tolerance = 1e-8)
  }
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-4)
  by_group <- function(fit) rowsum(residuals(fit)^2, fit$data$group)
  expect_true(all(by_group(update(fit, relation = "odds")) < by_group(fit)))
})

test_that("the totals estimator solves the paper's equation, with its own variance", {
  fit <- fit_relational(deaths ~ 1, divorced, everyone, estimator = "totals")
  rate <- everyone$deaths / everyone$exposure
  dead <- -expm1(2.5 * rate - cumsum(5 * rate))
  expected <- function(level) sum(divorced$exposure * rate / (exp(-level) - expm1(-level) * dead))
  expect_equal(expected(coef(fit)), 3764)
  expect_equal(tidy(fit)$std.error, sqrt(3764) / c(jacobian(expected, coef(fit))), tolerance = 1e-7)
  expect_refusal(update(fit, relation = "brass"), "level alone")
})

test_that("the paper's models for women have the reference likelihoods", {
  fits <- list(paper_model("female", each, adult = apart, old_age = apart),
               paper_model("female", each, adult = ~1, old_age = ~1),
               paper_model("female", deaths ~ 1, adult = ~1, old_age = ~1),
               paper_model("female", each), paper_model("female", deaths ~ 0))
  table <- do.call(anova, fits)
  expect_within(table[["-2 log L"]], c(9342.611, 9348.618, 9380.069, 9356.700, 9453.172), 0.002)
  expect_equal(table$Parameters, c(9, 5, 3, 3, 0))
  expect_within(table[["Pr(>Chi)"]][4], 0.029, 5e-4)
  expect_gt(table[["Pr(>Chi)"]][2], 0.05)
  # The reference is a ten-thousandth of a standard error from the maximum.
  expect_within(coef(fits[[4]])[c(2, 3, 1)], c(-0.18475, -0.70780, -0.63504), 2e-5)
  expect_within(sapply(fits[c(1, 4)], function(x) deviance(update(x, likelihood = "poisson"))),
                c(59.221, 72.242), 0.01)
})

test_that("the paper's models for men have the reference likelihoods", {
  fits <- list(paper_model("male", each, adult = apart, old_age = apart, hump = apart),
               paper_model("male", each, adult = ~1, old_age = ~1, hump = ~1),
               paper_model("male", deaths ~ 1, adult = ~1, old_age = ~1, hump = ~1),
               paper_model("male", each), paper_model("male", each, adult = ~1, old_age = ~1),
               paper_model("male", each, old_age = ~1), paper_model("male", deaths ~ 0))
  expect_within(do.call(anova, fits)[["-2 log L"]],
                c(33557.072, 33567.283, 33605.453, 33583.977, 33567.312, 33570.076, 34447.906),
                0.002)
  expect_within(coef(fits[[6]])[c(2, 3, 1)], c(-0.49365, -0.68001, -0.94689), 5e-6)
  expect_within(sapply(fits[c(1, 6)], function(x) deviance(update(x, likelihood = "poisson"))),
                c(55.169, 67.718), 0.01)
})

test_that("each part shifts the logit as the paper's equation 11 says", {
  p <- oracle_laws$hannerz[[2]]
  shift <- c(0.3, -0.1, 1e-4, 2e-6)
  logit <- function(x) {
    hannerz_logit(x, p) + c(cbind(1, 1 / x, x^2 / 2, exp(p[["c"]] * x) / p[["c"]]) %*% shift)
  }
  counts <- data.frame(age = 0:99, exposure = 1e5)
  q <- 1 - stats::plogis(-logit(1:100)) / c(1, stats::plogis(-logit(1:99)))
  counts$deaths <- 1e5 * q / (1 - q / 2)
  fit <- fit_relational(deaths ~ 1, counts, standards$female, infant = ~1, adult = ~1, old_age = ~1,
                        likelihood = "binomial")
  expect_within(coef(fit) / shift, 1, 1e-6)
  expect_named(coef(fit), c("(Intercept)", "infant", "adult", "old_age"))
  expect_refusal(update(fit, hump = ~1), "hannerz_hump")
  expect_refusal(update(fit, standard = known_law("gompertz")), "need a standard")
})

test_that("Brass's logit is exact on a law, and fills the ages that the data lack", {
  law <- known_law("siler")
  survival <- function(x) {
    stats::plogis(-0.4 + 1.2 * stats::qlogis(predict(law, data.frame(age = x), "survival")))
  }
  q <- 1 - survival(41:70) / survival(40:69)
  fit <- fit_relational(deaths ~ 1, data.frame(age = 40:69, exposure = 1e4,
                                               deaths = 1e4 * q / (1 - q / 2)),
                        law, "brass", likelihood = "binomial")
  expect_equal(coef(fit), c(`(Intercept)` = 0.4, slope = 1.2))
  expect_equal(life_table(fit)$lx / 1e5, survival(0:110), tolerance = 1e-7)
  expect_equal(predict(fit, data.frame(age = 30), "hazard"),
               log(survival(29.999) / survival(30.001)) / 0.002, tolerance = 1e-6)
  expect_output(print(fit), "logit not halved")
  expect_false(all(ggplot2::autoplot(fit)$data$.inside, na.rm = TRUE))
})

test_that("a table standard may be finer than the data, a life table, or grouped", {
  nation <- subset(sweden, year == 1982)
  counts <- fit_relational(each, insured$female, nation)
  expect_equal(coef(update(counts, standard = life_table(nation, by = ~sex))), coef(counts))
  expect_equal(unique(life_table(counts)$age), 0:100)
  both <- fit_relational(each, sweden_insured, nation, by = ~sex)
  expect_equal(unlist(coef(both)[1, -1]), coef(counts))
  itself <- fit_relational(deaths ~ 1, subset(nation, sex == "male"), nation, "brass")
  expect_within(coef(itself), 0:1, 1e-8)
  expect_refusal(quietly(update(counts, data = sweden_insured)), "with `by`")
  expect_refusal(update(counts, standard = everyone), "only from 35 to 90")
})

test_that("covariates on records agree with the piecewise exponential glm", {
  set.seed(20)
  people <- simulated_records(2000)
  fit <- fit_relational(Surv(entry, exit, died) ~ smoker + score, people, known_law("gompertz"),
                        "hazards")
  peer <- stats::glm(died ~ smoker + score, stats::poisson, people,
                     offset = log(5e-5 / 0.09 * (exp(0.09 * exit) - exp(0.09 * entry))))
  expect_equal(coef(fit), coef(peer), tolerance = 1e-7)
  expect_equal(vcov(fit), vcov(peer), tolerance = 1e-3)
  table <- life_table(known_law("gompertz"))
  expect_within(coef(update(fit, standard = table)), coef(fit), 0.005)
  odds <- update(fit, . ~ smoker, standard = standards$female, relation = "odds", adult = ~smoker)
  loglik <- function(beta) {
    sum(vapply(split(people, people$smoker), function(rows) {
      p <- oracle_laws$hannerz[[2]]
      p[c(1, 3)] <- p[c(1, 3)] + beta[c(1, 3)] + rows$smoker[1] * beta[c(2, 4)]
      sum(rows$died * log(hannerz_hazard(rows$exit, p)) +
            log(hannerz_survival(rows$exit, p) / hannerz_survival(rows$entry, p)))
    }, 0))
  }
  expect_maximum(odds, loglik)
  expect_draws(ggplot2::autoplot(fit))
  expect_draws(ggplot2::autoplot(odds, "ratios"))
})

test_that("a life table carries a fitted standard's uncertainty", {
  small <- transform(swedes("female"), deaths = deaths / 100, exposure = exposure / 100)
  standard <- fit_law(deaths ~ age, small[small$age >= 30, ], "gompertz")
  data <- data.frame(age = seq(50, 65, 5), exposure = 2e4)
  data$deaths <- 2e4 * predict(standard, cbind(data, width = 5)) * 0.7
  ex <- function(p) {
    life_expectancy(fit_relational(deaths ~ 1, data, mortality_law("gompertz", p), "hazards"), 30)
  }
  gradient <- jacobian(function(p) ex(p)$ex, coef(standard), 1e-5 * coef(standard))
  found <- life_expectancy(fit_relational(deaths ~ 1, data, standard, "hazards"))
  expect_equal(found$se^2, ex(coef(standard))$se^2 + c(gradient %*% vcov(standard) %*% t(gradient)),
               tolerance = 1e-3)
  expect_gt(found$se, 1.2 * ex(coef(standard))$se)
})

test_that("a negative hazard is reported, and never reaches a life table", {
  thin <- subset(insured$female, duration == "11+")[1:14, ]
  thin$deaths[13:14] <- c(25, 9)
  expect_warning(fit <- fit_relational(deaths ~ 1, thin, standards$female, old_age = ~1),
                 "negative")
  expect_output(print(fit), "negative")
  expect_refusal(life_table(fit), "negative or undefined")
  expect_refusal(predict(fit, data.frame(age = 105), "hazard"), "at age 105")
})

test_that("aliased terms and empty levels are reported", {
  twice <- transform(insured$female, long = duration == "11+")
  expect_warning(fit <- fit_relational(deaths ~ duration + long, twice, standards$female),
                 "aliased")
  expect_equal(deviance(fit), deviance(paper_model("female", each, likelihood = "poisson")))
  empty <- transform(insured$female, deaths = deaths * (duration != "1-5"))
  expect_warning(fit_relational(each, empty, standards$female), "no finite estimate of duration1-5")
})

test_that("the paper's figures draw", {
  fit <- fit_relational(deaths ~ 0 + group, subset(sweden_men, group != "all"), everyone)
  for (type in c("hazards", "odds", "ratios", "scaled", "residuals")) {
    expect_draws(ggplot2::autoplot(fit, type))
  }
  view <- ggplot2::autoplot(fit, "ratios")$data
  view <- view[view$.series == "divorced", ]
  expect_equal(view$.point, with(divorced, deaths / exposure) / with(everyone, deaths / exposure))
  expect_within(view$.constant, 1.453668, 1e-6)
  expect_warning(anova(fit, update(fit, relation = "hazards")), "not nested")
})

test_that("a death at a whole age has the hazard of the year before", {
  men <- subset(sweden, year == 2019 & sex == "male")
  set.seed(1)
  people <- data.frame(age = sample(60:84, 4000, TRUE))
  people$died <- stats::runif(4000) < (men$deaths / men$exposure)[people$age + 1]
  expect_equal(coef(fit_relational(Surv(age, age + 1, died) ~ 1, people, men, "brass")),
               coef(fit_relational(Surv(age, age + 1 - 1e-7, died) ~ 1, people, men, "brass")),
               tolerance = 1e-5)
  expect_refusal(fit_relational(Surv(age, age + 1, died) ~ age, people, men), "another name")
})

test_that("a table that would mislead as a standard is refused, or warned of", {
  women <- subset(sweden, year == 2019 & sex == "female" & age < 100)
  relate <- function(standard) quietly(fit_relational(deaths ~ 1, women[-(1:40), ], standard))
  table <- as.data.frame(quietly(life_table(women)))
  expect_refusal(relate(table[c("age", "lx")]), "life_table")
  expect_refusal(relate(data.frame(age = table$age, q = table$qx)), "life_table")
  expect_refusal(relate(data.frame(age = table$age, rate = 1e5 * table$mx)), "too high")
  expect_warning(relate(women[women$age <= 85, c("age", "deaths", "exposure")]),
                 "one rate for all ages from 85")
})

test_that("dispersion leaves a standard's own error, and no error gives no interval", {
  men <- subset(sweden, year == 2019 & sex == "male" & age >= 60)
  small <- transform(men, deaths = deaths / 200, exposure = exposure / 200)
  standard <- fit_law(deaths ~ age, small, "gompertz")
  known <- mortality_law("gompertz", coef(standard))
  added <- function(standard) {
    fit <- quietly(fit_relational(deaths ~ 1, men, standard, "hazards"))
    diff(vapply(c(1, 9), function(d) life_expectancy(life_table(fit, dispersion = d), 65)$se^2, 0))
  }
  expect_equal(added(standard), added(known))
  fixed <- life_table(quietly(fit_relational(deaths ~ 0, men, known)), dispersion = 1)
  expect_silent(expect_true(is.na(life_expectancy(fixed, 65)$upper)))
})
