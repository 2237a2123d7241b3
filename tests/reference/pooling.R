# Pools of published trials from metadat, fitted by metafor. Run from the repository root.
suppressMessages(library(metafor))
counts <- function(name, a, n1, c, n2) data.frame(
  dataset = name, trial = paste(name, seq_along(a)),
  events_treatment = a, n_treatment = n1, events_control = c, n_control = n2
)
trials <- rbind(
  with(dat.bcg, counts("bcg", tpos, tpos + tneg, cpos, cpos + cneg)),
  with(dat.egger2001, counts("magnesium", ai, n1i, ci, n2i)),
  with(dat.hine1989, counts("lidocaine", ai, n1i, ci, n2i)),
  with(dat.lau1992, counts("streptokinase", ai, n1i, ci, n2i))
)
write.csv(trials, "tests/reference/pooling.csv", row.names = FALSE)

fits <- list()
for (name in unique(trials$dataset)) for (measure in c("RR", "OR", "RD")) {
  d <- trials[trials$dataset == name, ]
  arms <- list(ai = d$events_treatment, n1i = d$n_treatment, ci = d$events_control, n2i = d$n_control)
  e <- do.call(escalc, c(measure, arms))
  if (measure == "RD") e$yi <- with(d, events_treatment / n_treatment - events_control / n_control)
  iv <- function(...) rma(e$yi, e$vi, ..., control = list(threshold = 1e-13, maxiter = 1e5, stepadj = 0.5))
  ways <- list(
    "inverse_variance random reml hksj" = iv(test = "knha"),
    "inverse_variance random reml wald" = iv(),
    "inverse_variance random dl wald" = iv(method = "DL"),
    "inverse_variance fixed dl wald" = iv(method = "FE")
  )
  # metafor has another variance for the Mantel-Haenszel risk difference than RevMan has.
  if (measure != "RD") {
    ways[["mantel_haenszel fixed dl wald"]] <- do.call(rma.mh, c(arms, list(measure = measure, add = c(0.5, 0.5), to = c("only0", "only0"))))
  }
  if (measure == "OR") ways[["peto fixed dl wald"]] <- do.call(rma.peto, c(arms, list(add = 0, to = "none")))
  back <- if (measure == "RD") identity else exp
  for (way in names(ways)) {
    m <- ways[[way]]
    random <- grepl("random", way)
    left <- back(range(leave1out(m)$estimate))
    fits[[length(fits) + 1]] <- data.frame(
      dataset = name, measure, way, estimate = back(m$b[1]), ci_lower = back(m$ci.lb), p_value = m$pval,
      q = m$QE, tau2 = if (random) m$tau2 else NA, i2 = m$I2 / 100,
      pi_upper = if (random) back(predict(m)$pi.ub) else NA,
      leave_one_out_lower = left[1], leave_one_out_upper = left[2],
      p_asymmetry = if (m$k >= 10 && !grepl("peto", way)) regtest(e$yi, e$vi, model = "lm")$pval else NA,
      first_weight = weights(m)[[1]] / 100,
      third_z = if (grepl("wald", way)) cumul(m)$estimate[3] / cumul(m)$se[3] else NA
    )
  }
}
write.csv(do.call(rbind, fits), "tests/reference/pooling_metafor.csv", row.names = FALSE, na = "")
