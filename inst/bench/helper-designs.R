# The simulations of the coverage study. Each draws data from the model that it then fits.

#' Describe a simulation
#' @param name String.
#' @param draw Function of the expected deaths, which gives data that hold the true `rate`.
#' @param fit Function of the data.
#' @param ... Named functions of the fit and the data: whether some intervals hold the truth.
#' @param effort Number: its share of the usual runs. One that judges many intervals needs fewer.
design <- function(name, draw, fit, ..., effort = 1) {
  list(name = name, draw = draw, fit = fit, intervals = list(...), effort = effort)
}

#' Whether intervals hold the truth
#' @param limits Data frame of `lower` and `upper`, or a matrix of them.
#' @param truth Numeric vector.
holds <- function(limits, truth) {
  limits <- if (is.matrix(limits)) limits else cbind(limits$lower, limits$upper)
  unname(limits[, 1] <= truth & truth <= limits[, 2])
}

#' Scale the exposures to some expected deaths, and draw those
#' @param cells Data frame of `exposure` and `rate`.
#' @param deaths Number.
poisson_deaths <- function(cells, deaths) {
  cells$exposure <- cells$exposure * deaths / sum(cells$exposure * cells$rate)
  cells$deaths <- stats::rpois(nrow(cells), cells$exposure * cells$rate)
  cells
}

#' Swedish men in 2019, in the usual groups up to 85+
swedish_men <- function() {
  men <- graunt::sweden[graunt::sweden$year == 2019 & graunt::sweden$sex == "male", ]
  ages <- c(0, 1, seq(5, 85, 5))
  sums <- rowsum(men[c("deaths", "exposure")], findInterval(men$age, ages))
  data.frame(age = ages, exposure = sums$exposure, rate = sums$deaths / sums$exposure)
}

#' Designs for rates, ratios and differences
#' @param men Data frame of `age`, `exposure` and `rate`.
#' @param label String that ends their names.
rate_designs <- function(men, label) {
  draw <- function(deaths) poisson_deaths(men, deaths)
  exact <- transform(men, deaths = men$exposure * men$rate)
  crude <- death_rates(exact)$rate
  direct <- standardise_rates(exact, "esp2013")$rate
  two <- function(deaths) {
    rbind(cbind(draw(deaths), area = "a"),
          cbind(poisson_deaths(transform(men, rate = 1.3 * men$rate), deaths), area = "b"))
  }
  each <- function(methods, interval) {
    lapply(stats::setNames(nm = methods), function(method) function(x, data) interval(x, method))
  }
  with_intervals <- function(name, draw, intervals) {
    do.call(design, c(list(paste0(name, label), draw, identity, effort = 2), intervals))
  }
  compared <- function(rates, truth) {
    each(c("ratio", "difference"), function(data, measure) {
      holds(compare_rates(rates(data), 1, measure), if (measure == "ratio") 1.3 else 0.3 * truth)
    })
  }
  list(
    with_intervals("death_rates()", draw, each(c("exact", "byar", "wald"), function(data, method) {
      holds(death_rates(data, method = method), crude)
    })),
    with_intervals("standardise_rates()", draw,
                   each(c("gamma", "tiwari", "dobson", "wald"), function(data, method) {
                     holds(standardise_rates(data, "esp2013", method = method), direct)
                   })),
    with_intervals("smr()", draw, each(c("exact", "byar", "wald"), function(data, method) {
      holds(smr(data, men[c("age", "rate")], method = method), 1)
    })),
    with_intervals("compare_rates(), crude", two,
                   compared(function(data) death_rates(data, by = ~area), crude)),
    with_intervals("compare_rates(), standardised", two, compared(function(data) {
      standardise_rates(data, "esp2013", by = ~area)
    }, direct))
  )
}

#' The intervals that a life table gives
#' @param truth A life table.
#' @param table Function that makes one from a fit.
table_intervals <- function(truth, table = identity) {
  first <- truth$age[1]
  true <- c(life_expectancy(truth, c(first, 65))$ex, life_expectancy(truth, first, 75)$ex,
            life_annuity(truth, 65, 0.03)$value)
  list(
    `life expectancy` = function(fit, data) holds(life_expectancy(table(fit), first), true[1]),
    `at 65` = function(fit, data) holds(life_expectancy(table(fit), 65), true[2]),
    `before 75` = function(fit, data) holds(life_expectancy(table(fit), first, 75), true[3]),
    annuity = function(fit, data) holds(life_annuity(table(fit), 65, 0.03), true[4])
  )
}

#' Designs for tables from counts
table_designs <- function() {
  men <- swedish_men()
  old <- data.frame(age = 60:105, rate = stats::plogis(0.115 * (60:105 + 0.5) - 11.9))
  old$exposure <- exp(-cumsum(old$rate))
  counted <- function(name, cells, ...) {
    exact <- cbind(cells, deaths = cells$exposure * cells$rate * 1e6)
    exact$exposure <- exact$exposure * 1e6
    do.call(design, c(list(name, function(deaths) poisson_deaths(cells, deaths),
                           function(data) life_table(data, ...)),
                      table_intervals(silently(life_table(exact, ...)))))
  }
  causes <- rbind(cbind(men, cause = "a"), cbind(men, cause = "b"))
  causes$rate <- causes$rate * rep(c(0.3, 0.7), each = nrow(men))
  exact <- decrement_table(cbind(causes, deaths = causes$exposure * causes$rate))
  halved <- function(table) life_expectancy(adjust_decrements(table, c(a = 0.5)))
  true <- c(cause_gains(exact, "a")$gain, cause_gains(exact, "a", 0.5, to = 75)$gain,
            halved(exact)$ex)
  list(
    counted("life_table(), abridged", men), counted("life_table(), single ages", old),
    counted("life_table(), Kannisto", old, close = "kannisto"),
    design("decrement_table()", function(deaths) poisson_deaths(causes, deaths), decrement_table,
           gain = function(table, data) holds(cause_gains(table, "a"), true[1]),
           `gain before 75` = function(table, data) {
             holds(cause_gains(table, "a", 0.5, to = 75), true[2])
           },
           `adjusted expectancy` = function(table, data) holds(halved(table), true[3]))
  )
}

#' The intervals of a fit by age
#' @param term String: a coefficient.
#' @param value Number: its true value.
#' @param cells Data frame of the true `rate` at each age, and in each group.
#' @param newdata Data frame: the covariates of a life table; or `NULL`.
#' @param expectancy Number: its true life expectancy at 65.
fit_intervals <- function(term, value, cells, newdata, expectancy) {
  list(
    `confint()` = function(fit, data) holds(stats::confint(fit, term), value),
    `tidy()` = function(fit, data) holds(tidy(fit)[tidy(fit)$term == term, ], value),
    rates = function(fit, data) {
      holds(stats::predict(fit, cells[names(cells) != "rate"], interval = "confidence"), cells$rate)
    },
    `life expectancy` = function(fit, data) {
      holds(life_expectancy(life_table(fit, newdata), 65), expectancy)
    }
  )
}

#' Whether new deaths fall within their prediction intervals
#' @param fit A fit.
#' @param data Data frame with `exposure`.
#' @param rate Numeric vector: the rates of the new deaths.
predicts <- function(fit, data, rate = data$rate) {
  holds(stats::predict(fit, data[names(data) != "rate"], "deaths", "prediction"),
        stats::rpois(nrow(data), data$exposure * rate))
}

#' Designs for regressions and combined tables
regression_designs <- function() {
  cells <- expand.grid(age = seq(50, 95, 5), sex = c("female", "male"))
  cells$rate <- exp(-11 + 0.1 * cells$age + 0.4 * (cells$sex == "male"))
  cells$exposure <- exp(-10 * cells$rate)
  man <- data.frame(sex = "male")
  exact <- fit_rates(deaths ~ age + sex, cbind(cells, deaths = 1e6 * cells$exposure * cells$rate),
                     1e6 * cells$exposure, "poisson")
  expectancy <- silently(life_expectancy(life_table(exact, man), 65)$ex)
  shared <- fit_intervals("sexmale", 0.4, cells[c("age", "sex", "rate")], man, expectancy)
  years <- merge(cells, data.frame(year = 1:3))
  # The mean of these rates is that of `cells`.
  noisy <- function(rate) rate * exp(0.15 * stats::rnorm(length(rate)) - 0.15^2 / 2)
  lognormal <- function(name, reml) {
    do.call(design, c(list(name, function(deaths) {
      data <- poisson_deaths(years, deaths)
      data$own <- noisy(data$rate)
      replace(data, "deaths", list(stats::rpois(nrow(data), data$exposure * data$own)))
    }, function(data) fit_rates(deaths ~ age + sex, data, reml = reml)), shared[-2], list(
      sigma = function(fit, data) holds(stats::confint(fit, "sigma"), 0.15),
      `new deaths` = function(fit, data) predicts(fit, data, noisy(data$rate)),
      `shrunken rates` = function(fit, data) {
        holds(as.matrix(augment(fit)[c(".lower", ".upper")]), data$own)
      }, effort = 0.5
    )))
  }
  tables <- function(deaths) {
    list(both = poisson_deaths(cells, deaths / 2)[c("age", "sex", "deaths", "exposure")],
         pooled = stats::aggregate(poisson_deaths(cells, deaths / 2)[c("deaths", "exposure")],
                                   cells["age"], sum))
  }
  list(
    do.call(design, c(list("fit_rates(), Poisson", function(deaths) poisson_deaths(cells, deaths),
                           function(data) fit_rates(deaths ~ age + sex, data, family = "poisson"),
                           `new deaths` = predicts), shared[-2])),
    lognormal("fit_rates(), lognormal", FALSE), lognormal("fit_rates(), REML", TRUE),
    do.call(design, c(list("combine_tables()", tables,
                           function(data) combine_tables(deaths ~ age + sex, data)), shared[-2]))
  )
}

#' Designs for laws and relations
law_designs <- function() {
  law <- mortality_law("gompertz", c(a = 2e-5, b = 0.1))
  standard <- mortality_law("gompertz", c(a = 3e-5, b = 0.1))
  table <- life_table(law)
  cells <- data.frame(age = 50:99, rate = table$mx[51:100], exposure = table$Lx[51:100])
  intervals <- function(term, value) {
    fit_intervals(term, value, cells[1:2], NULL, life_expectancy(table, 65)$ex)
  }
  draw <- function(deaths) poisson_deaths(cells, deaths)
  makeham <- mortality_law("makeham", c(a = 3e-5, b = 0.095, c = 5e-4))
  adults <- data.frame(age = seq(30, 90, 5))
  adults$rate <- stats::predict(makeham, cbind(adults, width = 5))
  adults$exposure <- exp(-0.03 * adults$age)
  # About two in five of these people die within their ten years.
  records <- function(deaths) {
    entry <- stats::runif(2.5 * deaths, 60, 85)
    end <- log(exp(0.1 * entry) + stats::rexp(length(entry)) * 0.1 / 2e-5) / 0.1
    data.frame(entry, exit = pmin(end, entry + 10), died = end < entry + 10)
  }
  list(
    do.call(design, c(list("fit_law()", draw, function(data) {
      fit_law(deaths ~ age, data, "gompertz")
    }, effort = 0.5), intervals("a", 2e-5))),
    do.call(design, c(list("fit_law(), Makeham", function(deaths) poisson_deaths(adults, deaths),
                           function(data) fit_law(deaths ~ age, data, "makeham"), effort = 0.5),
                      fit_intervals("c", 5e-4, adults[1:2], NULL,
                                    life_expectancy(makeham, 65)$ex)[-2])),
    do.call(design, c(list("fit_law(), records", records, function(data) {
      fit_law(Surv(entry, exit, died) ~ 1, data, "gompertz")
    }, effort = 0.5), intervals("b", 0.1)[-1])),
    do.call(design, c(list("fit_relational()", draw, function(data) {
      fit_relational(deaths ~ 1, data, standard, "hazards")
    }, effort = 0.5), intervals("(Intercept)", log(2 / 3))))
  )
}

#' Designs for series of 40 years, with so many deaths in each
series_designs <- function() {
  series <- function(persistence, drift) {
    function(deaths) {
      shocks <- 0.05 * stats::rnorm(145) + drift
      rate <- 0.01 * exp(utils::tail(c(stats::filter(shocks, persistence, "recursive")), 45))
      data <- data.frame(year = 1:45, rate, exposure = deaths / mean(rate))
      cbind(data, deaths = stats::rpois(45, data$exposure * rate))
    }
  }
  ahead <- function(fit, data) forecast(fit, 5, exposure = data$exposure[1])[5, ]
  shared <- list(
    sigma = function(fit, data) holds(stats::confint(fit, "sigma"), 0.05),
    `past rates` = function(fit, data) {
      holds(stats::predict(fit, interval = "confidence"), data$rate[1:40])
    },
    `rate in 5 years` = function(fit, data) holds(ahead(fit, data), data$rate[45]),
    `deaths in 5 years` = function(fit, data) {
      holds(as.matrix(ahead(fit, data)[c("deaths_lower", "deaths_upper")]), data$deaths[45])
    }, effort = 0.5
  )
  list(
    do.call(design, c(list("fit_dynamic(), random walk", series(1, -0.015), function(data) {
      fit_dynamic(deaths ~ 1, data[1:40, ], persistence = 1)
    }, drift = function(fit, data) holds(stats::confint(fit, 1), -0.015)), shared)),
    do.call(design, c(list("fit_dynamic(), autoregression", series(0.7, 0), function(data) {
      fit_dynamic(deaths ~ 1, data[1:40, ])
    }, persistence = function(fit, data) holds(stats::confint(fit, 2), 0.7)), shared)),
    design("fit_dynamic(), observed", function(deaths) {
      data <- data.frame(year = 1:40, exposure = 100 * deaths, deaths)
      for (t in 2:40) {
        mean <- deaths * (max(0.5, data$deaths[t - 1]) / deaths)^0.5 * exp(0.05 * stats::rnorm(1))
        data$deaths[t] <- stats::rpois(1, mean)
      }
      data
    }, function(data) fit_dynamic(deaths ~ 1, data, type = "observed"), effort = 0.5,
    persistence = function(fit, data) holds(stats::confint(fit, 2), 0.5))
  )
}

#' A design for 25 units by 6 ages by 12 years, with so many deaths in a typical unit's cell
latent_designs <- function() {
  cells <- expand.grid(age = seq(60, 85, 5), year = 1:15, unit = 1:25)
  cells$width <- ifelse(cells$age == 85, Inf, 5)
  centre <- function(data, walk) -11 + 0.1 * data$age + walk[data$year]
  draw <- function(deaths) {
    walk <- cumsum(stats::rnorm(15, -0.02, 0.02))
    data <- cbind(cells, rate = exp(centre(cells, walk) + 0.14 * stats::rnorm(25)[cells$unit]))
    data$best <- exp(centre(cells, walk) + 0.14 * stats::qnorm(0.05))
    size <- stats::qnorm(stats::ppoints(25))[cells$unit]
    data$exposure <- deaths * exp(size - centre(cells, walk))
    cbind(data, deaths = stats::rpois(nrow(data), data$exposure * data$rate))
  }
  past <- function(data) data[data$year <= 12, ]
  first <- function(data) past(data[data$unit == 1, ])
  expectancy <- function(data, rate, by) {
    life_expectancy(life_table(data[c(by, "age", "width", rate)], by = !!by, mx = !!rate))$ex
  }
  list(design(
    "fit_latent()", draw, function(data) fit_latent(deaths ~ age + year, past(data)),
    `confint()` = function(fit, data) {
      holds(stats::confint(fit), log(first(data)$best) - 0.14 * stats::qnorm(0.05))
    },
    `shrunken rates` = function(fit, data) {
      holds(as.matrix(augment(fit)[c(".lower", ".upper")]), past(data)$rate)
    },
    `units' life expectancy` = function(fit, data) {
      holds(life_expectancy(life_table(fit, units = TRUE)),
            expectancy(past(data), "rate", c("unit", "year")))
    },
    `best practice` = function(fit, data) {
      holds(best_practice(fit, replicates = 30), first(data)$best)
    },
    `its life expectancy` = function(fit, data) {
      holds(life_expectancy(life_table(fit, replicates = 30)),
            expectancy(first(data), "best", "year"))
    },
    improvement = function(fit, data) {
      slope <- stats::coef(stats::lm(log(best) ~ year + age, first(data)))[["year"]]
      holds(improvement_rates(fit, replicates = 30), -expm1(slope))
    },
    `forecast in 3 years` = function(fit, data) {
      future <- forecast(fit, 3)
      holds(future[future$year == 15, ], data$best[data$unit == 1 & data$year == 15])
    }, effort = 0.1
  ))
}

#' All the designs
coverage_designs <- function() {
  # In a young population, the few old people carry much of a standardised rate.
  young <- swedish_men()
  young$exposure <- young$exposure * exp(-0.06 * young$age)
  c(rate_designs(swedish_men(), ""), rate_designs(young, ", young")[c(2, 5)], table_designs(),
    regression_designs(), law_designs(), series_designs(), latent_designs())
}
