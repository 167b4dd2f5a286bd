counts <- made_up_counts()

test_that("pooling adds up the counts within groups", {
  years <- rbind(cbind(counts, year = 1), cbind(transform(counts, deaths = 2 * deaths), year = 2))
  both <- rbind(cbind(years, sex = "male"), cbind(years, sex = "female"))
  summed <- transform(counts, deaths = 3 * deaths, exposure = 2 * exposure)
  expect_silent(table <- life_table(both, by = ~sex, pool = ~year))
  expect_equal(table$ex_lower[table$sex == "male"], life_table(summed, sex = "male")$ex_lower)
  expect_equal(life_table(both, pool = ~ sex + year)$ex, life_table(summed)$ex)
  expect_refusal(life_table(both, pool = ~year), "differ in sex")
  expect_refusal(life_table(both, by = ~sex, pool = ~ sex + year), "cannot be in")
  expect_refusal(life_table(years, mx = deaths / exposure, pool = ~year), "adds up counts")
})

test_that("years with different open groups are merged, not mismatched", {
  coarse <- counts[-19, ]
  coarse[18, -1] <- counts[18, -1] + counts[19, -1]
  expect_message(table <- life_table(rbind(cbind(counts, year = 1), cbind(coarse, year = 2)),
                                     pool = ~year), "merged into 80\\+")
  expect_equal(table$ex, life_table(coarse)$ex)
})

test_that("exposure that is repeated for each cause counts once", {
  causes <- do.call(rbind, lapply(1:3, function(k) {
    cbind(transform(counts, deaths = deaths * k / 6), cause = letters[k])
  }))
  expect_equal(life_table(causes, pool = ~cause)$ex_upper, life_table(counts)$ex_upper)
  expect_refusal(life_table(causes), "differ in cause")
  sparse <- causes[-(3:5), ]
  fewer <- transform(counts, deaths = deaths * replace(rep(1, 19), 3:5, 5 / 6))
  expect_equal(quietly(life_table(sparse, pool = ~cause))$ex, life_table(fewer)$ex)
  expect_message(life_table(stats::setNames(causes, c(names(counts), "icd")), pool = ~icd),
                 "count once")
  causes$exposure[1] <- 7
  expect_refusal(life_table(causes, pool = ~cause), "differs between causes")
})

test_that("totals are not pooled with their parts", {
  with_total <- function(...) merge(counts, data.frame(...))
  expect_refusal(life_table(with_total(cause = c("a", "All causes")), pool = ~cause), "twice")
  expect_refusal(life_table(with_total(sex = c("F", "M", "T")), pool = ~sex), "twice")
  expect_refusal(combine_tables(deaths ~ age, with_total(cause = c("a", "Total"))), "twice")
})
