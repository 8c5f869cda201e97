#!/usr/bin/env bash
# R's Matrix package writes the input, and reads the result.
source "$(dirname "$0")/../support/common.sh"
needs Rscript

Rscript - "$libraries/../bin/awe" <<'R' || fail "R disagrees"
library(Matrix)
a <- sparseMatrix(c(1, 2, 3), c(2, 2, 1), x = c(0.5, -1e5, 3), dims = c(3, 3))
for (x in list(a, forceSymmetric(a), a != 0, round(a))) {
  writeMM(x, "a.mtx")
  stopifnot(system2(commandArgs(TRUE), "gemm a.mtx a.mtx -o c.mtx --coordinate", stdout = FALSE) == 0)
  stopifnot(all(as.matrix(readMM("c.mtx")) == as.matrix(x) %*% as.matrix(x)))
}
R
