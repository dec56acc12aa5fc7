/* A few future times that stand for all of them.
 *
 * Across any cut in time, the covariance k(i + j) between a point i after it
 * and a point j before it has low numerical rank. So there are offsets s, the
 * skeleton, and weights U(i) with k(i + j) = U(i) k(s + j) for all j, to a
 * tolerance. By stationarity one skeleton serves every cut. */
#ifndef LKP_SKELETON_H
#define LKP_SKELETON_H

#include "model/kernel.h"

typedef struct {
  const kernel *k;
  int rank;
  double *future;      /* the offsets s */
  double *past;        /* as many times before the cut, negative or near zero */
  matrix lower, upper; /* factors of k(future - past) */
} skeleton;

typedef struct {
  double reach;   /* the longest lag that matters */
  double spacing; /* of the grid whose next `overlap` points count as past */
  int overlap;
  double tolerance; /* absolute; raised to the level of rounding */
} skeleton_request;

/* False if the tolerance cannot be met, as checked on fresh offsets. */
bool skeleton_find(task *t, const kernel *k, const skeleton_request *request,
                   skeleton *out);
/* out (offsets by rank) = U(offset) */
void skeleton_weights(task *t, const skeleton *s, const double *offset,
                      matrix out);

#endif
