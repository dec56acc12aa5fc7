#include "engine/engine.h"

#include <math.h>

/* Up to this length one fused O(n^2) pass beats the predictor and its FFTs. */
enum { FUSED_MAX = 1200 };

static engine grid_engine(task *t, const engine_data *data, int order) {
  const int length = (int)(data->time[data->n - 1] - data->time[0]) + 1;
  order = min_int(order, length - 1);
  if (order == data->n - 1 && length == data->n && length <= FUSED_MAX) {
    return schur_engine(t, data);
  }
  return autoregressive_engine(t, data, order);
}

engine engine_new(task *t, const engine_options *options,
                  const engine_data *data) {
  switch (options->kind) {
  case ENGINE_TOEPLITZ:
    return grid_engine(t, data, (int)(data->time[data->n - 1] - data->time[0]));
  case ENGINE_VECCHIA:
    return grid_engine(t, data, options->order);
  case ENGINE_SKI:
    return ski_engine(t, options, data);
  case ENGINE_SEMISEPARABLE:
    return semiseparable_engine(t, data);
  case ENGINE_SWEEP:
    return sweep_engine(t, options, data);
  default:
    return dense_engine(t, data);
  }
}

solve_outcome engine_solve(task *t, const engine *e, const kernel *k,
                           double noise, solve_result *out) {
  task_check(t);
  task_block *const mark = task_mark(t);
  out->log_det = 0;
  matrix_zero(out->gram);
  const solve_outcome outcome = e->solve(t, e->self, k, noise, out);
  task_release(t, mark);
  if (outcome == SOLVE_OK &&
      !(isfinite(out->log_det + out->gram.data[0]) && out->gram.data[0] >= 0)) {
    return SOLVE_INDEFINITE;
  }
  return outcome;
}

const char *solve_failure(solve_outcome outcome) {
  if (outcome == SOLVE_UNCONVERGED) {
    return "The iterative solver did not converge. Raise `cg_iterations` in "
           "lkp_control(), give a larger `noise`, or use another `engine`.";
  }
  return "The covariance matrix is not positive definite to working precision. "
         "Give a larger `noise`.";
}

double gaussian_log_density(int n, double log_det, double quadratic) {
  return -(n * log(2 * M_PI) + log_det + quadratic) / 2;
}
