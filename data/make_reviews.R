# Rebuilds data/reviews/. Run from the repository root.
library(metadat)

review <- function(name, outcome, source, trial, year, et, nt, ec, nc) {
  # One name is one trial, so an author's several trials take their years.
  trial <- ifelse(trial %in% trial[duplicated(trial)], paste(trial, year), trial)
  write.csv(
    data.frame(
      review = name, trial, year, outcome, measure = "RR", events_treatment = et, n_treatment = nt,
      events_control = ec, n_control = nc, citation = paste("metadat", source)
    ),
    file.path("data/reviews", paste0(name, ".csv")),
    row.names = FALSE, na = ""
  )
}

with(dat.li2007, review("magnesium", "Death", "dat.li2007", study, year, ai, n1i, ci, n2i))
with(dat.lau1992, review("streptokinase", "Death", "dat.lau1992", trial, year, ai, n1i, ci, n2i))
with(dat.hine1989, review("lidocaine", "Death", "dat.hine1989", source, NA, ai, n1i, ci, n2i))
with(dat.lee2004, review("acupoint", "Nausea", "dat.lee2004", study, year, ai, n1i, ci, n2i))
with(dat.nielweise2007, review(
  "catheters", "Bloodstream infection", "dat.nielweise2007", author, year, ai, n1i, ci, n2i
))
with(dat.damico2009, review(
  "antibiotics", "Respiratory infection", "dat.damico2009", study, year, xt, nt, xc, nc
))
