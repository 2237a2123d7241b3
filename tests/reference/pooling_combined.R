# Invented trials with several rows, combined and pooled by metafor. Run from the repository root.
suppressMessages(library(metafor))
set.seed(24)
tidy <- function(case, fit) data.frame(case, estimate = c(fit$beta), se = fit$se)
rows <- list()
wanted <- list()

# Published estimates at several times, with inverse-variance weights and vcalc's covariances.
for (r in c(0, 0.4, 1)) {
  d <- data.frame(
    case = paste("estimates", r), trial = rep(c("A", "B", "C"), 3:1), timepoint = c(1:3, 1:2, 1),
    measure = "MD", estimate = round(rnorm(6), 2), se = round(runif(6, 0.3, 0.9), 2),
    pool_correlation = r, pool_model = "fixed"
  )
  V <- vcalc(se^2, cluster = trial, obs = timepoint, rho = r, data = d, checkpd = FALSE)
  each <- sapply(split(seq_len(6), d$trial), function(i) {
    w <- d$se[i]^-2 / sum(d$se[i]^-2)
    c(sum(w * d$estimate[i]), w %*% V[i, i] %*% w)
  })
  rows[[d$case[1]]] <- d
  wanted[[d$case[1]]] <- tidy(d$case[1], rma(each[1, ], each[2, ], method = "FE"))
}

# Three doses and one control, against the patients themselves.
arms <- lapply(c(12, 20, 31, 25), function(n) rnorm(n, runif(1, 0, 3)))
d <- data.frame(
  case = "doses", trial = "A", comparison = 1:3, measure = "MD", n_treatment = lengths(arms[1:3]),
  mean_treatment = sapply(arms[1:3], mean), sd_treatment = sapply(arms[1:3], sd),
  n_control = 25, mean_control = mean(arms[[4]]), sd_control = sd(arms[[4]])
)
treated <- unlist(arms[1:3])
rows$doses <- d
wanted$doses <- tidy("doses", rma(
  measure = "MD", m1i = mean(treated), sd1i = sd(treated), n1i = length(treated),
  m2i = mean(arms[[4]]), sd2i = sd(arms[[4]]), n2i = 25
))

# Rare events, of which one dose has none.
for (measure in c("OR", "RR")) {
  d <- data.frame(
    case = paste("rare", measure), trial = c("A", "A", "B", "C", "D"), comparison = c(1, 2, 1, 1, 1),
    measure, events_treatment = c(0, 3, 2, 1, 4), n_treatment = c(100, 110, 300, 150, 400),
    events_control = c(0, 0, 1, 0, 2), n_control = c(90, 90, 280, 160, 390)
  )
  merged <- cbind(rowsum(d[5:6], d$trial), d[-1, 7:8])
  rows[[d$case[1]]] <- d
  wanted[[d$case[1]]] <- tidy(d$case[1], rma.mh(
    ai = merged[[1]], n1i = merged[[2]], ci = merged[[3]], n2i = merged[[4]], measure = measure
  ))
}
write.csv(data.table::rbindlist(rows, fill = TRUE), "tests/reference/pooling_combined.csv", row.names = FALSE, na = "")
write.csv(do.call(rbind, wanted), "tests/reference/pooling_combined_want.csv", row.names = FALSE)
