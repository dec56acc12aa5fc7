/* The changing scale of a series' surprises.
 *
 * Surprise i is Student's t with the scale exp(h_i / 2), where h = X b + u. The
 * coefficients b are standard normal, so the design X holds their prior scales.
 * The wander u is an Ornstein-Uhlenbeck process, whose precision is
 * tridiagonal. The posterior is approximated by the normal that is nearest in
 * Kullback-Leibler divergence (Opper and Archambeau, 2009). Its precision is
 * the prior's plus a curvature for each surprise, so a step costs O(n). */
#ifndef LKP_VOLATILITY_H
#define LKP_VOLATILITY_H

#include "numeric/matrix.h"

typedef struct {
  const double *time;   /* sorted */
  const double *square; /* of each surprise */
  matrix design;
  double sd, range; /* of the wander; an sd of 0 means none */
  double dof;
} volatility_model;

typedef struct {
  double *evidence; /* a lower bound on the log marginal likelihood */
  double *coefficient;
  matrix root;      /* R, where R R' is the coefficients' covariance */
  double *wander;   /* the mean of u */
  double *variance; /* of h */
} volatility_fit;

/* False if it does not converge. */
bool volatility_solve(task *t, const volatility_model *m,
                      const volatility_fit *out);

#endif
