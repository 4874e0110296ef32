# Times one peer on one workload: Rscript peers.R PEER WORKLOAD FILE
# Prints the seconds from a data frame in memory to estimates with errors, and the log-likelihood.
arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]; workload <- arguments[2]
if (!requireNamespace(peer, quietly = TRUE)) quit(status = 3)
frame <- read.csv(arguments[3])
items <- grep("^q", names(frame))

with_erm <- function() {
  if (workload != "trial") return(eRm::PCM(as.matrix(frame[items]))$loglik)
  before <- frame[frame$time == 0, ]; after <- frame[frame$time == 1, ]
  k <- length(items); m <- max(frame[items])
  slopes <- kronecker(diag(k), 1:m)
  # Model 1. eRm orders its V-items by time, then by group.
  w <- cbind(kronecker(rep(1, 4), diag(k * m)[, -1]),
             kronecker(c(0, 0, 1, 1), slopes), kronecker(c(0, 0, 0, 1), slopes))
  answers <- as.matrix(cbind(before[items], after[items]))
  colnames(answers) <- paste0("v", seq_len(2 * k))
  eRm::LPCM(answers, w, mpoints = 2, groupvec = before$group + 1)$loglik
}

with_psychotools <- function() {
  fit <- psychotools::pcmodel(as.matrix(frame[items]), hessian = workload != "long")
  as.numeric(logLik(fit))
}

run <- list(eRm = with_erm, psychotools = with_psychotools)[[peer]]
seconds <- system.time(llf <- suppressWarnings(run()))[["elapsed"]]
cat("\n", as.character(packageVersion(peer)), seconds, sprintf("%.6f", llf), "\n")
