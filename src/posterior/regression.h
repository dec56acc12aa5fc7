/* The data under one draw, and the coefficients of their mean. */
#ifndef LKP_REGRESSION_H
#define LKP_REGRESSION_H

#include "engine/engine.h"
#include "posterior/posterior.h"

/* The mean's coefficients given each of several response columns. */
typedef struct {
  int responses;
  int count;
  matrix columns; /* responses, then the mean's columns */
  matrix gram;
  double *sd;
  matrix factor;   /* count by count: see mean_integrate() */
  matrix estimate; /* responses by count */
} regression;

static inline void require(task *t, solve_outcome outcome) {
  if (outcome != SOLVE_OK) {
    task_fail(t, solve_failure(outcome));
  }
}

static inline void require_definite(task *t, bool definite) {
  require(t, definite ? SOLVE_OK : SOLVE_INDEFINITE);
}

/* Every response starts as the transformed data. This is the one place where a
 * draw's data are read. */
regression regression_new(task *t, const series *s, const draw *d,
                          int responses);
/* Finds `factor` and `estimate`, once a solver has filled `gram`. */
void regression_solve(task *t, regression *r);
/* Takes a to A, where A A' is the covariance of a b. */
void coefficient_loadings(const regression *r, matrix a);
/* Adds the variance of a b to each row's entry of `out`; overwrites a. */
void add_coefficient_variance(const regression *r, matrix a, double *out);

#endif
