# Writes data/bcg_vaccine.csv from the R package metadat. Run from the repository root.
d <- metadat::dat.bcg
write.csv(data.frame(
  trial = paste(d$author, d$year), year = d$year, outcome = "Tuberculosis",
  subgroup = paste(tools::toTitleCase(d$alloc), "allocation"), measure = "risk_ratio",
  events_treatment = d$tpos, n_treatment = d$tpos + d$tneg,
  events_control = d$cpos, n_control = d$cpos + d$cneg, benefit = "lower",
  citation = "Colditz et al. JAMA 1994;271:698-702"
), "data/bcg_vaccine.csv", row.names = FALSE)
