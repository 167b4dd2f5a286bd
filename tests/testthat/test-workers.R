old <- subset(sweden, age >= 70 & age < 90 & year > 2008 & sex == "male")

with_cluster <- function(code) {
  testthat::skip_if_not_installed("future")
  testthat::skip_on_cran()
  cluster <- parallel::makePSOCKcluster(2)
  parallel::clusterCall(cluster, eval, call(".libPaths", .libPaths()))
  before <- future::plan(future::cluster, workers = cluster)
  on.exit({
    suppressWarnings(try(future::plan(before), silent = TRUE))
    for (i in 1:2) {
      try(parallel::stopCluster(cluster[i]), silent = TRUE)
      try(close(cluster[[i]]$con), silent = TRUE)
    }
  })
  code
}

test_that("fits, their remarks and seeded bootstraps are the same on a cluster", {
  gappy <- transform(old, deaths = ifelse(year == 2010, 0, deaths))
  latent <- fit_latent(deaths ~ age, subset(europe_men, year == 2000))
  run <- function() {
    withr::local_options(contrasts = c("contr.sum", "contr.poly"))
    expect_warning(laws <- fit_law(deaths ~ age, gappy, c("gompertz", "kannisto"), by = ~year),
                   "year = 2010")
    list(tidy(laws), laws$failed, tidy(fit_rates(deaths ~ factor(age), old, by = ~year)),
         tidy(fit_dynamic(deaths ~ 1, old, persistence = 1, by = ~age)),
         tidy(fit_relational(deaths ~ 1, old, life_table(old[old$year == 2009, ]), by = ~year)),
         tidy(fit_latent(deaths ~ age, subset(europe_men, year > 2017), by = ~year)),
         quietly(best_practice(latent, replicates = 20, seed = 1)))
  }
  here <- quietly(run())
  expect_identical(with_threads(1, quietly(run())), here)
  expect_identical(with_cluster(quietly(run())), here)
})

test_that("workers get chunks, one thread each, and the user's own variables", {
  log <- tempfile()
  dir.create(log)
  noted <- function(age) {
    cat(getOption("graunt.threads"), "\n", file = file.path(graunt_log, Sys.getpid()),
        append = TRUE)
    age
  }
  environment(noted) <- globalenv()
  list2env(list(graunt_noted = noted, graunt_log = log), globalenv())
  on.exit(rm("graunt_noted", "graunt_log", envir = globalenv()))
  formula <- stats::as.formula("deaths ~ graunt_noted(age)", globalenv())
  fits <- with_cluster(fit_rates(formula, old, by = ~year))
  expect_length(fits$fits, 12)
  workers <- setdiff(list.files(log), Sys.getpid())
  expect_length(workers, 2)
  expect_equal(unique(unlist(lapply(file.path(log, workers), scan, quiet = TRUE))), 1)
})

test_that("a user's law takes its defaults and helpers to the workers, also as a standard", {
  evalq({
    graunt_level <- 1e-4
    graunt_grow <- function(x) exp(x)
    graunt_law <- function(x, a = graunt_level, b = 0.1) a * graunt_grow(b * x)
  }, globalenv())
  on.exit(rm("graunt_level", "graunt_grow", "graunt_law", envir = globalenv()))
  run <- function() {
    laws <- fit_law(deaths ~ age, old[old$year < 2012, ], get("graunt_law"), by = ~year)
    list(coef(laws), coef(fit_relational(deaths ~ 1, old, laws$fits[[1]], by = ~year)))
  }
  expect_identical(with_cluster(run()), run())
})

test_that("a worker that dies takes only its own chunk with it", {
  main <- Sys.getpid()
  fatal <- function(age, year) {
    if (Sys.getpid() != main && year[1] == 2011) tools::pskill(Sys.getpid(), tools::SIGKILL)
    age
  }
  with_cluster(expect_warning(fits <- quietly(fit_rates(deaths ~ fatal(age, year), old,
                                                        by = ~year)),
                              "worker was lost.*year = 2011"))
  expect_true(2011 %in% fits$failed$year)
  expect_lte(nrow(fits$failed), 2)
  expect_equal(tidy(fits)$estimate,
               tidy(fit_rates(deaths ~ age, subset(old, year %in% fits$keys$year),
                              by = ~year))$estimate)
})

test_that("long work shows its progress, and leaves nothing behind", {
  before <- options(cli.progress_show_after = 0, cli.dynamic = FALSE)
  on.exit(options(before))
  slow <- function(age) {
    Sys.sleep(0.01)
    age
  }
  shown <- capture_messages(fit_rates(deaths ~ slow(age), old, by = ~year))
  expect_match(shown[1], "Fitting: \\d+% after")
  expect_length(names(progress), 0)
  try(suppressMessages(fit_rates(deaths ~ age, old[0, ])), silent = TRUE)
  expect_length(names(progress), 0)
})
