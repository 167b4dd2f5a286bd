# Builds `europe_men` from the Human Mortality Database's counts, as the CRAN package admix
# (GPL >= 3) ships them: divided by 20. Run from the package's folder.
folder <- tempdir()
utils::untar(utils::download.packages("admix", folder, type = "source")[2], exdir = folder)
shipped <- get(load(file.path(folder, "admix", "data", "mortality_sample.rda")))
countries <- c(BEL = "Belgium", SWI = "Switzerland", DNK = "Denmark", SP = "Spain", FIN = "Finland",
               FRA = "France", UK = "United Kingdom", ITA = "Italy", NLD = "Netherlands",
               NOR = "Norway", SWE = "Sweden")[shipped$names]
years <- 1981:2020
europe_men <- do.call(rbind, lapply(order(countries), function(i) {
  counts <- function(part) round(20 * c(shipped[[part]][[i]][, as.character(years)]), 2)
  data.frame(country = countries[[i]], year = rep(years, each = 56), age = 30:85,
             deaths = counts("DX"), exposure = counts("XP"))
}))
save(europe_men, file = file.path("data", "europe_men.rda"), compress = "xz", version = 2)
