for (path in list.files(test_path("fixtures"), "^format-", full.names = TRUE)) {
  saved <- readRDS(path)
  for (kind in names(saved$objects)) {
    test_that(paste("a saved", kind, "opens whole from", basename(path)), {
      object <- saved$objects[[kind]]
      expect_output(print(object))
      if (!grepl("summary", kind)) expect_draws(ggplot2::autoplot(object))
      expect_equal(answers_of(object), saved$answers[[kind]], tolerance = 1e-5)
    })
  }
}

test_that("the present format has a saved object of every class", {
  saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", format_version)))$objects
  classes <- grep("^graunt_", getNamespaceInfo("graunt", "S3methods")[, 2], value = TRUE)
  expect_equal(setdiff(classes, unlist(lapply(saved, class))), character())
})

test_that("every object records its format, and one from a later release is refused", {
  for (object in each_object()) {
    own <- if (is.data.frame(object)) grep("^graunt_", names(attributes(object)), value = TRUE)
    holder <- if (is.null(own)) object[["fit"]] %||% object else attr(object, own)
    expect_identical(holder$format_version, format_version)
  }
  later <- replace(each_fit()$law, "format_version", format_version + 1L)
  expect_refusal(predict(later), "Update graunt")
})
