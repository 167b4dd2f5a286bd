# Builds `standard_populations` from the published weights; see its help page.
# Run from the package's folder.
fives <- function(from, open) {
  c(paste0(seq(from, open - 5, 5), "-", seq(from + 4, open - 1, 5)), paste0(open, "+"))
}
standard <- function(name, age, population) data.frame(standard = name, age, population)
standard_populations <- rbind(
  standard("who2000", fives(0, 85), c(
    88569, 86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681, 45484, 37187,
    29590, 22092, 15195, 9097, 6348
  )),
  standard("esp2013", c("0", "1-4", fives(5, 95)), 100 * c(
    10, 40, 55, 55, 55, 60, 60, 65, 70, 70, 70, 70, 65, 60, 55, 50, 40, 25, 15, 8, 2
  )),
  standard("esp1976", c("0", "1-4", fives(5, 85)), 1e4 * c(1.6, 6.4, rep(7, 10), 6:1, 1)),
  standard("us2000", c("0", "1-4", fives(5, 85)), c(
    3794901, 15191619, 19919840, 20056779, 19819518, 18257225, 17722067, 19511370, 22179956,
    22479229, 19805793, 17224359, 13307234, 10654272, 9409940, 8725574, 7414559, 4900234, 4259173
  )),
  standard("segi", c("0", "1-4", fives(5, 85)), 1e3 * c(
    24, 96, 100, 90, 90, 80, 80, 60, 60, 60, 60, 50, 40, 40, 30, 20, 10, 5, 5
  ))
)
save(standard_populations, file = file.path("data", "standard_populations.rda"),
     compress = "xz", version = 2)
