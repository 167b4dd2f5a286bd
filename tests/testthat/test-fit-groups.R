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
