/* What the peaks and cycles of given kernels need. */
#include <float.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "model/background.h"
#include "posterior/shape.h"
#include "stand_in/line_scan.h"

enum { SHAPE_HARMONICS_MAX = 1000 };

typedef struct {
  int harmonics;
  const harmonic *each;
  matrix out; /* a column of means, then the covariance */
} shape_draw;

typedef struct {
  series data;
  const draw *draws;
  double centre;
  const shape_draw *wanted;
} shape_request;

/* `list` has a kernel of single peaks and a spacing for each harmonic. */
static shape_draw read_harmonics(SEXP list) {
  SEXP kernels = field(list, "kernels");
  int count = -1;
  const double *const spacing =
      read_doubles(field(list, "spacing"), "spacing", &count, 0, 1e15);
  if (TYPEOF(kernels) != VECSXP || XLENGTH(kernels) != count || count == 0 ||
      count > SHAPE_HARMONICS_MAX) {
    reject("harmonics");
  }
  harmonic *const each = call_alloc(count, sizeof *each);
  for (int h = 0; h < count; h++) {
    each[h] =
        (harmonic){read_kernel(VECTOR_ELT(kernels, h), false), spacing[h]};
  }
  return (shape_draw){.harmonics = count, .each = each};
}

static void shape_of(task *t, void *data, int index) {
  const shape_request *const r = data;
  const shape_draw *const w = &r->wanted[index];
  posterior_shape(t, &r->data, &r->draws[index], r->centre, w->harmonics,
                  w->each, w->out.data,
                  submatrix(w->out, 0, 1, w->out.rows, w->out.rows));
}

/* A matrix per draw: the coefficients' means, beside their covariance. */
SEXP call_shapes(SEXP args) {
  shape_request r = {.data = read_series(field(args, "model"))};
  int count = 0;
  r.draws = read_draws(field(args, "draws"), &r.data, &count);
  r.centre = number_field(args, "centre", -DBL_MAX, DBL_MAX);
  const int threads = int_field(args, "cores", 1, TASKS_MAX);
  SEXP harmonics = field(args, "harmonics");
  if (r.data.at.n == 0 || count == 0 || TYPEOF(harmonics) != VECSXP ||
      XLENGTH(harmonics) != count) {
    reject("harmonics");
  }
  shape_draw *const wanted = call_alloc(count, sizeof *wanted);
  SEXP out = PROTECT(Rf_allocVector(VECSXP, count));
  for (int i = 0; i < count; i++) {
    wanted[i] = read_harmonics(VECTOR_ELT(harmonics, i));
    const int rows = 2 * wanted[i].harmonics;
    SEXP one = SET_VECTOR_ELT(out, i, Rf_allocMatrix(REALSXP, rows, rows + 1));
    wanted[i].out = matrix_over(REAL(one), rows, rows + 1);
  }
  r.wanted = wanted;
  job_for_each(count, threads, shape_of, &r);
  UNPROTECT(1);
  return out;
}

/* `args` is a table of single peaks, with `slow`, the `span`, and the `count`
 * of them in each kernel. Returns what lies under each: see peak_background().
 */
SEXP call_background(SEXP args) {
  const kernel all = read_kernel(args, false);
  const double *const slow = doubles_field(args, "slow", all.count, 0, 1);
  const double span = positive_field(args, "span");
  int kernels = -1;
  const double *const count =
      read_doubles(field(args, "count"), "count", &kernels, 0, all.count);
  SEXP out = PROTECT(Rf_allocVector(REALSXP, all.count));
  int first = 0;
  for (int k = 0; k < kernels && count[k] <= all.count - first; k++) {
    R_CheckUserInterrupt();
    peak_background((int)count[k], all.parts + first, slow + first, span,
                    REAL(out) + first);
    first += (int)count[k];
  }
  if (first != all.count) {
    reject("count");
  }
  UNPROTECT(1);
  return out;
}

typedef struct {
  series data;
  const draw *rest;
  prior kernels;
  matrix out;
} scan_request;

static void scan_of(task *t, void *data, int index) {
  const scan_request *const r = data;
  const series *const s = &r->data;
  const engine_options exact = {.rank_tolerance = 1e-7};
  const precision *const q = precision_new(t, s, &exact, &r->rest[index]);
  if (q == NULL) {
    task_fail(t, solve_failure(SOLVE_INDEFINITE));
  }
  line_scan *const prices = line_scan_new(t, &r->kernels, s->at.n, s->span);
  double *const z = task_doubles(t, (size_t)s->at.n);
  draw_values(s, &r->rest[index], z);
  line_scan_run(t, prices, q, z);
  for (int k = 0; k < r->out.rows; k++) {
    *entry(r->out, k, 0) = prices->lines.centre[k];
    *entry(r->out, k, 1) = prices->weight[k];
    *entry(r->out, k, 2) = prices->lines.gain[k];
  }
}

/* The sampler's prices of a new line under the first draw. */
SEXP call_scan(SEXP args) {
  static const char *const names[] = {"frequency", "weight", "gain"};
  scan_request r = {.data = read_series(field(args, "model")),
                    .kernels = read_prior(field(args, "prior"))};
  int count = 0;
  r.rest = read_draws(field(args, "draws"), &r.data, &count);
  if (count == 0 || r.rest->parts != 1 ||
      !line_scan_serves(&r.kernels, r.data.at.n, r.data.span)) {
    reject("draws");
  }
  const int bins = line_scan_bins(&r.kernels, r.data.span);
  SEXP out = PROTECT(named_matrix(bins, names, 3));
  r.out = matrix_over(REAL(out), bins, 3);
  job_for_each(1, 1, scan_of, &r);
  UNPROTECT(1);
  return out;
}
