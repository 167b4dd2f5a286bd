set.seed(71)
labels <- c("0", "1-4", "5-9", "10-14", "15-64", "65-84", "85+")
clean <- expand.grid(age = labels, sex = c("female", "male"), year = 2018:2020,
                     stringsAsFactors = FALSE)[3:1]
clean$deaths <- round(c(120, 30, 9, 14, 4800, 21000, 18000) * stats::runif(42, 0.8, 1.2))
clean$exposure <- round(c(4e4, 16e4, 2e5, 2e5, 2e6, 6e5, 1e5) * stats::runif(42, 0.8, 1.2), 1)
twin <- data.frame(clean[1:2], parse_ages(clean$age), clean[4:5])
deaths <- twin[-6]
lines <- rows_as_lines(clean)
expect_twin <- function(lines, expected = twin, ...) {
  testthat::expect_no_warning(found <- read_lines_of(lines, ...))
  testthat::expect_equal(found, expected)
}
across <- function(column, value = "deaths") {
  keys <- setdiff(c("year", "sex", "age"), column)
  wide <- stats::reshape(clean[c("year", "sex", "age", value)], direction = "wide", idvar = keys,
                         timevar = column)
  stats::setNames(wide, c(keys, unique(clean[[column]])))
}
number <- function(x, big, decimal) {
  vapply(x, format, "", big.mark = big, decimal.mark = decimal, scientific = FALSE, digits = 12)
}

test_that("delimiters, quotes, encodings and line ends change nothing", {
  for (sep in c(",", ";", "\t", "|", " ", ", ")) expect_twin(rows_as_lines(clean, sep))
  expect_twin(utils::capture.output(utils::write.csv(clean[42:1, ])))
  expect_twin(utils::capture.output(utils::write.table(clean)))
  expect_twin(c("sep=;", rows_as_lines(clean, ";")))
  named <- c("r\u00e9gion,", rep("Z\u00fcrich-\u00e9st,", 42))
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "CP1252", "CP850", "MACINTOSH")) {
    for (bom in c(FALSE, TRUE)[c(encoding != "UTF-32LE", startsWith(encoding, "UTF"))]) {
      found <- read_quietly(save_lines(paste0(named, lines), "a", encoding, bom, "\r\n"))
      expect_equal(found, cbind(region = "Z\u00fcrich-\u00e9st", twin))
    }
  }
  expect_equal(read_quietly(save_lines(lines, eol = "\r")), twin)
  packed <- gzfile(path <- tempfile(), "w")
  writeLines(lines, packed)
  close(packed)
  expect_equal(read_quietly(path), twin)
  expect_refusal(read_mortality(save_bytes(readBin(path, "raw", 200))), "truncated")
})

test_that("decimal marks and thousands are worked out", {
  marks <- list(c(".", ","), c(" ", ","), c("\u202f", ","), c("'", "."), c(",", "."), c("", ","))
  for (mark in marks) {
    text <- transform(clean, deaths = number(deaths, mark[1], mark[2]),
                      exposure = number(exposure, mark[1], mark[2]))
    expect_twin(rows_as_lines(text, ";"))
    expect_twin(rows_as_lines(text, "\t"))
    expect_twin(utils::capture.output(utils::write.csv(text, row.names = FALSE)))
    expect_twin(rows_as_lines(text[-5], ";"), deaths)
  }
  expect_message(read_mortality(save_lines(c("age;deaths", "0;977", "1+;5.164"))), "read as 5164")
  expect_refusal(read_lines_of(c("age,deaths", "0,977", "1+,5.164")), "decimal")
  doubtful <- c("age\texposure", "0\t12.345", "1+\t5.164")
  expect_refusal(read_lines_of(doubtful), "decimal")
  expect_equal(read_lines_of(doubtful, decimal = ",")$exposure, c(12345, 5164))
  expect_refusal(read_lines_of(c("age;mx", "0;0,5", "1;0,25", "2+;0.75")), "Line 4")
})

test_that("numbers in any convention come back as they were", {
  for (i in 1:60) {
    digits <- sample(c(0, 1, 2, 4), 1)
    x <- c(round(10^stats::runif(8, 0, 8), digits), 7 + 10^-digits)
    mark <- sample(list(c(".", ","), c(",", "."), c(" ", ","), c("'", "."), c("", ".")), 1)[[1]]
    text <- formatC(x, digits = digits, format = "f", big.mark = mark[1], decimal.mark = mark[2])
    found <- quietly(read_numbers(list(as_labels(text)), "exposure", 1:9, list(), "\t"))
    expect_equal(found$values[[1]], x)
  }
})

test_that("signs, flags and text among numbers are told apart", {
  found <- read_lines_of(c("age;deaths", paste0(0:6, ";", c("-", "..", "12 p", "<5", "7*", "", 3))))
  expect_equal(found$deaths, c(0, NA, 12, NA, 7, NA, 3))
  expect_equal(found$flag, c(NA, NA, "p", "suppressed", NA, NA, NA))
  expect_equal(read_lines_of(c("age;deaths", "0;-", "1;-9", "2;4"), na = c("-", "-9"))$deaths,
               c(NA, NA, 4))
  expect_refusal(read_lines_of(replace(lines, 9, "2018,male,0,many,5")), "Line 9 .*many")
  expect_refusal(read_lines_of(replace(lines, 9, "2018,male,0,-9,5")), "Line 9 .*negative")
  expect_refusal(read_lines_of(replace(lines, 9, "2018,male,young,9,5")), "young.*line 9")
  expect_refusal(read_lines_of(c(lines, lines[3])), "Lines 3 and 44")
})

test_that("titles, notes, empty rows and repeated headers are passed over", {
  expect_twin(c("Table 3: Deaths, by age, 2018 to 2020", "Last update:,2021", "", lines[1], ",,,,",
                lines[2:20], "", lines[c(1, 21:43)], "", "1) Provisional, in part",
                "Revision:,2021"))
  expect_twin(paste0(",", c("Deaths and exposure,,,,", lines, "Source: simulated,,,,"), ",,"))
  expect_twin(c("# made up", lines, "\"A note", "on two lines\""))
})

test_that("labels may be given once for a block, or on a line of their own", {
  once <- transform(clean, year = ifelse(duplicated(year), "", year),
                    sex = ifelse(age == "0", sex, ""))
  expect_twin(rows_as_lines(once))
  rest <- rows_as_lines(clean[-2])
  female <- c(FALSE, clean$sex == "female")
  expect_twin(c(rest[1], "Women,,,", rest[female], "Men,,,", rest[!female][-1]))
  expect_twin(c("Females", rest[1], rest[female], "", "Males", rest[!female]))
  rest <- rows_as_lines(clean[-1])
  expect_twin(c(rest[1], rbind(2018:2020, matrix(rest[-1], 14))))
})

test_that("years, sexes or ages may run across the columns", {
  for (column in c("year", "sex", "age")) {
    text <- rows_as_lines(across(column))
    expect_twin(text, deaths, value = "deaths")
    expect_twin(c("Number of deaths", "", text), deaths)
    expect_refusal(read_lines_of(text), "value")
    expect_twin(utils::capture.output(utils::write.csv(data.frame(across(column)))), deaths,
                value = "deaths")
  }
  both <- cbind(across("sex"), across("sex", "exposure")[3:4])
  body <- rows_as_lines(both)[-1]
  expect_twin(c("year,age,deaths_f,deaths_m,exposure_f,exposure_m", body))
  expect_twin(c("Year,Age,Deaths,,Person-years,", ",,Women,Men,Women,Men", body))
  nested <- do.call(paste, c(list(labels), split(clean$deaths, rep(1:6, each = 7)), sep = ";"))
  expect_twin(c(";2018;;2019;;2020;", "Edad;M;H;M;H;M;H", nested), deaths, value = "deaths")
  long <- rbind(cbind(clean[1:3], measure = "Deaths", value = clean$deaths),
                cbind(clean[1:3], measure = "Exposure", value = clean$exposure))
  expect_twin(rows_as_lines(long))
})

test_that("French, German and Spanish are read", {
  languages <- list(
    list("Ann\u00e9e;Sexe;\u00c2ge;D\u00e9c\u00e8s;Population moyenne", c("Femmes", "Hommes"),
         c("Moins d'un an", "1 \u00e0 4 ans", "De 5 \u00e0 9 ans", "10-14 ans", "15 \u00e0 64 ans",
           "65-84", "85 ans ou plus")),
    list("Jahr;Geschlecht;Altersgruppe;Sterbef\u00e4lle;Personenjahre", c("w", "m"),
         c("unter 1 Jahr", "1 bis unter 5 Jahre", "5 - 9 Jahre", "10 bis 14", "15 bis unter 65",
           "65- bis 84-J\u00e4hrige", "85 Jahre und \u00e4lter")),
    list("A\u00f1o;Sexo;Edad;Defunciones;Exposici\u00f3n", c("Mujeres", "Varones"),
         c("Menores de 1 a\u00f1o", "De 1 a 4 a\u00f1os", "5 a 9", "10-14 a\u00f1os", "De 15 a 64",
           "65 a 84 a\u00f1os", "85 y m\u00e1s a\u00f1os"))
  )
  for (words in languages) {
    text <- transform(clean, sex = rep(words[[2]], each = 7), age = words[[3]])
    expect_twin(c(words[[1]], rows_as_lines(text, ";")[-1]))
  }
  expect_twin(c("When,Who,Band,D,PY2", lines[-1]),
              columns = c(year = "When", deaths = "D", exposure = "PY2"))
})

test_that("random age groups are read in every style", {
  styles <- list(c("%d-%d", "%d+"), c("%d to %d years", "%d years and over"), c("Y%d-%d", "Y_GE%d"),
                 c("de %d \u00e0 %d ans", "%d ans et plus"), c("%d bis %d Jahre", "%d und mehr"),
                 c("De %d a %d a\u00f1os", "%d y m\u00e1s"), c("Age %d \u2013 %d", "\u2265 %d"))
  for (i in 1:50) {
    bounds <- cumsum(c(sample(0:40, 1), sample(2:12, sample(2:8, 1), TRUE)))
    style <- sample(styles, 1)[[1]]
    last <- length(bounds)
    text <- c(sprintf(style[1], bounds[-last], bounds[-1] - 1), sprintf(style[2], bounds[last]))
    shuffled <- sample(last)
    expect_equal(read_file_ages(text[shuffled])[1:2],
                 data.frame(age = bounds[shuffled], width = c(diff(bounds), Inf)[shuffled]))
  }
})

test_that("ranges that have become dates are put back", {
  dates <- list(c("04-Jan", "09-May", "Oct-14"), c("1-Apr", "5-Sep", "14-Oct"),
                c("01. Apr", "05. Sep", "Okt 14"), c("04-janv", "09-mai", "oct-14"),
                c("2021-01-04", "2021-05-09", "2014-10-01"),
                c("1/4/2021", "5/9/2021", "10/14/2021"),
                c("01.04.2021", "05.09.2021", "01.10.2014"), c("44200", "44325", "41913"))
  for (date in dates) {
    spoilt <- c(labels[1], date, labels[5:7])
    expect_twin(rows_as_lines(transform(clean, age = spoilt)))
    expect_twin(rows_as_lines(stats::setNames(across("age"), c("year", "sex", spoilt))), deaths,
                value = "deaths")
  }
  expect_refusal(read_lines_of(c("age,deaths", "04-Jan,3", "50+,9")), "date")
})

test_that("totals are dropped, and checked", {
  wide <- across("sex")
  wide$Total <- wide$female + wide$male
  sums <- stats::aggregate(wide[3:5], wide[1], sum)
  text <- rows_as_lines(rbind(wide, cbind(sums, age = "All ages")))
  expect_twin(text, deaths, value = "deaths")
  expect_equal(subset(read_lines_of(text, value = "deaths", totals = TRUE), sex == "total")$deaths,
               wide$Total)
  wide$Total[3] <- wide$Total[3] + 1
  expect_warning(read_lines_of(rows_as_lines(wide), value = "deaths"), "line 4")
  subtotal <- stats::aggregate(cbind(deaths, exposure) ~ year + sex,
                               clean[clean$age %in% labels[1:4], ],
                               sum)
  expect_twin(rows_as_lines(rbind(clean, cbind(subtotal, age = "0-14"))))
  subtotal$deaths[1] <- 1
  expect_warning(read_lines_of(rows_as_lines(rbind(clean, cbind(subtotal, age = "0-14")))), "age")
})

test_that("deaths of unknown age are kept, counted and spread", {
  text <- c(lines, "2018,female,Unknown,500,")
  kept <- read_lines_of(text)
  expect_equal(death_rates(kept)$deaths, sum(clean$deaths) + 500)
  expect_message(table <- life_table(kept, by = ~ year + sex), "500 deaths of unknown age")
  expect_equal(table$ex, life_table(twin, by = ~ year + sex)$ex)
  expect_equal(coef(quietly(fit_rates(deaths ~ age, kept))), coef(fit_rates(deaths ~ age, twin)))
  spread <- read_lines_of(text, unknown_age = "spread")
  expect_equal(spread$deaths, twin$deaths * rep(c(1 + 500 / sum(twin$deaths[1:7]), 1), c(7, 35)))
})

test_that("multiples are undone, or asked for", {
  rates <- paste0(60:62, ",", c(8, 9, 10))
  expect_equal(read_lines_of(c("age,\"Deaths per 1,000\"", rates))$mx, 8:10 / 1000)
  expect_equal(read_lines_of(c("Quotient pour 100 000", "age,qx", rates))$qx, 8:10 / 1e5)
  expect_equal(read_lines_of(c("age,Population (thousands)", rates))$population, 8:10 * 1000)
  expect_refusal(read_lines_of(c("age,qx", rates)), "per")
  expect_equal(read_lines_of(c("age,qx", rates), per = 100),
               data.frame(age = 60:62, width = c(1, 1, NA), qx = 8:10 / 100))
})

test_that("a column of measures has its units undone, and its codes dropped", {
  found <- read_lines_of(c("Age,Measure,UOM_ID,VALUE,DECIMALS", "0-64,Number of deaths,1,100,0",
                           "0-64,\"Mortality rate per 1,000\",2,2.1,1",
                           "0-64,Population on 1 January (thousands),3,47.6,1"))
  expect_equal(found, data.frame(age = 0, width = 65, deaths = 100, population = 47600,
                                 mx = 0.0021))
  for (rates in list(c("age,qx", "60,0.51%"), c("age,qx (%)", "60,0.51"),
                     c("age,1000qx", "60,5.1"))) {
    expect_equal(read_lines_of(rates)$qx, 0.0051)
  }
  expect_equal(read_lines_of(c("Within 10 miles", "age,population", "60,51"))$population, 51)
  expect_warning(read_lines_of(c("age,deaths,exposure", "60,100,51")), "thousands")
})

test_that("totals are known by any label, or by their sums", {
  for (label in c("All causes (A00-Y89)", "Total deaths", "Persons [note 1]", "Everything")) {
    found <- read_lines_of(c("cause,age,deaths",
                             paste0(rep(c("a", "b", label), 2), ",", rep(0:1, each = 3),
                                                        ",", c(30, 50, 80, 10, 20, 30))))
    expect_equal(found$deaths, c(30, 10, 50, 20))
  }
  expect_warning(read_lines_of(c("age,deaths,male population,female population", "0,2,90,91")),
                 "lost")
})

test_that("nothing is filled in, shifted or left out in silence", {
  expect_equal(read_lines_of(c(lines, "2020,,0,3,"))$sex[43], "unknown")
  expect_warning(read_lines_of(c("age,deaths", "0-64,10", "65-99,20", "", "Centenaires,30")),
                 "Line 5")
  expect_refusal(read_lines_of(c("age,deaths,population", "60,12,1,200", "61,45,5,000")),
                 "no header")
  expect_refusal(read_lines_of(c("area,2018,2019", "a,1,2", "b,3,4", "c,3,4", "area,2019,2020",
                                 "a,5,6"),
                               value = "deaths"), "second table")
  expect_refusal(read_lines_of(c("age (months),deaths", "0,1", "1,2")), "not in years")
  expect_equal(read_lines_of(c("age from,age to,deaths", "75,79,1", "80,84,2"))$width, c(5, 5))
})

test_that("tables side by side, and Eurostat's data browser, are read", {
  sides <- read_lines_of(c("Males,,,,Females,,", "age,mx,qx,,age,mx,qx", "0,0.4,0.3,,0,0.2,0.1"))
  expect_equal(sides[c("sex", "qx")], data.frame(sex = c("female", "male"), qx = c(0.1, 0.3)))
  browser <- c("Dataset:,Deaths by age and sex", "Sex,,Males", "", "TIME,2019,,2020,",
               "AGE (Labels),,,,",
               "Less than 1 year,5,,6,p", "1 year or over,7,,8,p", "", "Special value",
               ":,not available")
  expect_equal(read_lines_of(browser),
               data.frame(year = rep(2019:2020, each = 2), sex = "male", age = 0:1,
                                                  width = c(1, Inf), deaths = c(5, 7, 6, 8)))
})

test_that("a population serves as exposure only beside deaths, and undated", {
  expect_equal(read_lines_of(sub("exposure", "population", lines))$exposure, twin$exposure)
  expect_null(read_lines_of(sub("exposure", "population on 1 January", lines))$exposure)
})

test_that("workbooks are read as their text would be", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  book <- function(sheets) {
    openxlsx::write.xlsx(sheets, path <- tempfile(fileext = ".xlsx"))
    path
  }
  expect_equal(read_quietly(book(clean)), twin)
  notes <- data.frame(About = "Simulated", Version = "one")
  expect_equal(read_quietly(book(list(Notes = notes, Data = clean))), twin)
  expect_equal(read_quietly(book(split(clean[-2], clean$sex))), twin)
  two <- book(list(a = clean[1:7, ], b = clean))
  expect_refusal(read_mortality(two), "sheet")
  expect_equal(read_quietly(two, sheet = 2), twin)
  exact <- data.frame(age = 0:1, deaths = c(977, 5.164))
  expect_identical(read_quietly(book(exact))$deaths, exact$deaths)
  expect_refusal(read_mortality(save_bytes(readBin(book(clean), "raw", 900))), "truncated")
})

test_that("a large file is read as a small one is", {
  many <- cbind(area = rep(sprintf("\"%04d, x\"", 1:800), each = 42), clean)
  expected <- cbind(twin[rep(1:42, 800), ], area = gsub("\"", "", many$area))
  expected <- expected[order(expected$year, expected$sex, expected$area), c(1, 2, 7, 3:6)]
  rownames(expected) <- NULL
  text <- c("A title, with a comma", rows_as_lines(many), "",
            "Source: made up, by us, for, a, long, test")
  expect_gt(sum(nchar(text)), 1e6)
  expect_equal(read_lines_of(text), expected)
  expect_equal(read_quietly(save_lines(text, encoding = "UTF-16LE", bom = TRUE)), expected)
  many$deaths <- c(rep(7, 33599), "5.164")
  expect_equal(max(read_lines_of(rows_as_lines(many[-6], ";"))$deaths), 5164)
})

test_that("empty, truncated, binary and absent files are refused", {
  expect_refusal(read_mortality(save_bytes(raw())), "empty")
  expect_refusal(read_lines_of(c("", " ")), "empty")
  expect_refusal(read_lines_of(lines[1]), "no table")
  expect_refusal(read_lines_of(lines[-1]), "no header")
  expect_refusal(read_mortality(save_bytes(as.raw(sample(0:255)))), "binary")
  expect_refusal(read_lines_of("<html><body>Please log in</body></html>"), "web page")
  expect_refusal(read_mortality("no such; file.csv"), "no file")
  text <- paste(lines, collapse = "\n")
  expect_twin(strsplit(text, "\n")[[1]])
  for (lost in c(10, 16, 22, 26)) {
    path <- save_bytes(charToRaw(substr(text, 1, nchar(text) - lost)))
    expect_refusal(read_mortality(path), "truncated")
    expect_equal(read_quietly(path, partial = TRUE), twin[-42, ])
  }
  expect_refusal(read_lines_of(paste(rep("1", 30000), collapse = ",")), "limits")
})

test_that("files are joined by their keys and age groups, and stacked by their names", {
  exposure <- save_lines(rows_as_lines(clean[42:1, -4]))
  expect_equal(read_quietly(c(save_lines(rows_as_lines(across("year"))), exposure),
                            value = "deaths"),
               twin)
  each <- vapply(split(clean[-2], clean$sex), function(x) save_lines(rows_as_lines(x)), "")
  expect_equal(read_quietly(each), twin)
  expect_refusal(read_mortality(unname(each)), "different deaths")
  coarse <- stats::aggregate(deaths ~ year + sex + age,
                             transform(clean, age = rep(c("0-14", "15+"), 4:3)), sum)
  joined <- read_quietly(c(save_lines(rows_as_lines(coarse)), exposure))
  expect_equal(joined$exposure[1:2], c(sum(clean$exposure[1:4]), sum(clean$exposure[5:7])))
  expect_equal(joined$width[1:2], c(15, Inf))
})

test_that("a stray quotation mark deep in a file neither crashes R nor moves a cell", {
  for (count in c(500, 1e5)) {
    rows <- sprintf('"a%d"\t"x"\t60\t%d\t1000', seq_len(count), seq_len(count) %% 50)
    header <- "area\tkind\tage\tdeaths\texposure"
    stray <- replace(rows, 358, '"a358"\t"x"94\t60\t8\t1000')
    found <- read_lines_of(c(header, stray, '"Those of "unknown" age are not shown."'))
    expect_equal(sum(found$deaths), sum(seq_len(count) %% 50))
    expect_equal(found$kind[found$area == "a358"], '"x"94')
    expect_refusal(read_lines_of(c(header, replace(rows, 358, '"a358"\t"x\t60\t8\t1000'))),
                   "Line 359 has a quotation mark")
  }
})

test_that("a file's quotation marks are judged across its blocks", {
  path <- withr::local_tempfile()
  sound <- function(lines) {
    writeLines(lines, path)
    cpp_quotes_are_sound(path, ",")
  }
  lines <- rep('"North, ""upper""",12,"x"', 1e4)
  expect_true(sound(lines))
  for (at in c(1, 2519:2523, 1e4)) {
    expect_false(sound(replace(lines, at, '"North" side,12,"x"')))
    expect_false(sound(replace(lines, at, 'North,12,"x')))
  }
  expect_false(cpp_quotes_are_sound(tempfile(), ","))
})
