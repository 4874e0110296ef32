# Writes the R files in this folder, from made-up data: Rscript make.R
visits <- data.frame(
  id = rep(c("007", "008", "009"), each = 2),
  visit = factor(rep(c("pre", "post"), 3), c("pre", "post"), ordered = TRUE),
  arm = factor(rep(c("Placebo", "Th\u00e9rapie", "Placebo"), each = 2)),
  q1 = c(0L, 1L, 2L, NA, 1L, 0L),
  q2 = c(2, 1, NA, 0, 1, 2)
)
saveRDS(visits, "visits.rds")
saveRDS(visits, "ascii.rds", ascii = TRUE, compress = FALSE)
save(visits, file = "version_2.rda", version = 2, compress = "bzip2")

typed <- visits
class(typed) <- c("tbl_df", "tbl", "data.frame")
typed$day <- as.Date("2024-01-01") + rep(c(0, 152), 3)
typed$zoned <- as.POSIXct(as.character(typed$day), tz = "Europe/Berlin")
typed$local <- structure(as.numeric(typed$zoned), class = c("POSIXct", "POSIXt"))
typed$far <- structure(rep(1e15, 6), class = "Date")
typed$lag <- typed$day - typed$day[1]
typed$site <- iconv(rep("Z\u00fcrich", 6), "UTF-8", "latin1")
typed$row <- 1:6
typed$text <- as.character(1:6)
typed$yes <- c(TRUE, FALSE, NA, TRUE, FALSE, TRUE)
typed$nested <- as.list(1:6)
typed$resp <- cbind(a = visits$q1, b = visits$q2)
typed$mood <- structure(
  c(1, 2, 9, 3, 2, 1),
  labels = c(Low = 1, Fair = 2, High = 3, Refused = 9), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
long <- as.raw(outer(0:7, rep(0:2, each = 2), function(byte, n) (byte == 0) * n + (byte == 6) * 32))
typed$long <- structure(readBin(long, "double", 6, endian = "little"), class = "integer64")
attr(typed, "row.names") <- .set_row_names(6L)

answers <- matrix(c(0, 1, 1, 1, 0, NA), 3)
waves <- split(visits[-2], visits$visit)
model <- lm(q1 ~ q2, visits)
helper <- function(x) x + 1
save(typed, answers, waves, model, helper, file = "workspace.RData", compress = "xz")
saveRDS(1:3, "vector.rds")

visits$weeks <- as.difftime(rep(c(0, 6), 3), units = "weeks")
visits$clock <- as.POSIXlt(typed$zoned)
saveRDS(list(study = list(visits = visits)), "nested.rds")
