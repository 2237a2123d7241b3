# Writes sensitivity_metafor.csv, for the BCG trials of metadat. Run from the project's root.
library(metafor)
d <- escalc("OR", tpos, tneg, cpos, cneg, data = metadat::dat.bcg)
d$alloc <- relevel(factor(d$alloc), "random")
exact <- list(threshold = 1e-12, tol = 1e-12)
slopes <- function(name) {
  fit <- rma(d$yi, d$vi, mods = ~ d[[name]], test = "adhoc", control = exact)
  data.frame(
    moderator = name, level = if (name == "alloc") levels(d$alloc)[-1] else NA, slope = coef(fit)[-1],
    se = fit$se[-1], ci_lower = fit$ci.lb[-1], p_value = fit$pval[-1], tau2 = fit$tau2,
    p_moderator = fit$QMp
  )
}
table <- do.call(rbind, lapply(c("ablat", "year", "alloc"), slopes))
limits <- confint(rma(yi, vi, data = d), control = exact)$random["I^2(%)", ] / 100
peto <- escalc("PETO", tpos, tneg, cpos, cneg, data = metadat::dat.bcg)
low <- rma(yi, vi, data = d, subset = alloc == "random", test = "knha", control = exact)
table <- cbind(table,
  i2_lower = limits[["ci.lb"]], i2_upper = limits[["ci.ub"]],
  p_asymmetry = regtest(d$yi, d$vi, model = "lm")$pval,
  # Harbord's regression of Z / sqrt(V) on sqrt(V).
  p_small_studies = coef(summary(lm(I(yi / sqrt(vi)) ~ I(1 / sqrt(vi)), peto)))[1, 4],
  low_risk_ci_upper = exp(low$ci.ub)
)
write.csv(table, "tests/reference/sensitivity_metafor.csv", row.names = FALSE, na = "")
trials <- with(d, data.frame(
  trial = paste(author, year), ai = tpos, bi = tneg, ci = cpos, di = cneg, ablat, year, alloc
))
write.csv(trials, "tests/reference/sensitivity_bcg.csv", row.names = FALSE)
