set.seed(61)
units <- made_up_units()
cell <- subset(units, age == 60 & year == 2001)
grid <- seq(-6, -3.5, by = 0.02)
kernel <- outer(cell$deaths, grid) - outer(cell$exposure, exp(grid))
fit <- fit_latent(deaths ~ age + year, units)

test_that("the paper's method is its equations, for both families", {
  paper <- fit_latent(deaths ~ 1, cell, lambda = 3, grid = grid)
  mass <- paper_em(kernel, 3)
  expect_within(latent_density(paper)$mass, mass, 1e-10)
  chances <- stats::dpois(cell$deaths, outer(cell$exposure, exp(grid)))
  expect_equal(c(logLik(paper)), sum(log(matrix(chances, 12) %*% mass)))
  counts <- transform(cell, alive = exposure - deaths / 2)
  binomial <- fit_latent(cbind(deaths, alive) ~ 1, counts, lambda = 3, grid = grid)
  logits <- outer(cell$deaths, grid) - outer(counts$deaths + counts$alive, log1p(exp(grid)))
  expect_within(latent_density(binomial)$mass, paper_em(logits, 3), 1e-10)
  expect_equal(tidy(update(paper, family = "binomial")), tidy(binomial))
  expect_equal(tidy(fit_latent(deaths ~ age + year, units, lambda = 3,
                               grid = grid + 0.5))[1, -(1:2)],
               tidy(fit_latent(deaths ~ 1, cell, lambda = 3, grid = grid + 0.5)))
})

test_that("the reference values for women aged 85 in 1980 are reproduced", {
  old <- subset(real_countries(), age == 85 & year == 1980)
  one <- function(...) fit_latent(deaths ~ 1, old, grid = seq(-3, -1, by = 0.01), ...)
  figures <- function(fit, link = log) {
    c(tidy(fit)$mean, tidy(fit)$sd, link(best_practice(fit, c(0.05, 0.1))$rate))
  }
  expect_within(figures(one(lambda = 10)), c(-2.091064, 0.140700, -2.350408, -2.282845), 1e-6)
  expect_within(figures(one(lambda = 70)), c(-2.091305, 0.213072, -2.446422, -2.361689), 1e-6)
  expect_within(figures(one(lambda = 10, family = "binomial"), stats::qlogis),
                c(-2.026741, 0.147770, -2.300230, -2.228546), 1e-6)
  expect_within(figures(fit_latent(deaths ~ 1, old, method = "lognormal"))[1:2],
                c(-2.091607, 0.123656), 1e-6)
  expect_within(log(subset(augment(one(lambda = 10)), country %in% c("ISL", "LUX"))$.fitted),
                c(-2.156712, -1.964544), 1e-6)
})

test_that("the reference surface is reproduced, and Japan lies below it", {
  data <- subset(real_countries(), age %in% 30:100 & year %in% 1970:2000)
  reference <- utils::read.csv(real_file("reference", "latent_surface_females.csv"))
  real <- fit_latent(deaths ~ age + year, data)
  expect_within(as.matrix(tidy(real)[c("age", "year", "mu", "sigma")] - reference[1:4]), 0, 0.01)
  expect_within(log(best_practice(real, c(0.05, 0.1))$rate), unlist(reference[5:6]), 0.01)
  japan <- subset(augment(real), country == "JPN" & year == 2000 & age %in% 60:90)
  expect_gt(mean(japan$.percentile < 0.05), 0.5)
})

test_that("the default is its algorithm in plain R, for large units and for small", {
  source(system.file("bench", "peer-latent.R", package = "graunt"), local = TRUE)
  expect_within(log(best_practice(fit)$rate), plain_default(units), 1e-5)
  expect_within(log(best_practice(update(fit, window = 1, bandwidth = 0.6))$rate),
                plain_default(units, 1, 0.6), 1e-5)
  small <- made_up_units(rep(300, 60), sd = 0.3)
  expect_within(log(best_practice(fit_latent(deaths ~ age + year, small))$rate),
                plain_default(small), 1e-5)
})

test_that("many tiny units do not inflate the spread", {
  tiny <- made_up_units(rep(40, 1500), 60:63, 2001:2003, sd = 0.3)
  expect_within(tidy(fit_latent(deaths ~ age + year, tiny))$sd, 0.3, 0.06)
})

test_that("few deaths in each cell do not bias sigma, and too few bring a warning", {
  # Each cell has about 12 deaths among 30 units. Sigma's standard error is about 0.015.
  sparse <- made_up_units(rep(100, 30), 46:65, 1981:2030, sd = 0.4)
  expect_within(stats::median(tidy(quietly(update(fit, data = sparse, window = 500)))$sigma), 0.4,
                0.05)
  expect_warning(quietly(update(fit, data = made_up_units(rep(2, 200)))), "too few")
  war <- replace(units, "deaths", list(units$deaths * ifelse(seq_len(576) == 570, 20, 1)))
  expect_warning(update(fit, data = war, method = "lognormal"), "c0012")
})

test_that("a lognormal cell is the Poisson-lognormal regression", {
  for (reml in c(FALSE, TRUE)) {
    own <- fit_latent(deaths ~ 1, cell, method = "lognormal", reml = reml)
    peer <- fit_rates(deaths ~ 1, cell, reml = reml)
    expect_within(c(tidy(own)$mean, tidy(own)$sd), c(coef(peer), sigma(peer)), 1e-5)
  }
  expect_within(AIC(update(own, reml = NULL)), AIC(fit_rates(deaths ~ 1, cell)), 1e-3)
  expect_equal(log(best_practice(own)$rate), stats::qnorm(0.05, tidy(own)$mu, tidy(own)$sigma))
})

test_that("a binomial lognormal cell maximises the integrated likelihood", {
  counts <- data.frame(dead = c(12, 55, 31, 160, 70, 45), alive = c(88, 145, 169, 240, 230, 55))
  loss <- function(p) {
    links <- p[1] + p[2] * seq(-8, 8, by = 0.01)
    -sum(log(mapply(function(y, n) {
      sum(stats::dbinom(y, n, stats::plogis(links)) * stats::dnorm(links, p[1], p[2]) * p[2])
    }, counts$dead, counts$dead + counts$alive)))
  }
  found <- tidy(fit_latent(cbind(dead, alive) ~ 1, counts, method = "lognormal"))
  expect_within(c(found$mean, found$sd), stats::optim(c(-1, 0.5), loss)$par, 0.003)
})

test_that("no point of the grid could improve the NPMLE", {
  for (i in 1:20) {
    size <- sample(c(3, 20, 300), 1)
    data <- data.frame(exposure = exp(stats::runif(size, 4, 13)))
    data$deaths <- stats::rpois(size, data$exposure * exp(stats::rnorm(size, -4.7, 0.3))) / 2
    found <- calmly(fit_latent(deaths ~ 1, data, method = "npmle"))
    density <- latent_density(found)
    loglik <- outer(data$deaths, density$link) - outer(data$exposure, density$rate)
    w <- exp(loglik - apply(loglik, 1, max))
    expect_lt(max(colMeans(w / drop(w %*% density$mass))), 1 + 1e-7)
    expect_true(glance(found)$converged)
  }
})

test_that("order, threads and the scale of exposure change nothing", {
  expect_identical(with_threads(1, tidy(fit_latent(deaths ~ year + age, units[sample(576), ]))),
                   tidy(fit))
  scaled <- fit_latent(deaths ~ age + year, units, exposure = exposure * 10)
  expect_equal(best_practice(scaled)$rate * 10, best_practice(fit)$rate)
  labelled <- transform(units, age = paste0(5 * age - 300, "-", 5 * age - 296))
  first <- function(data, window) {
    tidy(fit_latent(deaths ~ age, subset(data, year == 2001), window = window))
  }
  expect_equal(first(labelled, 15)[-1], first(units, 3)[-1])
})

test_that("a window of 0 and exempt years keep cells apart", {
  expect_equal(tidy(calmly(update(fit, window = 0)))[1, -(1:2)],
               tidy(fit_latent(deaths ~ 1, cell)), tolerance = 1e-5)
  struck <- transform(units, deaths = deaths * ifelse(year == 2003 & country > "c0008", 3, 1))
  spared <- tidy(fit_latent(deaths ~ age + year, struck, exempt = 2003))
  expect_equal(subset(spared, year != 2003), subset(tidy(update(fit, exempt = 2003)), year != 2003),
               tolerance = 1e-5)
  expect_equal(subset(spared, year == 2003)$sd,
               tidy(fit_latent(deaths ~ age, subset(struck, year == 2003)))$sd, tolerance = 1e-5)
  expect_refusal(update(fit, exempt = 1918), "1918")
})

test_that("cross-validation picks a narrower kernel for two humps than for one", {
  many <- made_up_units(rep(2e5, 60), 60:62, 2001:2002)
  split <- transform(many, deaths = stats::rpois(360, 2000 * ifelse(country > "c0030", 1.5, 1)))
  chosen <- function(data) glance(fit_latent(deaths ~ age + year, data, bandwidth = "cv"))$bandwidth
  expect_equal(chosen(split), 0.1)
  expect_gte(chosen(many), 0.3)
})

test_that("late units, empty cells and cells with one unit are coped with", {
  sparse <- subset(units, (country < "c0007" | year > 2002) & (age < 67 | country == "c0012"))
  sparse[sparse$age == 62 & sparse$year == 2004, c("deaths", "exposure")] <- 0
  none <- sparse$age == 64 & sparse$year == 2005
  sparse[none, c("deaths", "exposure")] <- list(0, 5)
  expect_message(expect_message(found <- fit_latent(deaths ~ age + year, sparse), "enter or leave"),
                 "2 cells .* no deaths")
  both <- merge(tidy(found), tidy(fit), by = c("age", "year"))
  filled <- subset(both, deaths.x == 0)
  expect_within(filled$mean.x, filled$mean.y, 0.1)
  expect_within(subset(both, units.x == 1)$sd.x, 0.16, 0.05)
  expect_warning(alone <- quietly(update(found, lambda = 10)), "no estimate")
  expect_equal(is.na(best_practice(alone)$rate), tidy(alone)$deaths == 0)
  expect_false(anyNA(best_practice(alone, smooth = TRUE)))
})

test_that("doubtful results and bad input are named", {
  expect_warning(fit_latent(deaths ~ 1, cell, lambda = 10, grid = seq(-4.7, -4, 0.01)), "edge")
  expect_message(fit_latent(deaths ~ 1, transform(cell, deaths = exposure / 100)), "no more than")
  expect_refusal(fit_latent(deaths ~ age, units), "differ in .*year")
  expect_refusal(fit_latent(deaths ~ log(age), units), "age \\+ year")
  expect_refusal(fit_latent(deaths ~ age + year, subset(units, country == "c0001")), "two")
  expect_refusal(fit_latent(deaths ~ 1, transform(cell, deaths = 0)), "no deaths")
  expect_refusal(fit_latent(deaths ~ age + year, units[-3]), "unit")
  expect_refusal(fit_latent(deaths ~ 1, cell, grid = grid), "would be ignored")
  expect_refusal(fit_latent(deaths ~ 1, cell, lambda = 1, grid = exp(grid)), "evenly spaced")
  expect_refusal(fit_latent(deaths ~ 1, transform(cell, country = c("Total", 1:11))), "total")
  expect_refusal(fit_latent(deaths ~ age, data.frame(country = 1:2, age = c("80+", "80-84"),
                                                     deaths = 1, exposure = 9)), "overlap")
  expect_refusal(fit_latent(deaths ~ year, data.frame(country = 1, year = 1:501, deaths = 1,
                                                      exposure = 9)), "limit")
})
