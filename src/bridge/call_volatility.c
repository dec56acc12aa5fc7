/* The scale of some surprises: see posterior/volatility.h. */
#include <float.h>
#include <math.h>

#include "bridge/calls.h"
#include "bridge/job.h"
#include "posterior/volatility.h"

enum { DESIGN_COLUMNS_MAX = 200 };

typedef struct {
  volatility_model model;
  volatility_fit out;
} volatility_request;

static void solve(task *t, void *data, int index) {
  const volatility_request *const r = data;
  (void)index;
  if (!volatility_solve(t, &r->model, &r->out)) {
    *r->out.evidence = -INFINITY;
  }
}

/* The evidence is -Inf where the steps did not converge. */
SEXP call_volatility(SEXP args) {
  static const char *const names[] = {"evidence", "coefficient", "root",
                                      "wander", "variance"};
  const points at = read_points(args, 0);
  const int count = int_field(args, "columns", 1, DESIGN_COLUMNS_MAX);
  if (at.n == 0 || (double)at.n * count > 1e9) {
    reject("time");
  }
  const double *const design =
      doubles_field(args, "design", at.n * count, -1e3, 1e3);
  volatility_request r = {
      .model = {at.time, doubles_field(args, "square", at.n, 1e-100, 1e100),
                matrix_over((double *)design, at.n, count),
                number_field(args, "sd", 0, 100), positive_field(args, "range"),
                number_field(args, "dof", 2, 1e6)}};
  SEXP out = PROTECT(named_list(names, 5));
  const int lengths[] = {1, count, 0, at.n, at.n};
  double *part[5];
  for (int k = 0; k < 5; k++) {
    part[k] =
        REAL(SET_VECTOR_ELT(out, k,
                            k == 2 ? Rf_allocMatrix(REALSXP, count, count)
                                   : Rf_allocVector(REALSXP, lengths[k])));
  }
  r.out = (volatility_fit){part[0], part[1], matrix_over(part[2], count, count),
                           part[3], part[4]};
  job_for_each(1, 1, solve, &r);
  UNPROTECT(1);
  return out;
}
