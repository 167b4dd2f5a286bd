# Set-up shared by the scripts in tools/ and inst/bench/: installs what is
# missing, then graunt itself, into a library that needs no root.
#
# Nothing here may load a package outside base R, because a package that is
# loaded cannot be upgraded.

#' Put the library that we install into first on the search path
#'
#' It is `GRAUNT_LIBRARY` when that is set, and otherwise the user's own.
#' @return The library's path, as a string.
use_library <- function() {
  path <- Sys.getenv("GRAUNT_LIBRARY")
  if (!nzchar(path)) {
    user <- Sys.getenv("R_LIBS_USER")
    path <- strsplit(user, .Platform$path.sep, fixed = TRUE)[[1]][1]
  }
  if (!is.na(path) && path != "NULL") {
    dir.create(path, recursive = TRUE, showWarnings = FALSE)
  }
  if (is.na(path) || file.access(path, 2) != 0) {
    stop("No library can be written to. Set GRAUNT_LIBRARY to a folder of ",
         "your own.", call. = FALSE)
  }
  .libPaths(c(path, .libPaths()))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  .libPaths()[1]
}

#' The packages that graunt cannot be built without
#' @param root String: the package's folder.
#' @return A character vector of entries such as `"cli (>= 3.4.0)"`.
hard_dependencies <- function(root) {
  fields <- read.dcf(file.path(root, "DESCRIPTION"), c("Imports", "LinkingTo"))
  unique(trimws(unlist(strsplit(fields, ","))))
}

#' The packages that are absent or too old
#' @param entries Character vector of entries, as in a DESCRIPTION file.
#' @return A character vector of package names.
unmet <- function(entries) {
  name <- sub("[ (].*", "", entries)
  least <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0.0")
  met <- function(name, least) {
    nzchar(system.file(package = name)) && utils::packageVersion(name) >= least
  }
  name[!as.logical(mapply(met, name, least))]
}

#' Install packages from CRAN unless they are there already
#' @param entries Character vector of entries, as in a DESCRIPTION file.
install_missing <- function(entries) {
  wanted <- unmet(entries)
  if (length(wanted) == 0) {
    return(invisible())
  }
  repos <- getOption("repos")
  if (is.null(repos) || "@CRAN@" %in% repos) {
    repos <- "https://cloud.r-project.org"
  }
  # testthat needs fs, which otherwise wants a system library that takes root.
  Sys.setenv(USE_BUNDLED_LIBUV = "1")
  message("Installing from CRAN, which can take some minutes: ",
          toString(wanted))
  utils::install.packages(wanted, lib = use_library(), repos = repos,
                          Ncpus = 2)
  failed <- unmet(entries)
  if (length(failed) > 0) {
    stop("Could not install ", toString(failed), "; see the output above.",
         call. = FALSE)
  }
}

#' Install graunt and all that it needs
#' @param root String: the package's folder.
#' @param also Character vector of further packages to install.
set_up <- function(root, also = character()) {
  library_path <- use_library()
  install_missing(c(hard_dependencies(root), also))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) {
    Sys.setenv(MAKEFLAGS = "-j2")
  }
  # Building in a copy means that no stale object file is ever linked.
  copy <- file.path(tempfile(), "graunt")
  dir.create(copy, recursive = TRUE)
  parts <- c("DESCRIPTION", "NAMESPACE", "R", "src", "man", "data", "inst")
  file.copy(file.path(root, parts), copy, recursive = TRUE)
  unlink(list.files(copy, "[.](o|so|dll)$", recursive = TRUE,
                    full.names = TRUE))
  message("Compiling graunt into ", library_path)
  log <- tempfile(fileext = ".log")
  status <- system2(
    file.path(R.home("bin"), "R"),
    c("CMD", "INSTALL", "-l", shQuote(library_path), shQuote(copy)),
    stdout = log, stderr = log
  )
  if (status != 0) {
    writeLines(readLines(log))
    stop("Could not install graunt; see the output above.", call. = FALSE)
  }
}
