/* The posterior of a series z, given u = z + white noise of variance `blur`.
 *
 * With Q the precision of u, it has mean u - blur Q u and covariance blur A,
 * where A = I - blur Q. Products with Q are all that this needs, so it serves
 * every engine. */
#ifndef LKP_BLURRED_H
#define LKP_BLURRED_H

#include "posterior/precision.h"

typedef struct {
  const precision *model; /* of u; NULL unless it is positive definite */
  int n;
  double blur;
  double least; /* no eigenvalue of A lies below it */
} blurred;

/* The draw's noise is that of z. Its kernel must outlive the result. */
blurred blurred_new(task *t, const series *s, const engine_options *options,
                    const draw *d, double blur);
/* Multiplies x by A. For x = u that gives the mean. */
void blurred_shrink(task *t, const blurred *b, double *x);
/* These multiply x by the symmetric square root of the covariance, and by its
 * inverse. They return false if rounding has made it indefinite. */
bool blurred_colour(task *t, const blurred *b, double *x);
bool blurred_whiten(task *t, const blurred *b, double *x);

#endif
