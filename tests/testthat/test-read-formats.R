hmd <- sample_file(c("Deaths_5x1.txt", "Exposures_5x1.txt"))
counts <- read_quietly(hmd)
resave <- function(path, change = identity, name = basename(path), ...) {
  save_lines(change(iconv(readLines(path), "latin1", "UTF-8")), name, ...)
}

test_that("the Human Mortality Database's files are joined, with or without titles", {
  raw <- lapply(hmd, utils::read.table, skip = 2, header = TRUE)
  expect_equal(subset(counts, sex == "male")$deaths, raw[[1]]$Male)
  expect_equal(subset(counts, sex == "female")$exposure, raw[[2]]$Female)
  expect_named(counts, c("country", "year", "sex", "age", "width", "deaths", "exposure"))
  bare <- vapply(hmd, resave, "", function(x) x[-(1:2)], USE.NAMES = FALSE)
  expect_equal(read_quietly(bare), counts[-1])
  expect_equal(read_quietly(c(bare[1], hmd[2])), counts)
  nameless <- resave(bare[1], name = "mine.txt")
  expect_refusal(read_mortality(nameless), "value")
  expect_equal(read_quietly(nameless, "deaths"), counts[2:6])
  other <- vapply(hmd, resave, "", function(x) sub("Simulatia", "Elsewhere, North", x))
  expect_equal(unique(read_quietly(unname(c(hmd, other)))$country),
               c("Elsewhere, North", "Simulatia"))
  coded <- mapply(resave, bare[c(1, 2, 1, 2)], name = paste0(c("AAA.", "AAA.", "BBB.", "BBB."),
                                                              basename(hmd)), USE.NAMES = FALSE)
  expect_equal(read_quietly(coded)[-1], rbind(counts, counts)[-1])
})

test_that("a population is no exposure, and a border change keeps the new borders", {
  path <- save_lines(c("Simulatia, Population size (abridged)\tLast modified: 2020", "",
                       "Year Age Female Male Total", "1925- 0 10 10 20", "1925- 1+ 10 10 20",
                       "1925+ 0 11 12 23", "1925+ 1+ 13 14 27"))
  expect_message(found <- read_mortality(path), "borders changed in 1925")
  expect_equal(found[c("year", "population")],
               data.frame(year = 1925L, population = c(11, 13, 12, 14)))
})

test_that("periods, cohorts, triangles and siblings' columns are read", {
  period <- read_quietly(resave(hmd[1], function(x) sub("^  2019", "2015-2019", x[1:27])))
  expect_equal(unique(period[c("year", "last_year")]), data.frame(year = 2015L, last_year = 2019L))
  expect_true("cohort" %in%
                names(read_quietly(resave(hmd[2], function(x) sub("period", "cohort", x)))))
  lexis <- c("X, Deaths (Lexis triangle)  Last modified: 2020", "",
             "Year Age Cohort Female Male Total",
             "2000 0 2000 5 6 11", "2000 0 1999 1 2 3", "2000 110+ . 1 0 1")
  expect_equal(read_lines_of(lexis)$deaths, c(6, 1, 8, 0))
  states <- c("PopName,Sex,Year,Age,mx,qx,ax,lx,dx,Lx,Tx,ex",
              "XY,f,1959,0,0.02,0.0196,0.1,100000,1960,98236,5000236,50",
              "XY,f,1959,1+,0.02,1,50,98040,98040,4902000,4902000,50")
  expect_named(read_lines_of(states), c("country", "year", "sex", "age", "width", "mx", "qx", "ax",
                                        "lx", "dx", "Lx", "Tx", "ex"))
})

test_that("WONDER's suppressed counts are missing, and later results say so", {
  found <- read_quietly(sample_file("wonder.txt"))
  expect_named(found, c("cause", "age", "width", "deaths", "exposure", "flag"))
  expect_equal(which(is.na(found$deaths)), which(found$flag == "suppressed"))
  expect_warning(rates <- death_rates(found, by = ~cause), "suppressed")
  expect_equal(is.na(rates$rate), c(FALSE, TRUE, FALSE))
  expect_refusal(life_table(found, pool = ~cause), "suppressed")
  expect_refusal(decrement_table(found), "suppressed")
  oldest <- transform(subset(counts, year == 2019 & sex == "male"), flag = NA)
  oldest[24, c("deaths", "flag")] <- list(NA, "suppressed")
  expect_warning(quietly(life_table(oldest)), "suppressed")
  expect_equal(read_quietly(resave(sample_file("wonder.txt"), function(x) gsub("\t", ",", x))),
               found)
  columns <- utils::read.delim(sample_file("wonder.txt"), nrows = 9, check.names = FALSE)
  expect_equal(read_lines_of(rows_as_lines(columns[8:2], ";")), found)
})

test_that("nested causes bring a warning", {
  nested <- function(x) {
    x <- sub("\"Neoplasms", "\"#Malignant neoplasms (C00-C97)", sub("ICD Chapter", "Cause List", x))
    sub("ICD Chapter", "Cause List", sub("Diseases of the ear[a-z ]*", "Stomach (C16)", x))
  }
  expect_warning(read_quietly(resave(sample_file("wonder.txt"), nested)), "includes .*Stomach")
  expect_equal(nrow(icd_ranges(c("A (I00-I09,I11,I20-I51)", "C33_C34", "C", "other"))), 6)
  expect_no_warning(read_lines_of(c("age,cause,deaths", "0,C00-C97,1", "0,D00-D48,2")))
})

test_that("Eurostat's open groups are settled for each population", {
  found <- read_quietly(sample_file("estat_demo_pjangroup.tsv"))
  expect_equal(unique(found$age), seq(0, 85, 5))
  expect_equal(unique(found$flag), c(NA, "p"))
  bulk <- c("unit,sex,age,geo\\time\t2001 \t2000 ",
            paste0("NR,F,", c("Y_LT1", "Y1", "Y2", "Y_OPEN", "UNK", "TOTAL"), ",XX\t",
                   c(5, 4, 3, 20, 1, 33), " \t", c("6 e", "4 ", ": ", "30 ", "0 ", "40 ")))
  expect_refusal(read_lines_of(bulk), "value")
  expect_no_warning(found <- read_quietly(save_lines(bulk, "demo_magec.tsv")))
  expect_equal(found[c("age", "width", "deaths")],
               data.frame(age = c(0:2, 0:3, NA), width = c(1, 1, Inf, 1, 1, 1, Inf, NA),
                          deaths = c(6, 4, 30, 5, 4, 3, 20, 1)))
  sdmx <- c("DATAFLOW,LAST UPDATE,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
            paste0("ESTAT:DEMO_MLIFETABLE(1.0),x,A,", rep(c("DEATHRATE", "LIFEXP"), each = 2),
                   ",M,", c("Y84", "Y_GE85"), ",XX,2020,", c(0.08, 0.16, 6.7, 6.25), ","))
  expect_equal(read_lines_of(sdmx),
               data.frame(country = "XX", year = 2020L, sex = "male", age = 84:85,
                                               width = c(1, Inf), mx = c(0.08, 0.16),
                          ex = c(6.7, 6.25)))
})

test_that("a select table gives attained ages, or one life's rates", {
  whole <- read_quietly(sample_file("select.csv"))
  expect_equal(subset(whole, issue_age == 61)[c("duration", "age")],
               data.frame(duration = 1:2, age = 61:62), ignore_attr = TRUE)
  life <- read_quietly(sample_file("select.csv"), issue_age = 61)
  expect_equal(life$qx, c(subset(whole, issue_age == 61)$qx,
                          subset(whole, is.na(duration) & age > 62)$qx))
  expect_equal(life_table(life)$qx, life$qx)
})

test_that("XTbML is read, and loads no entities", {
  skip_if_not_installed("xml2")
  xml <- function(first) {
    c("<XTbML><ContentClassification><TableName>T</TableName></ContentClassification><Table>",
      "<MetaData><ScalingFactor>3</ScalingFactor><AxisDef id='Age'/></MetaData><Values><Axis>",
      paste0("<Y t='60'>", first, "</Y><Y t='61'>9</Y></Axis></Values></Table></XTbML>"))
  }
  expect_equal(read_lines_of(xml(8))$qx, c(0.008, 0.009))
  entity <- sprintf("<!DOCTYPE XTbML [<!ENTITY x SYSTEM '%s'>]>", save_lines("8"))
  expect_refusal(read_lines_of(c(entity, xml("&x;"))), "entities")
  expect_refusal(read_lines_of(xml(8)[1:2]), "truncated")
})

test_that("each sample is the same when saved again, and refused when cut short", {
  for (path in list.files(sample_file("."), full.names = TRUE)) {
    original <- read_quietly(path)
    expect_equal(read_quietly(resave(path, encoding = "UTF-16LE", bom = TRUE, eol = "\r\n")),
                 original)
    expect_equal(read_quietly(resave(path, function(x) c(x, "", ""), bom = TRUE)), original)
    bytes <- readBin(path, "raw", 1e5)
    cut <- max(which(bytes[seq_len(0.7 * length(bytes))] == 10)) + 2
    expect_refusal(read_mortality(save_bytes(bytes[seq_len(cut)], basename(path))), "truncated")
  }
  expect_refusal(read_mortality(resave(hmd[1], function(x) x[1:40])), "truncated")
  expect_refusal(read_mortality(resave(sample_file("wonder.txt"), function(x) x[1:5])), "truncated")
})

test_that("the matrices of StMoMo and demography go where a data frame does", {
  men <- subset(sweden, sex == "male" & year >= 2018)[c("year", "sex", "age", "deaths", "exposure")]
  wide <- lapply(men[4:5], matrix, 101)
  stmomo <- structure(list(Dxt = wide$deaths, Ext = wide$exposure + wide$deaths / 2, ages = 0:100,
                           years = 2018:2020, type = "initial", series = "male"),
                      class = "StMoMoData")
  demog <- structure(list(type = "mortality", age = 0:100, year = 2018:2020,
                          rate = list(male = wide$deaths / wide$exposure),
                          pop = list(male = wide$exposure)), class = "demogdata")
  for (x in list(stmomo, demog)) {
    expect_equal(life_table(x, by = ~year)$ex, life_table(men, by = ~year)$ex)
    expect_equal(standardise_rates(x, "esp2013", by = ~year),
                 standardise_rates(men, "esp2013", by = ~year))
    expect_equal(coef(fit_rates(deaths ~ age + year, x)), coef(fit_rates(deaths ~ age + year, men)))
    expect_equal(coef(fit_law(deaths ~ age, x, "gompertz", by = ~year)),
                 coef(fit_law(deaths ~ age, men, "gompertz", by = ~year)), tolerance = 1e-6)
  }
  expect_refusal(life_table(replace(demog, "type", "fertility")), "mortality")
})
