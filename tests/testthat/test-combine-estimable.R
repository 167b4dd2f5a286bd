test_that("46 of the paper's 65 candidate terms can be estimated", {
  candidates <- ~ (study + alcohol + smoking + sex + poly(age, 5))^2
  found <- estimable_terms(candidates, paper_tables, paper_levels)
  expect_named(found, c("term", "estimable", "aliased_with"))
  expect_equal(c(nrow(found), sum(found$estimable)), c(65, 46))
  matrices <- paper_matrices(candidates)
  averaged <- qr(matrices$w %*% matrices$x / rowSums(matrices$w))
  expect_equal(which(found$estimable), sort(averaged$pivot[seq_len(averaged$rank)]))
})

test_that("alcohol is aliased with study, under every mix", {
  for (mix in c("observed", "equal", "loglinear")) {
    expect_warning(fit <- fit_paper(cbind(dead, alive) ~ age + study + alcohol, mix = mix),
                   "alcoholyes: aliased with .*studychurch", class = "graunt_warning")
    expect_true(is.na(coef(fit)[["alcoholyes"]]) && is.na(vcov(fit)[5, 5]))
    expect_equal(deviance(fit), deviance(update(fit, . ~ . - alcohol)))
  }
  expect_output(print(fit), "Not estimable")
  expect_warning(predict(fit, data.frame(age = 50, study = "cps1", alcohol = "yes")), "alcoholyes")
  expect_silent(predict(fit, data.frame(age = 50, study = "cps1")))
  expect_silent(predict(fit, data.frame(age = 50, study = "church", alcohol = "no")))
})

test_that("a term that averages to rounding error is not estimable", {
  found <- estimable_terms(~ age + ordered(dose), national, list(dose = c(1, 2, 5, 7, 9)))
  expect_equal(found$estimable, rep(c(TRUE, FALSE), c(2, 4)))
  expect_equal(found$aliased_with[3], "(no data)")
})

test_that("fixed margins absorb their own terms", {
  found <- estimable_terms(alive ~ sex * smoking, cps1, fixed = ~sex)
  expect_equal(found$aliased_with[1:3], c("(fixed margins)", "(fixed margins)", NA))
})
