# Simulates clean data and fits it with eRm. Run in this folder: Rscript make.R
library(eRm)
set.seed(1994)
n <- 300; k <- 5; m <- 3
theta <- rnorm(n); group <- rep(0:1, each = n / 2)
beta <- cbind(0, matrix(rnorm(k * m, sd = 0.5), k))
draw <- function(trait) sapply(1:k, function(i)
  sapply(trait, function(t) sample(0:m, 1, prob = exp(0:m * t + beta[i, ]))))
pre <- draw(theta); post <- draw(theta - 0.3 + 0.5 * group)
colnames(pre) <- colnames(post) <- paste0("q", 1:k)
write.csv(rbind(data.frame(person = 1:n, time = 0, group, pre),
                data.frame(person = 1:n, time = 1, group, post)),
          "simulated.csv", row.names = FALSE, quote = FALSE)

kept <- function(fit, columns = seq_along(fit$etapar))
  list(llf = fit$loglik, n_params = fit$npar,
       eta = unname(fit$etapar[columns]), se = unname(fit$se.eta[columns]))
features <- cbind(c(0, 1, 0, 1, 2), c(0, 0, 1, 1, 1))

pcm <- PCM(pre)
# The paper's three sets of V-items, written out: baseline, control after, treated after.
virtual <- cbind(pre, post, post)
virtual[group == 1, k + 1:k] <- NA; virtual[group == 0, 2 * k + 1:k] <- NA
colnames(virtual) <- paste0("v", 1:(3 * k))
h <- rep(1:m, k)
w <- cbind(kronecker(rep(1, 3), diag(k * m)[, -1]), c(0 * h, h, h), c(0 * h, 0 * h, h))
llra <- LLRA(cbind(pre, post), mpoints = 2, groups = group)

jsonlite::write_json(list(
  origin = paste("eRm", packageVersion("eRm")),
  pcm = c(kept(pcm), list(beta = unname(pcm$betapar), se_beta = unname(pcm$se.beta))),
  rsm = kept(RSM(pre)),
  lltm = kept(LLTM((pre > 1) + 0, features)),
  lrsm = kept(LRSM(pre, cbind(kronecker(features, 1:m), kronecker(rep(1, k), diag(m)[, -1]))), 1:2),
  lpcm = kept(LPCM(virtual, w), ncol(w) - 1:0),
  llra = c(kept(llra), list(names = names(llra$etapar)))
), "expected.json", digits = 8, auto_unbox = TRUE, pretty = TRUE)
