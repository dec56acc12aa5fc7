/* The scale of some surprises: see posterior/scale.h. */
#include <float.h>
#include <math.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "posterior/volatility.h"

typedef struct {
  scale_model model;
  scale_fit fit;
  const double *square;
  points at;
  double *out[2];
} request;

static void solve(task *t, void *data, int index) {
  const request *const r = data;
  (void)index;
  *r->out[0] = volatility_solve(t, &r->model, r->square, &r->fit);
}

static double *add_vector(SEXP list, int index, int length) {
  return REAL(SET_VECTOR_ELT(list, index, Rf_allocVector(REALSXP, length)));
}

/* The evidence is -Inf where the steps did not converge. */
SEXP call_volatility(SEXP args) {
  static const char *const names[] = {"evidence", "coefficient", "root",
                                      "wander", "curvature"};
  request r = {.model = read_scale_model(args)};
  const int n = r.model.n;
  const int width = scale_design_width(&r.model);
  r.square = doubles_field(args, "square", n, 1e-100, 1e100);
  SEXP out = PROTECT(named_list(names, 5));
  r.out[0] = add_vector(out, 0, 1);
  r.fit.coefficient = add_vector(out, 1, width);
  r.fit.root = matrix_over(add_matrix(out, 2, width, width), width, width);
  r.fit.wander = add_vector(out, 3, n);
  r.fit.curvature = add_vector(out, 4, n);
  job_for_each(1, 1, solve, &r);
  UNPROTECT(1);
  return out;
}

static void read_off(task *t, void *data, int index) {
  const request *const r = data;
  const scale_posterior p = scale_posterior_new(t, &r->model, &r->fit);
  const log_scales h = scale_at(t, &p, r->at.n, r->at.time);
  (void)index;
  for (int i = 0; i < r->at.n; i++) {
    r->out[0][i] = h.mean[i];
    r->out[1][i] = log_scale_variance(&h, i);
  }
}

/* The posterior mean and variance of the log variance at some times. */
SEXP call_log_scale(SEXP args) {
  static const char *const names[] = {"mean", "variance"};
  request r = {.model = read_scale_model(field(args, "volatility")),
               .at = {.n = -1}};
  r.at.time = read_doubles(field(args, "time"), "time", &r.at.n, -1e15, 1e15);
  r.fit = read_scale_fit(field(args, "volatility"), &r.model);
  SEXP out = PROTECT(named_list(names, 2));
  r.out[0] = add_vector(out, 0, r.at.n);
  r.out[1] = add_vector(out, 1, r.at.n);
  job_for_each(1, 1, read_off, &r);
  UNPROTECT(1);
  return out;
}
