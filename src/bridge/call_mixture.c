/* Moments and quantiles of a mixture of normals, in the user's units. */
#include <float.h>
#include <math.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "model/mixture.h"

typedef struct {
  mixture all; /* its means and variances are targets by draws */
  const double *variance;
  double cap;
  int probabilities;
  const double *probability;
  matrix out;
} summary_request;

static void summarise(task *t, void *data, int index) {
  const summary_request *const r = data;
  mixture one = r->all;
  double *const mean = task_doubles(t, (size_t)one.draws);
  double *const sd = task_doubles(t, (size_t)one.draws);
  for (int s = 0; s < one.draws; s++) {
    const size_t at = cells(r->out.rows, s) + (size_t)index;
    mean[s] = r->all.mean[at];
    sd[s] = fmax(sqrt(r->variance[at]), 1e-12);
  }
  one.mean = mean;
  one.sd = sd;
  mixture_moments(&one, r->cap, entry(r->out, index, 0),
                  entry(r->out, index, 1));
  for (int p = 0; p < r->probabilities; p++) {
    *entry(r->out, index, p + 2) = mixture_quantile(&one, r->probability[p]);
  }
  /* Far from the data several quantiles can be zero but for rounding, which
   * must not put them out of order. */
  for (int p = 0; p < r->probabilities; p++) {
    double *const own = entry(r->out, index, p + 2);
    for (int q = 0; q < r->probabilities; q++) {
      if (r->probability[q] < r->probability[p]) {
        *own = fmax(*own, *entry(r->out, index, q + 2));
      }
    }
  }
}

/* A row per target: the mean, the standard deviation and the quantiles. */
SEXP call_mixture(SEXP args) {
  summary_request r = {
      .all = {.draws = -1, .scaling = read_transform(field(args, "model"))},
      .probabilities = -1};
  int size = -1;
  r.all.power =
      read_doubles(field(args, "power"), "power", &r.all.draws, -10, 10);
  r.all.mean =
      read_doubles(field(args, "mean"), "mean", &size, -DBL_MAX, DBL_MAX);
  r.variance = doubles_field(args, "variance", size, 0, DBL_MAX);
  r.probability = read_doubles(field(args, "probability"), "probability",
                               &r.probabilities, DBL_MIN, 1 - DBL_EPSILON / 2);
  SEXP model = field(args, "model");
  r.cap = field(model, "cap") == R_NilValue ? INFINITY
                                            : positive_field(model, "cap");
  const int threads = int_field(args, "cores", 1, TASKS_MAX);
  if (r.all.draws == 0 || size % r.all.draws != 0) {
    reject("mean");
  }
  const int targets = size / r.all.draws;
  SEXP out = PROTECT(Rf_allocMatrix(REALSXP, targets, r.probabilities + 2));
  r.out = matrix_over(REAL(out), targets, r.probabilities + 2);
  job_for_each(targets, threads, summarise, &r);
  UNPROTECT(1);
  return out;
}
