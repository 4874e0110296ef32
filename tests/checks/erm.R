# Writes erm_data.csv (simulated) and erm_values.json, eRm's results on it.
# Run in this folder: Rscript erm.R
library(eRm)
set.seed(1994)
top <- c(2, 2, 3, 2, 1, 3)
theta <- rnorm(400)
X <- sapply(seq_along(top), function(i) {
  beta <- c(0, -cumsum(0.2 * (i - 3.5) + (seq_len(top[i]) - (top[i] + 1) / 2) * 0.4))
  sapply(theta, function(t) sample(0:top[i], 1, prob = exp(t * 0:top[i] + beta)))
})
colnames(X) <- paste0("q", seq_along(top))
sex <- rbinom(400, 1, 0.4)
write.csv(data.frame(X, sex), "erm_data.csv", row.names = FALSE, quote = FALSE)

fit <- PCM(X)
lr <- function(split) with(LRtest(fit, splitcr = split), c(LR, df, pvalue))
ml <- function(split) with(MLoef(fit, splitcr = split), c(LR, df, p.value))
by_sex <- LRtest(fit, splitcr = sex, se = TRUE)
persons <- person.parameter(fit)
inner <- rowSums(X) > 0 & rowSums(X) < sum(top)
first <- match(sort(unique(rowSums(X)[inner])), rowSums(X)[inner])
values <- list(
  andersen_median = lr("median"), andersen_mean = lr("mean"), andersen_sex = lr(sex),
  beta_by_sex = unlist(by_sex$betalist), se_by_sex = unlist(by_sex$selist),
  martin_lof_halves = ml(c(1, 1, 1, 2, 2, 2)), martin_lof_thirds = ml(c(1, 2, 3, 1, 2, 3)),
  score = rowSums(X)[inner][first], theta = persons$thetapar[[1]][first],
  se_theta = persons$se.theta[[1]][first], reliability = SepRel(persons)$sep.rel
)
lines <- sprintf('  "%s": [%s]', names(values),
                 sapply(values, function(v) paste(signif(v, 8), collapse = ", ")))
origin <- sprintf('  "origin": "eRm %s, by erm.R"', packageVersion("eRm"))
writeLines(c("{", paste(c(origin, lines), collapse = ",\n"), "}"), "erm_values.json")
