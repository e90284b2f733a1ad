# Writes public cohorts that have several endpoints, and their pairs of a time and a flag, to a folder.
library(survival)
out <- commandArgs(TRUE)[1]
from <- function(package, name) get(data(list = name, package = package))
wide <- reshape(colon, direction = "wide", idvar = "id", timevar = "etype", v.names = c("time", "status"))
bmt <- from("KMsurv", "bmt")
# With dates, as a registry would export it.
dated <- with(rotterdam, {
  surgery <- as.Date(paste0(year, "-01-01")) + pid %% 365
  data.frame(surgery, relapsed = surgery + rtime, recur, last = surgery + dtime, death, hormon, age)
})
marrow <- transform(myeloid, relapse = !is.na(rltime), transplant = !is.na(txtime), response = !is.na(crtime))
cohorts <- list(rotterdam = rotterdam, dated = dated, mgus2 = mgus2, colon = wide, bmt = bmt, myeloid = marrow,
                mgus = transform(mgus, progressed = !is.na(pctime)), jasa = jasa)
for (name in c("pbc", "lung", "veteran", "ovarian", "flchain", "nafld1", "nwtco", "gbsg", "kidney", "retinopathy",
               "diabetic", "rats", "stanford2", "transplant", "udca1", "myeloma", "aml")) cohorts[[name]] <- get(name)
for (name in c("burn", "channing", "kidtran", "larynx", "pneumon", "std", "tongue", "hodg", "bfeed", "drug6mp", "psych"))
  cohorts[[name]] <- from("KMsurv", name)
cohorts$melanoma <- transform(from("boot", "melanoma"), died = status == 1)
cohorts$pbc$died <- pbc$status == 2
cohorts$lung$died <- lung$status == 2
cohorts$transplant$ltx <- transplant$event == "ltx"
for (name in names(cohorts)) write.csv(cohorts[[name]], file.path(out, paste0(name, ".csv")), row.names = FALSE, na = "")
