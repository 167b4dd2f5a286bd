set.seed(18)
cells <- simulated_cells()
fits <- fit_rates(deaths ~ age + year, cells, by = ~sex)
men <- fit_rates(deaths ~ age + year, cells[cells$sex == "male", ])

test_that("each group is its own fit, under the group columns", {
  for (generic in c(tidy, glance, augment)) {
    stacked <- generic(fits)
    expect_equal(names(stacked)[1], "sex")
    expect_equal(stacked[stacked$sex == "male", names(generic(men))], generic(men),
                 ignore_attr = TRUE)
  }
  expect_equal(unlist(coef(fits)[2, -1]), coef(men))
  expect_equal(AIC(fits), sum(glance(fits)$AIC))
  expect_equal(glance(update(fits, . ~ age))$AIC[2], AIC(update(men, . ~ age)))
  expect_output(print(fits), "2 fits by sex")
})

test_that("new rows go to their own group, or to all", {
  new <- data.frame(age = c(60, 70, 80), year = 2003, sex = c("male", "female", "male"))
  expect_equal(predict(fits, new)$fit[-2], predict(men, new[-2, ]))
  expect_equal(predict(fits, new[-3], interval = "confidence")$upper[4:6],
               predict(men, new, interval = "confidence")$upper)
  expect_refusal(predict(fits, transform(new, sex = "other")), "no fit for sex = \"other\"")
  found <- quietly(life_expectancy(fits, newdata = data.frame(year = 2002:2003)))
  expect_equal(found[3:4, -1],
               quietly(life_expectancy(men, newdata = data.frame(year = 2002:2003))),
               ignore_attr = TRUE)
})

test_that("a group that fails is named, and the others are kept", {
  spoilt <- transform(cells, deaths = deaths * (sex == "male"))
  expect_warning(left <- update(fits, data = spoilt), "no deaths.*sex = \"female\"",
                 class = "graunt_warning")
  expect_equal(glance(left)$AIC, AIC(men))
  expect_output(print(left), "Failed")
  expect_refusal(update(fits, data = transform(cells, deaths = 0)), "no deaths")
})

test_that("fits for separate ages join into life tables", {
  by_age <- fit_rates(deaths ~ sex, cells, family = "poisson", by = ~age)
  expect_equal(life_expectancy(by_age)$se, life_expectancy(cells, by = ~sex, pool = ~year)$se)
})

test_that("grouped fits draw, and survive being saved", {
  for (type in c("effects", "density", "residuals", "fit")) {
    expect_draws(ggplot2::autoplot(fits, type))
  }
  file <- tempfile()
  saveRDS(fits, file)
  expect_equal(tidy(readRDS(file)), tidy(fits))
})

many_areas <- function(count) {
  men <- sweden[sweden$year == 2019 & sweden$sex == "male" & sweden$age %in% 60:89, -(1:2)]
  data <- merge(men, data.frame(area = seq_len(count)))
  data$deaths <- round(data$deaths * (1 + data$area / 100))
  data
}

test_that("one sort of remark does not crowd out another", {
  keys <- data.frame(area = 1:12)
  text <- c(paste0("Not identified by these data: ", letters[1:10], "."),
            "5 rows are missing.", "1 row is odd.")
  heard <- capture_warnings(report_remarks(rep("warning", 12), text, 1:12, keys, TRUE))
  expect_length(heard, 6)
  expect_match(heard[4], "7 more like the last. This concerns area = 4; .* and 4 more")
  expect_match(heard[5], "5 rows are missing. This concerns area = 11")
})

test_that("saved fits grow only as the groups do", {
  formula <- stats::as.formula("deaths ~ age", globalenv())
  level <- stats::as.formula("deaths ~ 1", globalenv())
  size <- function(count, make) length(serialize(make(many_areas(count))$fits, NULL))
  laws <- function(data) do.call(fit_law, list(formula, data, "gompertz", by = "area"))
  relate <- function(data, standard) {
    do.call(fit_relational, list(level, data, standard, by = "area"))
  }
  for (make in list(laws, function(data) relate(data, laws(data)),
                    function(data) relate(data, data))) {
    expect_lt(size(40, make), 4.1 * size(10, make))
  }
})

test_that("each group is related to its own part of a standard, or fails by name", {
  data <- many_areas(4)
  standard <- transform(data, deaths = deaths / area)[rev(which(data$area != 2)), ]
  expect_warning(fits <- fit_relational(deaths ~ 1, data, standard, "hazards", by = ~area),
                 "no rows for area = 2")
  expect_equal(exp(coef(fits)[[2]]), c(1, 3, 4), tolerance = 1e-6)
  expect_equal(coef(update(fits$fits[[2]])), coef(fits$fits[[2]]))
})
