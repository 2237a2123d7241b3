# Writes tests/reference/cases/effects_r.csv: synthetic comparisons and their effects according to R.
# From the repository root: Rscript tests/reference/effects.R
# Made with metafor 3.8-1. Estimates and limits are on the natural scale; for a ratio, the
# standard error is that of its log. Intervals are 95% and P is two-sided.

suppressPackageStartupMessages(library(metafor))
set.seed(20220321)

wanted <- function(estimate, se, lower, upper, p_value) {
  data.frame(
    want_estimate = estimate, want_se = se, want_ci_lower = lower, want_ci_upper = upper,
    want_p_value = p_value
  )
}

wald <- function(estimate, variance, to_natural = identity) {
  se <- sqrt(variance)
  margin <- qnorm(0.975) * se
  wanted(
    to_natural(estimate), se, to_natural(estimate - margin), to_natural(estimate + margin),
    2 * pnorm(-abs(estimate / se))
  )
}

# Counts ----

count_effects <- function(tables, code) {
  effect <- function(add) {
    # Tables that are not estimable warn, and come back as NA.
    suppressWarnings(escalc(
      code,
      ai = tables$events_treatment, n1i = tables$n_treatment,
      ci = tables$events_control, n2i = tables$n_control,
      add = add, to = "only0", drop00 = FALSE
    ))
  }
  corrected <- effect(0.5)
  plain <- effect(0)
  # RevMan corrects a risk difference's variance only, and Peto's method not at all.
  estimate <- as.numeric(if (code %in% c("RD", "PETO")) plain$yi else corrected$yi)
  variance <- if (code == "PETO") plain$vi else corrected$vi

  events <- tables$events_treatment + tables$events_control
  nobody <- events == 0
  everybody <- events == tables$n_treatment + tables$n_control
  # With unequal arms the correction alone would move this risk ratio away from 1.
  if (code == "RR") estimate[everybody] <- 0
  not_estimable <- switch(code, RD = FALSE, RR = nobody, nobody | everybody)
  result <- wald(estimate, variance, if (code == "RD") identity else exp)
  result[not_estimable, ] <- NA
  result
}

edge_tables <- read.csv(strip.white = TRUE, text = "
case, events_treatment, n_treatment, events_control, n_control
no treatment events, 0, 40, 6, 38
no control events, 4, 25, 0, 50
all treatment events, 30, 30, 22, 31
all control events, 11, 18, 45, 45
no events, 0, 20, 0, 35
all events, 12, 12, 40, 40
none against all, 0, 9, 14, 14
one patient an arm, 1, 1, 0, 1
equal risks, 10, 50, 20, 100
rare events, 3, 250000, 11, 240000
large arms, 60500, 200000, 60000, 200000
")

log_uniform <- function(count, low, high) exp(runif(count, log(low), log(high)))

random_tables <- function(count) {
  n_treatment <- round(log_uniform(count, 10, 2000))
  n_control <- round(n_treatment * log_uniform(count, 0.5, 2))
  log_odds <- rnorm(count, -0.7, 1.3)
  data.frame(
    case = paste("random", seq_len(count)),
    events_treatment = rbinom(count, n_treatment, plogis(log_odds + rnorm(count, 0, 0.5))),
    n_treatment,
    events_control = rbinom(count, n_control, plogis(log_odds)),
    n_control
  )
}

count_codes <- c(
  risk_difference = "RD", odds_ratio = "OR", risk_ratio = "RR", peto_odds_ratio = "PETO"
)
count_rows <- lapply(names(count_codes), function(measure) {
  tables <- rbind(edge_tables, random_tables(15))
  cbind(measure, tables, count_effects(tables, count_codes[[measure]]))
})

# Means ----

edge_means <- read.csv(strip.white = TRUE, text = "
case, mean_treatment, sd_treatment, n_treatment, mean_control, sd_control, n_control
two patients an arm, 5.1, 1.2, 2, 3.4, 0.7, 2
equal means, 7.5, 2, 30, 7.5, 3, 45
small noisy arm, 12, 25, 4, 3, 0.5, 400
small units, 0.0042, 0.0011, 60, 0.0047, 0.0013, 55
large effect, -40, 9, 25, 2, 11, 24
")

random_means <- function(count) {
  n_treatment <- round(log_uniform(count, 5, 600))
  spread <- log_uniform(count, 0.5, 40)
  centre <- rnorm(count, 10, 30)
  data.frame(
    case = paste("random", seq_len(count)),
    mean_treatment = round(centre + spread * rnorm(count, 0, 0.4), 2),
    sd_treatment = round(spread * log_uniform(count, 0.5, 2), 2),
    n_treatment,
    mean_control = round(centre, 2),
    sd_control = round(spread, 2),
    n_control = round(n_treatment * log_uniform(count, 0.5, 2))
  )
}

# t.test needs patients, so make a sample with exactly this mean and SD.
sample_with <- function(mean, sd, n) mean + sd * as.numeric(scale(seq_len(n)))

welch <- function(arms) {
  test <- with(arms, t.test(
    sample_with(mean_treatment, sd_treatment, n_treatment),
    sample_with(mean_control, sd_control, n_control)
  ))
  wanted(
    arms$mean_treatment - arms$mean_control, test$stderr, test$conf.int[1], test$conf.int[2],
    test$p.value
  )
}

# RevMan's approximations to Hedges' g and its variance, which differ from those of escalc.
hedges <- function(arms) {
  with(arms, {
    n <- n_treatment + n_control
    pooled_variance <- ((n_treatment - 1) * sd_treatment^2 + (n_control - 1) * sd_control^2) / (n - 2)
    g <- (mean_treatment - mean_control) / sqrt(pooled_variance) * (1 - 3 / (4 * n - 9))
    wald(g, n / (n_treatment * n_control) + g^2 / (2 * (n - 3.94)))
  })
}

mean_methods <- list(mean_difference = welch, standardised_mean_difference = hedges)
mean_rows <- lapply(names(mean_methods), function(measure) {
  arms <- rbind(edge_means, random_means(18))
  effects <- lapply(split(arms, seq_len(nrow(arms))), mean_methods[[measure]])
  cbind(measure, arms, do.call(rbind, effects))
})

# Assemble ----

inputs <- c(
  "trial", "measure", "events_treatment", "n_treatment", "events_control", "n_control",
  "mean_treatment", "sd_treatment", "mean_control", "sd_control"
)
outputs <- names(wanted(0, 0, 0, 0, 0))
reference <- do.call(rbind, lapply(c(count_rows, mean_rows), function(rows) {
  rows$trial <- paste("synthetic", rows$measure, rows$case)
  rows[setdiff(inputs, names(rows))] <- NA
  rows[c(inputs, outputs)]
}))
reference[outputs] <- lapply(reference[outputs], function(values) {
  ifelse(is.na(values), "null", sprintf("%.15g", values))
})
# Both sides evaluate closed formulas in double precision, so only rounding may differ.
reference$count_method <- "wald"
reference$tolerance_rel <- "1e-9"
reference$tolerance_abs <- "1e-14"

options(scipen = 20)
write.csv(reference, "tests/reference/cases/effects_r.csv", row.names = FALSE, na = "", quote = FALSE)
