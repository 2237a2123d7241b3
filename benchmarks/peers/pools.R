# Prints the seconds that rma takes for a pool, then each pool's tau².
suppressMessages(library(metafor))
trials <- read.csv(commandArgs(TRUE)[1])
pools <- split(trials, trials$pool)
fit <- function(d) tryCatch(suppressWarnings(rma(d$y, sei = d$se))$tau2, error = function(e) NaN)
seconds <- system.time(tau2 <- vapply(pools, fit, 0))[["elapsed"]]
cat(seconds / length(pools), format(tau2, digits = 10))
