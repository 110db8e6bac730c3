# Writes the simulated R files in this folder:  Rscript make.R
trial <- data.frame(
  id = 1:4,
  arm = factor(c("new", "old", "new", NA), c("old", "new")),
  pain = factor(c("none", "severe", "mild", "none")),
  place = ordered(c("home", "icu", "ward", "home"), c("home", "ward", "icu")),
  weight = structure(c(70.1, NA, 81, 64.5), label = "Weight (kg)"),
  day = as.Date(c("2020-01-13", NA, "1959-12-31", "2021-04-03")),
  seen = as.POSIXct("2020-01-13 08:30:00", tz = "UTC"),
  stay = as.difftime(c(12, 36, NA, 48), units = "hours"),
  town = c("Zürich", "NA", NA, "007"),
  died = c(TRUE, FALSE, NA, TRUE)
)
trial$ecog <- haven::labelled_spss(
  c(1, 3, 4, 9), c("0" = 1, "1" = 2, "2" = 3, "3" = 4, unknown = 9), na_values = 9
)
trial$visits <- list(1, 2:3, 4, 5)
sites <- data.frame(beds = c(10L, 20L), row.names = c("York", "Hull"))
trap <- function() stop("This must never run.")
saveRDS(trial, "trial.rds")
save(trap, trial, sites, file = "workspace.rda", compress = "xz", version = 2)
