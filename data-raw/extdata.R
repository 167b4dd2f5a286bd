# Writes the files in inst/extdata. They imitate publishers' formats, and every number in them
# is simulated. Run from the package's folder.
set.seed(7)
ages <- c(0, 1, seq(5, 110, 5))
rows <- expand.grid(age = ages, sex = c("female", "male"), year = 2019:2020)
middle <- rows$age + c(diff(ages), 2) / 2
rate <- (0.012 * exp(-3 * middle) + 2e-4 + 0.9 * stats::plogis(0.105 * middle - 10.9)) *
  ifelse(rows$sex == "male", 1.35, 1)
rows$exposure <- round(3e4 * c(diff(ages), 2) * exp(-(middle / 87)^8.5) *
                         stats::runif(nrow(rows), 0.97, 1.03), 2)
rows$deaths <- stats::rpois(nrow(rows), rate * rows$exposure)
labels <- c("0", "1-4", paste0(ages[3:23], "-", ages[3:23] + 4), "110+")

#' Write one file
#' @param name,encoding Strings.
#' @param ... Character vectors of its lines.
write_file <- function(name, ..., encoding = "UTF-8") {
  writeLines(iconv(c(...), "UTF-8", encoding), file.path("inst", "extdata", name), useBytes = TRUE)
}

women <- rows[rows$sex == "female", ]
men <- rows[rows$sex == "male", ]
titles <- c(Deaths = "Deaths", Exposures = "Exposure to risk")
for (name in names(titles)) {
  column <- if (name == "Deaths") "deaths" else "exposure"
  write_file(
    paste0(name, "_5x1.txt"),
    paste0("Simulatia, ", titles[name], " (period 5x1), \tLast modified: 01 Jan 2022;  Simulated"),
    "", "  Year          Age             Female            Male           Total",
    sprintf("%6d%13s%19.2f%16.2f%16.2f", women$year, labels, women[[column]], men[[column]],
            women[[column]] + men[[column]])
  )
}

bands <- c(65, 75, 85)
old <- stats::aggregate(cbind(deaths, exposure) ~ findInterval(age, bands), rows[rows$age >= 65, ],
                        sum)
causes <- c("Neoplasms" = "C00-D48", "Diseases of the circulatory system" = "I00-I99",
            "Diseases of the ear and mastoid process" = "H60-H93")
counts <- cbind(round(outer(old$deaths, c(0.3, 0.4))), c("Suppressed", 11, 17))
write_file(
  "wonder.txt",
  paste0('"Notes"\t"Ten-Year Age Groups"\t"Ten-Year Age Groups Code"\t"ICD Chapter"\t',
         '"ICD Chapter Code"\tDeaths\tPopulation\tCrude Rate'),
  sprintf('\t"%1$s years"\t"%1$s"\t"%2$s"\t"%3$s"\t%4$s\t%5$.0f\t%6$s', c("65-74", "75-84", "85+"),
          rep(names(causes), each = 3), rep(causes, each = 3), counts, old$exposure,
          c(round(1e5 * as.double(counts[, 1:2]) / old$exposure, 1), "Suppressed", "Unreliable",
            "Unreliable")),
  '"---"', '"Dataset: Simulated"', '"Show Suppressed: True"', '"Calculate Rates Per: 100,000"'
)

people <- matrix(round(women$exposure), ncol = 2)
people <- rbind(colSums(people[1:2, ]), people[3:18, ], colSums(people[18:24, ]),
                colSums(people[19:24, ]), colSums(people))
write_file(
  "estat_demo_pjangroup.tsv", "freq,unit,sex,age,geo\\TIME_PERIOD\t2019 \t2020 ",
  sprintf("A,NR,F,%s,XX\t%.0f \t%.0f p",
          c("Y_LT5", paste0("Y", labels[3:18]), "Y_GE80", "Y_GE85", "TOTAL"), people[, 1],
          people[, 2])
)

grouped <- function(x) {
  counts <- matrix(x$deaths, ncol = 2)
  counts <- rbind(counts[1:19, ], colSums(counts[20:24, ]), c(0, 3))
  counts <- rbind(counts, colSums(counts))
  sub("^0$", "-", formatC(counts, format = "d", big.mark = ".", decimal.mark = ","))
}
german <- c("unter 1 Jahr", paste(ages[2:19], "bis unter", ages[3:20], "Jahre"),
            "90 Jahre und mehr",
            "Alter unbekannt", "Insgesamt")
block <- function(sex, x) {
  paste(c(sex, rep("", 21)), german, grouped(x)[, 1], grouped(x)[, 2], sep = ";")
}
write_file("gestorbene.csv", "Gestorbene nach Geschlecht und Alter;;;", ";;2019;2020",
           block("m\u00e4nnlich", men), block("weiblich", women), "__________", "Simulierte Zahlen",
           encoding = "latin1")

ultimate <- sprintf("%.5f", c(pmin(0.9, 0.008 * 1.1^(0:47)), 1))
select <- outer(0:2, 0:1, function(age, year) 0.008 * 1.1^(age + year) * (0.6 + 0.2 * year))
axis <- '"Row, Column (if applicable)->'
write_file(
  "select.csv", 'Table Name:,"Simulated Select Table - Male"', "Table Identity:,0",
  "Content Type:,Insured Lives Mortality", "", "Table # ,1", "Scaling Factor:,0",
  paste0(axis, c('id:",Age,Duration', 'MaxScaleValue:",62,2')), "", "Row\\Column,1,2",
  sprintf("%d,%.5f,%.5f", 60:62, select[, 1], select[, 2]), "", "Table # ,2", "Scaling Factor:,0",
  paste0(axis, c('id:",Age', 'MaxScaleValue:",108')), "", "Row\\Column,1",
  paste0(62:108, ",", ultimate[-(1:2)])
)
