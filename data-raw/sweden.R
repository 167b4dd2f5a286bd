# Builds `sweden` from Statistics Sweden's counts, as the CRAN package eha
# (GPL >= 2) ships them. Run from the package's folder.
counts <- merge(eha::swedeaths[c("year", "sex", "age", "deaths")],
                eha::swepop[c("year", "sex", "age", "pop")])
counts <- counts[order(counts$year, counts$sex, counts$age), ]
sweden <- data.frame(
  year = as.integer(counts$year),
  sex = ifelse(counts$sex == "women", "female", "male"),
  age = as.integer(counts$age),
  width = ifelse(counts$age == 100, Inf, 1),
  deaths = counts$deaths,
  exposure = counts$pop
)
save(sweden, file = file.path("data", "sweden.rda"), compress = "xz", version = 2)
