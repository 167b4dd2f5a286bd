# life_table(), with intervals, against two packages that give none.

#' Simulated populations with 111 ages, and deaths at every one
#' @param size Number: 1 for 10,000 of them.
populations <- function(size) {
  data <- expand.grid(age = 0:110, id = seq_len(1e4 * size), exposure = 1e5, KEEP.OUT.ATTRS = FALSE)
  data$deaths <- stats::rpois(nrow(data),
                              data$exposure * exp(true_mean(list(age = data$age, year = 1985))))
  data$mx <- data$deaths / data$exposure
  data$label <- c(0:109, "110+")
  data
}

ours <- function(data) life_table(data, by = ~id)
# Their rules for infants differ a little from ours, so the tables are compared at age 1.
gap <- function(ours, theirs) c(`e1, years` = max(abs(ours$ex[ours$age == 1] - theirs)))
list(
  job("life_table(): 10,000 x 111 ages", populations, ours, "poputils", function(data) {
    table <- poputils::lifetab(data[c("id", "label", "mx")], mx = "mx", age = "label", by = "id",
                               infant = "linear", child = "linear", closed = "linear")
    table$ex[table$label == "1"]
  }, gap, 0.001, 10),
  job("life_table(): 10,000 x 111 ages", populations, ours, "MortalityLaws", function(data) {
    deaths <- matrix(data$deaths, 111)
    apply(deaths, 2, function(x) {
      MortalityLaws::LifeTable(0:110, Dx = x, Ex = rep(1e5, 111))$lt$ex[2]
    })
  }, gap, 0.02, 100)
)
