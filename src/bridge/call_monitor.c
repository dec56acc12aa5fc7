/* Summaries of each draw's spectrum, on which the chains must agree. */
#include <float.h>
#include <math.h>

#include "bridge/calls.h"
#include "bridge/job.h"

enum { WINDOWS_MAX = 8 };

typedef struct {
  kernel all; /* the components of every draw, end to end */
  int draws;
  const double *first; /* draws + 1: where each one's start */
  int windows;
  const double *edge; /* the two ends of each window */
  matrix variance, frequency;
} request;

static void measure_draw(task *t, void *data, int index) {
  const request *const r = data;
  double share[HARMONICS_MAX];
  double level[2][2 * WINDOWS_MAX];
  double largest[WINDOWS_MAX] = {0};
  (void)t;
  for (int j = (int)r->first[index]; j < r->first[index + 1]; j++) {
    const component *const c = &r->all.parts[j];
    harmonic_shares(c, share);
    for (int h = 0; h < c->harmonics; h++) {
      const double centre = peak_frequency(c, h);
      for (int side = 0; side < 2; side++) {
        simd->cumulative(c->shape->distribution, 2 * r->windows, c->lambda,
                         side == 0 ? centre : -centre, r->edge, level[side]);
      }
      for (int w = 0, low = 0; w < r->windows; w++, low += 2) {
        const double inside = c->weight * share[h] *
                              (level[0][low + 1] - level[0][low] +
                               level[1][low + 1] - level[1][low]);
        *entry(r->variance, index, w) += inside;
        if (inside > largest[w] && centre >= r->edge[low] &&
            centre <= r->edge[low + 1]) {
          largest[w] = inside;
          *entry(r->frequency, index, w) = centre;
        }
      }
    }
  }
}

static matrix add_zeros(SEXP list, int index, int rows, int columns) {
  SEXP x = SET_VECTOR_ELT(list, index, Rf_allocMatrix(REALSXP, rows, columns));
  const matrix out = matrix_over(REAL(x), rows, columns);
  matrix_zero(out);
  return out;
}

/* For each draw and window of frequencies: the variance there, and the
 * frequency of the peak that gives most of it, or 0 if none lies there. */
SEXP call_windows(SEXP args) {
  static const char *const names[] = {"variance", "frequency"};
  request r = {.all = read_kernel(field(args, "components"), false),
               .draws = -1,
               .windows = -1};
  r.first =
      read_doubles(field(args, "first"), "first", &r.draws, 0, r.all.count);
  r.edge = read_doubles(field(args, "edge"), "edge", &r.windows, 0, DBL_MAX);
  if (r.draws-- < 2 || r.windows % 2 != 0 || r.windows > 2 * WINDOWS_MAX) {
    reject("edge");
  }
  r.windows /= 2;
  SEXP out = PROTECT(named_list(names, 2));
  r.variance = add_zeros(out, 0, r.draws, r.windows);
  r.frequency = add_zeros(out, 1, r.draws, r.windows);
  job_for_each(r.draws, 1, measure_draw, &r);
  UNPROTECT(1);
  return out;
}
