/* A kernel across a cut in time, in a few modes.
 *
 * Between a point i after a cut and a point j before it, k(i + j) has low
 * numerical rank: it is future(i) past(j)', to a tolerance. By stationarity the
 * same modes serve every cut, and future(i + g) = future(i) shift(g). */
#ifndef LKP_MODES_H
#define LKP_MODES_H

#include "model/kernel.h"

typedef struct envelope_modes envelope_modes;

typedef struct {
  const kernel *k;
  int rank;
  envelope_modes *envelope; /* one per component */
} modes;

typedef struct {
  double reach;       /* the longest lag that matters; positive */
  double information; /* sum of 1 / noise variance over the data */
  double tolerance; /* on the error over the noise, as operators on the data */
  int cuts;         /* how many there are, since rounding compounds */
} modes_request;

modes modes_new(task *t, const kernel *k, const modes_request *request);

/* Each fills out, which is out.rows distances from the cut by the rank. */
void modes_future(task *t, const modes *m, const double *distance, matrix out);
void modes_past(task *t, const modes *m, const double *distance, matrix out);
/* Fills the diagonal blocks of out, which is rank by rank. */
void modes_shift(task *t, const modes *m, double gap, matrix out);

#endif
