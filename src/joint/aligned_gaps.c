/* The gaps of an aligned table, which are drawn jointly, a stretch at a time.
 */
#include "joint/aligned.h"

void gaps_list(aligned *a) {
  const joint *const j = a->whole;
  const joint_settings *const s = j->settings;
  a->row = task_alloc(j->owner, (size_t)s->unseen, sizeof(int));
  a->column = task_alloc(j->owner, (size_t)s->unseen, sizeof(int));
  a->unseen = matrix_new(j->owner, s->unseen, 2);
  for (int i = 0, k = 0; i < s->times; i++) {
    for (int p = 0; p < s->size; p++) {
      const member *const m = &s->members[p];
      if (m->row[m->entry[i]] != i) {
        *entry(j->values, i, p) = j->fill[k];
        a->row[k] = i;
        a->column[k++] = p;
      }
    }
  }
}

/* Fills the precision of some cells, with minus their pull in a last row. */
static void gap_system(const aligned *a, const int *row, const int *column,
                       matrix system) {
  const joint *const j = a->whole;
  task *const t = j->owner;
  const int count = system.columns;
  int *const distinct = task_alloc(t, (size_t)count, sizeof(int));
  int *const place = task_alloc(t, (size_t)count, sizeof(int));
  double *const weight = task_doubles(t, (size_t)count);
  int times = 0;
  for (int k = 0; k < count; k++) {
    times += k == 0 || row[k] != row[k - 1];
    distinct[place[k] = times - 1] = row[k];
  }
  const matrix among = matrix_new(t, times, times);
  for (int r = 0; r < j->settings->size; r++) {
    precision_entries(t, a->model[r], distinct, among);
    for (int k = 0; k < count; k++) {
      weight[k] = *entry(j->mix.unmix, r, column[k]);
    }
    for (int k = 0; k < count; k++) {
      const double *const from = entry(among, 0, place[k]);
      double *const to = entry(system, 0, k);
      for (int l = k; l < count; l++) {
        to[l] += weight[k] * weight[l] * from[place[l]];
      }
      to[count] -= weight[k] * *entry(a->pulls, row[k], r);
    }
  }
}

void gaps_draw(aligned *a, int first, int count) {
  const joint *const j = a->whole;
  task *const t = j->owner;
  task_block *const mark = task_mark(t);
  const matrix system = matrix_new(t, count + 1, count);
  gap_system(a, a->row + first, a->column + first, system);
  if (!cholesky(t, system)) {
    task_fail(t, solve_failure(SOLVE_INDEFINITE));
  }
  /* The rows are the change in the mean, a draw of the change, and for a kept
   * draw the rows of the inverse factor. */
  const matrix change = matrix_new(t, 2 + j->keeping * count, count);
  for (int k = 0; k < count; k++) {
    *entry(change, 0, k) = *entry(system, count, k);
    *entry(change, 1, k) = *entry(system, count, k) + rng_normal(j->random);
    if (j->keeping) {
      *entry(change, 2 + k, k) = 1;
    }
  }
  divide_lower(change, as_is(system));
  for (int k = 0; k < count; k++) {
    double *const value =
        entry(j->values, a->row[first + k], a->column[first + k]);
    const double *const root = entry(change, 0, k) + 2;
    *entry(a->unseen, first + k, 0) = *value + *entry(change, 0, k);
    *entry(a->unseen, first + k, 1) = simd->dot(change.rows - 2, root, root);
    *value += *entry(change, 1, k);
  }
  task_release(t, mark);
}
