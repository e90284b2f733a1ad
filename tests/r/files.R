# Writes the synthetic R files that tests/cohort/test_read_r.py reads: Rscript tests/r/files.R
# Classes from other packages are built from their attributes, so that base R is enough.
dir.create("tests/r/files", showWarnings = FALSE)
setwd("tests/r/files")

cohort <- data.frame(
  time = c(1.234, 35, 241, 7, 19, 88),
  event = c(1L, 0L, 1L, 1L, 1L, 0L),
  arm = c(0, 1, 1, 0, 1, 0),
  age = c(61.5, 48, NA, 70, 52, 66),
  site = c("Lund", "Oslo", "Lund", "Oslo", "Lund", "Lund")
)
for (packing in c("gzip", "bzip2", "xz")) saveRDS(cohort, paste0(packing, ".rds"), compress = packing)
saveRDS(cohort, "plain.rds", compress = FALSE)
saveRDS(cohort, "ascii.rds", ascii = TRUE)
save(cohort, file = "version2.rda", version = 2, compress = FALSE)
saveRDS(structure(cohort, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
saveRDS(
  structure(cohort, class = c("data.table", "data.frame"), .internal.selfref = new("externalptr")),
  "data_table.rds"
)
saveRDS(list(pilot = cohort[1:3, ], full = cohort, seed = 1), "list.rds")
saveRDS(1:3, "vector.rds")
saveRDS(structure(list(a = 1:2e9, b = 1:2e9), row.names = c(NA, -2000000000L), class = "data.frame"), "huge.rds")

codes <- data.frame(name = letters, type = "text", meaning = LETTERS)
pilot <- cohort[1:3, ]
fit <- glm(age ~ arm, gaussian, cohort)
helper <- compiler::cmpfun(function(x) if (x > 1) paste("a", x) else base::sum(x))
bytes <- as.raw(1:3)
base <- list(.BaseNamespaceEnv, as.environment("package:stats"))
for (number in 1:1200) assign(paste0("n", number), 0)
save(
  list = c("codes", "pilot", "fit", "helper", "bytes", "base", paste0("n", 1:1200), "cohort"),
  file = "workspace.RData", compress = "xz"
)

labelled <- c("haven_labelled", "vctrs_vctr", "double")
kinds <- data.frame(
  stage = factor(c(2, NA, 1), levels = 3:1),
  smoker = c(TRUE, NA, FALSE),
  count = c(4L, NA, 6L),
  down = 3:1,
  town = c("Ume\u00e5", NA, iconv("Malm\u00f6", "UTF-8", "latin1")),
  digits = as.character(c(100000L, NA, 3L)),
  entry = as.Date(c("2020-02-29", NA, "1899-12-31")),
  typo = as.Date("2020-01-01") + c(0, NA, 3e6),
  seen = as.POSIXct(c("2020-07-01 00:30:00", NA, "2020-01-01 12:00:00"), tz = "Europe/Stockholm"),
  weeks = as.difftime(c(2, NA, 0.5), units = "weeks"),
  hours = as.difftime(c(36, NA, 1), units = "hours"),
  row.names = c("P1", "P2", "P3")
)
kinds$status <- structure(c(2, NA, 1), labels = c(Alive = 1, Dead = 2), class = labelled)
kinds$weight <- structure(c(70, 99, 80), labels = c(Unknown = 99), class = labelled)
kinds$height <- structure(
  c(170, 999, 180), labels = c(Unknown = 999), na_values = 999,
  class = c("haven_labelled_spss", labelled)
)
kinds$scaled <- scale(1:3)
kinds$visits <- list(1, 2:3, NULL)
kinds$outcome <- survival::Surv(1:3, c(1, 0, 1))
kinds$bytes <- bytes
saveRDS(kinds, "kinds.rds")

set.seed(1)
described <- data.frame(t = rexp(200), status = rbinom(200, 1, 0.7), trt = rep(0:1, 100), pnodes = rpois(200, 3))
attr(described$pnodes, "label") <- "Positive lymph nodes"
saveRDS(described, "column_labels.rds")
