# Writes interim_as_run.csv. Run from the project's root.
library(rpact)
rows <- list()
add <- function(spending, final, held, design, alpha) {
  rows[[length(rows) + 1]] <<- data.frame(
    source = paste("rpact", packageVersion("rpact")), spending, final_look = final, alpha,
    looks = paste(head(held, -1), collapse = ";"), information = tail(held, 1),
    level = sprintf("%.12g", 2 * pnorm(-design$criticalValues[length(held)]))
  )
}
for (alpha in c(0.02, 0.05)) {
  # The classical boundary at each of k equally spaced looks, and at the last of unequal ones.
  for (plan in list((1:2) / 2, (1:4) / 4, (1:5) / 5, c(0.3, 0.8, 1))) {
    design <- getDesignGroupSequential(
      typeOfDesign = "OF", informationRates = plan, alpha = alpha, sided = 2, tolerance = 1e-10
    )
    for (k in if (plan[1] == 0.3) 3 else seq_along(plan)) {
      add("classical_obrien_fleming", "", plan[1:k], design, alpha)
    }
  }
  # A final look that fell short spends all that the earlier ones left.
  spent <- list(
    obrien_fleming = function(t) 4 * pnorm(qnorm(alpha / 4) / sqrt(t)),
    pocock = function(t) alpha * log(1 + (exp(1) - 1) * t)
  )
  for (spending in names(spent)) for (held in list(c(0.5, 0.8), c(0.3, 0.6, 0.9))) {
    design <- getDesignGroupSequential(
      typeOfDesign = "asUser", informationRates = held / max(held), alpha = alpha, sided = 2,
      userAlphaSpending = c(spent[[spending]](head(held, -1)), alpha), tolerance = 1e-10
    )
    add(spending, "yes", held, design, alpha)
  }
}
write.csv(do.call(rbind, rows), "tests/reference/interim_as_run.csv", row.names = FALSE, quote = FALSE)
