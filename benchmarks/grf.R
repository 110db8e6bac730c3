# grf's causal forest at its defaults, on one core. Usage: Rscript grf.R FOLDER
# Reads trial.csv (y, arm, then the covariates) and new.csv. Writes the effects on the new patients,
# and then the fit's seconds, the calibration test's p value and the peak memory in kB.
library(grf)
folder <- commandArgs(TRUE)[1]
trial <- read.csv(file.path(folder, "trial.csv"))
seconds <- system.time(
  forest <- causal_forest(trial[-(1:2)], trial[[1]], trial[[2]], num.threads = 1, seed = 1)
)[["user.self"]]
peak <- gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))
effects <- predict(forest, read.csv(file.path(folder, "new.csv")), num.threads = 1)$predictions
cat(effects, seconds, test_calibration(forest)[2, 4], peak, file = file.path(folder, "out.txt"))
