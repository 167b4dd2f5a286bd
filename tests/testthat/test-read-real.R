real <- function(folder, names, ...) read_quietly(real_file(folder, names), ...)

test_that("every file of the Human Mortality Database is what read.table() makes of it", {
  for (name in list.files(real_file("hmd"))) {
    raw <- read_hmd(name, if (grepl("notitle", name)) 0 else 2)
    raw <- raw[!endsWith(as.character(raw$Year), "-"), ]
    expect_no_warning(found <- real("hmd", name))
    if (is.null(raw$Male)) {
      expect_equal(found[names(raw)[-(1:2)]], raw[-(1:2)])
    } else {
      expect_equal(found[found$sex == "male", 6], raw$Male)
    }
    expect_equal(range(found$age), c(0, 110))
    expect_equal(found$width == Inf, found$age == 110)
  }
})

test_that("deaths without a title join their exposures, and give the published table", {
  joined <- real("hmd", c("GBR_notitle.Deaths_1x1.txt", "GBR_2018.Exposures_1x1.txt",
                          "LUX.Deaths_1x1.txt", "LUX.Exposures_1x1.txt"))
  expect_equal(unique(joined$country), c("Luxembourg", "United Kingdom"))
  expect_equal(range(subset(joined, country == "Luxembourg" & is.na(deaths))$year), c(2015, 2021))
  ours <- e0(subset(joined, country != "Luxembourg" & year == 2000), by = ~sex, close = "kannisto")
  published <- real("hmd", c("GBR_2018.fltper_1x1.txt", "GBR_2018.mltper_1x1.txt"))
  expect_within(ours, subset(published, year == 2000 & age == 0)$ex, 0.01)
})

test_that("WONDER's files give its own rates and totals", {
  adjusted <- real("wonder", "pancreas_ageadjusted_year.txt")
  rates <- quietly(standardise_rates(real("wonder", "pancreas_age_year.txt"), "us2000", by = ~year))
  # WONDER rounds each age's rate to one decimal per 100,000 before it weights them.
  expect_within(rates$rate, adjusted$adjusted_rate, 0.03 / 1e5)
  expect_warning(causes <- real("wonder", "age10_subchapter_2020.txt"), "suppressed")
  expect_within(sum(causes$deaths) / 3383729, 0.9995, 0.0005)
  expect_equal(quietly(death_rates(causes))$exposure, 329484123)
  single <- real("wonder", "allcause_race_sex_age1.txt")
  expect_equal(single$deaths[1:2], c(5588, 344))
  expect_equal(nrow(life_expectancy(quietly(life_table(single, by = ~ sex + race)))), 4)
  expect_equal(sum(real("wonder", "cancer_sex_origin_age5_race_1999.txt")$flag %in% "suppressed"),
               147)
  expect_warning(places <- real("wonder", "provisional_year_age_place.csv"), "2025")
  expect_equal(unique(places$year), 2018:2025)
})

test_that("Eurostat's files have one set of ages in each population", {
  years <- real("eurostat", "demo_mlexpec_oldbulk.tsv")
  expect_equal(as.list(subset(years, country == "EU28" & year == 2014 & age == 1)[1, 6:7]),
               list(ex = 82.9, flag = "e"))
  people <- real("eurostat", "demo_pjangroup_sdmx2.csv")
  raw <- subset(utils::read.csv(real_file("eurostat", "demo_pjangroup_sdmx2.csv")), age == "TOTAL")
  sums <- stats::aggregate(population ~ year + country, people, sum)
  both <- merge(sums, raw, by.x = c("year", "country"), by.y = c("TIME_PERIOD", "geo"))
  expect_equal(both$population, both$OBS_VALUE)
})

test_that("the Society of Actuaries' two forms agree", {
  skip_if_not_installed("xml2")
  for (table in c("t17", "t428")) {
    found <- real("soa", paste0(table, ".csv"))
    expect_equal(real("soa", paste0(table, ".xml")), found)
    expect_equal(nrow(found), if (table == "t17") 101 else 1306)
  }
})

test_that("the offices' tables add up to their published totals", {
  expect_warning(german <- real("offices", "DE_deaths_12613-0003.csv"), "sex")
  expect_equal(sum(subset(german, year == 2014)$deaths), 868356)
  expect_equal(utils::tail(real("offices", "ES_deaths_2019.csv", "deaths")$deaths, 1), 5164)
  skip_if_not_installed("readxl")
  swiss <- real("offices", "CH_deaths_px-x-0102020206_103.xlsx")
  expect_equal(subset(swiss, age == 100)$deaths, c(812, 190, 902, 245))
  expect_equal(sum(real("offices", "FR_population.xlsx", "population")$population), 66990826)
})
