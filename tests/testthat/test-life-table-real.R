test_that("published British tables follow from their rates", {
  for (sex in c("female", "male")) {
    published <- read_hmd(paste0("GBR_2018.", substr(sex, 1, 1), "ltper_1x1.txt"))
    table <- life_table(published[c("Year", "Age", "mx")], by = ~Year, sex = sex)
    expect_within(table$ex, published$ex, 0.01)
  }
})

test_that("published British e0 follows from counts with the Kannisto closure", {
  deaths <- read_hmd("GBR_notitle.Deaths_1x1.txt", skip = 0)
  exposure <- read_hmd("GBR_2018.Exposures_1x1.txt")
  kept <- seq_len(sum(exposure$Year <= 2015))
  long <- do.call(rbind, lapply(c("Female", "Male"), function(sex) {
    cbind(deaths[kept, 1:2], sex, deaths = deaths[kept, sex], exposure = exposure[kept, sex])
  }))
  published <- rbind(read_hmd("GBR_2018.fltper_1x1.txt"), read_hmd("GBR_2018.mltper_1x1.txt"))
  expect_within(life_expectancy(long, by = ~ sex + Year, close = "kannisto")$ex,
                published$ex[published$Age == "0" & published$Year <= 2015], 0.01)
})

test_that("published abridged US tables follow from their rates", {
  published <- read_hmd("USA_v5.fltper_5x1.txt")
  found <- life_expectancy(published[c("Year", "Age", "mx")], by = ~Year, sex = "female")
  expect_within(found$ex, published$ex[published$Age == "0"], 0.05)
})

test_that("the textbook table for Austria is reproduced", {
  box <- utils::read.csv(real_file("textbook", "phg_box3.1_austria_males_1992.csv"))
  expect_within(life_table(box, deaths = D, exposure = N)$ex[1], 72.889, 0.0005)
})

test_that("every year of 21 countries closes, both ways, with like results", {
  counts <- utils::read.csv(real_file("hmd21.csv.gz"))
  e0 <- lapply(c("constant", "kannisto"), function(close) {
    quietly(life_expectancy(counts, by = ~ country + sex + year, close = close))
  })
  expect_equal(nrow(e0[[1]]), nrow(counts) / 111)
  expect_true(all(is.finite(e0[[1]]$se)))
  expect_true(all(e0[[1]]$lower < e0[[2]]$ex & e0[[2]]$ex < e0[[1]]$upper))
})
