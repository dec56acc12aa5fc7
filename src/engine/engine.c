#include "engine/engine.h"

#include <math.h>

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

bool is_plain_grid(const engine_data *data) {
  bool plain = data->error_variance == NULL && data->n > 1;
  for (int i = 0; plain && i < data->n; i++) {
    plain = data->time[i] == floor(data->time[i]) &&
            (i == 0 || data->time[i] > data->time[i - 1]);
  }
  return plain && data->time[data->n - 1] - data->time[0] < 25.0 * data->n;
}
