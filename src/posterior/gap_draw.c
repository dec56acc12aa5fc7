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

/* Entry (i, j) of a run's precision, for i >= j, by the Gohberg-Semencul
 * formula. */
static double precision_entry(const predictor *p, int length, int i, int j) {
  const int ahead = min_int(length - i, p->order + 1 - (i - j));
  const double *const a = p->filter;
  return ((ahead > 0 ? simd->dot(ahead, a, a + i - j) : 0) -
          (i < p->order ? simd->dot(p->order - i, a + i + 1, a + j + 1) : 0)) /
         p->pivot[p->order];
}

/* With Q the precision of the run and h its holes, they are normal with the
 * precision Q_hh, around their present values less Q_hh^-1 (Q residual)_h. */
static solve_outcome draw_few(task *t, const layout *l, const grid_run *now,
                              const predictor *p, rng *r, double *residual) {
  const int *const hole = l->hole + now->first_hole;
  const int count = now->holes;
  const toeplitz_inverse q = toeplitz_inverse_new(t, p, now->length);
  double *const pull = task_doubles(t, (size_t)now->length);
  toeplitz_inverse_apply(&q, residual + now->start, pull);
  const matrix block = matrix_new(t, count + 1, count);
  const matrix change = submatrix(block, count, 0, 1, count);
  for (int j = 0; j < count; j++) {
    task_check(t);
    for (int i = j; i < count; i++) {
      *entry(block, i, j) = precision_entry(
          p, now->length, hole[i] - now->start, hole[j] - now->start);
    }
    *entry(change, 0, j) = -pull[hole[j] - now->start];
  }
  if (!cholesky(t, block)) {
    return SOLVE_INDEFINITE;
  }
  for (int h = 0; h < count; h++) {
    *entry(change, 0, h) += rng_normal(r);
  }
  divide_lower(change, as_is(block));
  for (int h = 0; h < count; h++) {
    residual[hole[h]] += *entry(change, 0, h);
  }
  return SOLVE_OK;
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
    const grid_run *const now = &l->run[i];
    /* A pair of holes costs as much as one point of a whole path. */
    if ((double)now->holes * now->holes > 2.0 * now->length) {
      outcome = draw_run(t, l, now, &p, column, r, residual);
    } else if (now->holes > 0) {
      outcome = draw_few(t, l, now, &p, r, residual);
    }
    task_release(t, inner);
  }
  task_release(t, mark);
  return outcome;
}
