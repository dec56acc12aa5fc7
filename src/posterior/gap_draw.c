#include "posterior/gap_draw.h"

#include "posterior/gap_solver.h"

/* A draw of the whole run, plus the mean of the holes given the data less that
 * draw, is a draw given the data (Matheron's rule). */
static solve_outcome draw_run(task *t, const layout *l, const grid_run *now,
                              const predictor *p, const double *column, rng *r,
                              double *residual) {
  const int *const hole = l->hole + now->first_hole;
  const size_t length = (size_t)now->length;
  const matrix path = matrix_new(t, now->length, 1);
  double *const time = task_doubles(t, length);
  double *const left = task_doubles(t, length);
  double *const completed = task_doubles(t, length);
  engine_data seen = {0, time, NULL, 1};
  predictor_draw(t, p, column, r, path);
  for (int i = 0, h = 0; i < now->length; i++) {
    if (h < now->holes && hole[h] == now->start + i) {
      h++;
    } else {
      time[seen.n] = i;
      left[seen.n++] = residual[now->start + i] - path.data[i];
    }
  }
  gap_solver solver;
  solve_outcome outcome = gap_solver_new(t, &seen, p, &solver);
  if (outcome == SOLVE_OK) {
    outcome = gap_solve(t, &solver, left, completed, task_doubles(t, length));
  }
  for (int h = 0; h < now->holes; h++) {
    const int i = hole[h] - now->start;
    residual[hole[h]] = path.data[i] + completed[i];
  }
  return outcome;
}

solve_outcome gap_draw(task *t, const layout *l, int order, const kernel *k,
                       double noise, rng *r, double *residual) {
  task_block *const mark = task_mark(t);
  predictor p = predictor_new(t, order);
  const double *const column = kernel_column(t, k, noise, order + 1);
  solve_outcome outcome =
      predictor_solve(t, &p, column) ? SOLVE_OK : SOLVE_INDEFINITE;
  for (int i = 0; i < l->runs && outcome == SOLVE_OK; i++) {
    task_block *const inner = task_mark(t);
    if (l->run[i].holes > 0) {
      outcome = draw_run(t, l, &l->run[i], &p, column, r, residual);
    }
    task_release(t, inner);
  }
  task_release(t, mark);
  return outcome;
}
