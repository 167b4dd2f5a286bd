# On a slow machine, a progress bar would break the tests that expect silence.
withr::local_options(cli.progress_show_after = Inf, .local_envir = teardown_env())
