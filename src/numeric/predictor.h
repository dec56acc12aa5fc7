/* The best linear predictor of a stationary series from its last `order`
 * values: Schur's algorithm, by doubling on FFTs at high orders. */
#ifndef LKP_PREDICTOR_H
#define LKP_PREDICTOR_H

#include "numeric/matrix.h"
#include "numeric/random.h"

typedef struct doubling doubling;

typedef struct {
  int order;
  double *filter; /* prediction-error filter a[0..order], a[0] = 1 */
  double *pivot;  /* pivot[k]: error variance of the order-k predictor */
  int fallbacks;  /* times that doubling lost accuracy and was redone */
  double *u, *v, *reversed;
  doubling *fast;
} predictor;

predictor predictor_new(task *t, int order);
/* `column` holds the covariances at lags 0..order. False unless they are
 * positive definite. */
bool predictor_solve(task *t, predictor *p, const double *column);
/* Fills each column of `path`, which has more rows than the order, with a draw
 * of the stationary autoregression that was solved from `column`. */
void predictor_draw(task *t, const predictor *p, const double *column, rng *r,
                    matrix path);

#endif
