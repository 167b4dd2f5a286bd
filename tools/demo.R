# Installs graunt and what it needs, runs its main job on the bundled data,
# prints the result and saves the plots in demo-output/.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "setup.R"))
set_up(root)
library(graunt)

#' Save a plot as a PNG file
#' @param plot A ggplot.
#' @param name String: the file's name.
save_plot <- function(plot, name) {
  file <- file.path(root, "demo-output", name)
  dir.create(dirname(file), showWarnings = FALSE)
  ggplot2::ggsave(file, plot, width = 8, height = 5, dpi = 110)
  cat("Saved", file, "\n")
}

cat("\n== From two downloaded files (simulated) to life expectancy ==\n\n")
files <- system.file("extdata", c("Deaths_5x1.txt", "Exposures_5x1.txt"), package = "graunt")
print(life_expectancy(life_table(read_mortality(files), by = ~ year + sex)), digits = 4)

cat("\n== Three mismatched tables, one model ==\n\n")
fit <- combine_tables(
  cbind(dead, alive) ~ poly(age, 3) + sex + smoking + alcohol,
  tables = list(national = national, church = church, cps1 = cps1),
  levels = list(alcohol = c("no", "yes"))
)
print(summary(fit))

cat("\n== Life tables for people who drink no alcohol ==\n\n")
people <- expand.grid(smoking = c("never", "former", "heavy"),
                      sex = c("female", "male"), alcohol = "no")
tables <- suppressMessages(life_table(fit, people, dispersion = "pearson"))
print(subset(tables, sex == "male" & smoking == "former"))
cat("\n")
print(life_expectancy(tables, at = 65), digits = 3)
cat("\n")
save_plot(ggplot2::autoplot(fit), "combined-fit.png")
save_plot(ggplot2::autoplot(tables, "expectancy"), "life-expectancy.png")

cat("\n== Did Swedish mortality rise in 2020? ==\n\n")
rates <- standardise_rates(subset(sweden, year >= 2019), "esp2013", by = ~ sex + year, per = 1e5)
print(compare_rates(rates, reference = list(year = 2019)))

cat("\n== By more than it varies from year to year? ==\n\n")
men <- subset(sweden, sex == "male" & age == 85)
trend <- fit_dynamic(deaths ~ 1, subset(men, year < 2020), persistence = 1)
print(forecast(trend, newdata = subset(men, year == 2020)), digits = 3)
cat("Deaths of men aged 85 in 2020:", men$deaths[men$year == 2020], "\n\n")
save_plot(ggplot2::autoplot(trend), "forecast.png")

cat("\n== A whole life table from 85 deaths ==\n\n")
nation <- fit_law(deaths ~ age, subset(sweden, year == 1982 & sex == "female"), "hannerz")
portfolio <- fit_relational(deaths ~ 1, subset(sweden_insured, sex == "female" & duration == "1-5"),
                            standard = nation)
print(portfolio)
print(life_annuity(portfolio, age = 65, interest = 0.03), digits = 4)
save_plot(ggplot2::autoplot(portfolio), "portfolio.png")

cat("\n== What would three quarters fewer farm deaths of each kind gain? ==\n\n")
farm <- decrement_table(farm_accidents, causes = names(farm_accidents)[-1], period = 1, per = 1e5)
gains <- suppressMessages(cause_gains(farm, names(farm_accidents)[2:12], factor = 0.25))
print(gains[c("cause", "gain")], digits = 2)
save_plot(ggplot2::autoplot(gains), "gains.png")

cat("\n== How low can men's mortality be? ==\n\n")
countries <- fit_latent(deaths ~ age + year, europe_men, exempt = 2020)
print(countries)
save_plot(ggplot2::autoplot(countries, smooth = TRUE), "best-practice.png")
