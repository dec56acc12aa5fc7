/* The unseen cells of an aligned table, which are drawn a stretch at a time.
 * Gaps are drawn jointly. A hidden entry has a range, and is drawn on its own.
 */
#include "joint/aligned.h"

enum { HIDDEN_SWEEPS = 2 };

void gaps_bound(const aligned *a) {
  const joint *const j = a->whole;
  const joint_settings *const s = j->settings;
  task_block *const mark = task_mark(j->owner);
  const matrix given = matrix_reserve(j->owner, s->times, s->size);
  for (int p = 0; p < s->size; p++) {
    if (s->members[p].low != NULL) {
      member_values(j, p, entry(given, 0, p));
    }
  }
  for (int k = 0; k < s->unseen; k++) {
    const member *const m = &s->members[a->column[k]];
    const int own = m->entry[a->row[k]];
    const bool gap = m->low == NULL || m->row[own] != a->row[k];
    const double value = gap ? 0 : *entry(given, a->row[k], a->column[k]);
    *entry(a->range, k, 0) = gap ? -INFINITY : value + m->low[own];
    *entry(a->range, k, 1) = gap ? INFINITY : value + m->high[own];
  }
  task_release(j->owner, mark);
}

void gaps_list(aligned *a) {
  const joint *const j = a->whole;
  const joint_settings *const s = j->settings;
  a->row = task_alloc(j->owner, (size_t)s->unseen, sizeof(int));
  a->column = task_alloc(j->owner, (size_t)s->unseen, sizeof(int));
  a->unseen = matrix_new(j->owner, s->unseen, 2);
  a->range = matrix_new(j->owner, s->unseen, 2);
  for (int i = 0, k = 0; i < s->times; i++) {
    for (int p = 0; p < s->size; p++) {
      const member *const m = &s->members[p];
      if (m->row[m->entry[i]] != i || is_hidden(m, m->entry[i])) {
        a->row[k] = i;
        a->column[k++] = p;
      }
    }
  }
  gaps_bound(a);
  for (int k = 0; k < s->unseen; k++) {
    *entry(j->values, a->row[k], a->column[k]) =
        fmin(fmax(j->fill[k], *entry(a->range, k, 0)), *entry(a->range, k, 1));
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

static double *cell(const aligned *a, int k) {
  return entry(a->whole->values, a->row[k], a->column[k]);
}

static bool is_gap(const aligned *a, int k) {
  return isinf(*entry(a->range, k, 0));
}

/* Gibbs steps for the hidden entries among some cells, which keep the last row
 * of their system up to date. */
static void draw_hidden(const aligned *a, int first, matrix system) {
  const int count = system.columns;
  for (int step = 0; step < HIDDEN_SWEEPS * count; step++) {
    const int k = step % count;
    if (is_gap(a, first + k)) {
      continue;
    }
    double *const value = cell(a, first + k);
    const double sd = 1 / sqrt(*entry(system, k, k));
    const double mean = *value + *entry(system, count, k) * sd * sd;
    const double change =
        mean - *value +
        sd * rng_normal_between(a->whole->random,
                                (*entry(a->range, first + k, 0) - mean) / sd,
                                (*entry(a->range, first + k, 1) - mean) / sd);
    for (int l = 0; l < count; l++) {
      *entry(system, count, l) -=
          change * *entry(system, max_int(k, l), min_int(k, l));
    }
    *entry(a->unseen, first + k, 0) = *value += change;
  }
}

/* The system of the gaps alone. Writes their places among all the cells. */
static matrix gaps_only(const aligned *a, int first, matrix all, int *place) {
  int count = 0;
  for (int k = 0; k < all.columns; k++) {
    place[count] = first + k;
    count += is_gap(a, first + k);
  }
  const matrix system = matrix_new(a->whole->owner, count + 1, count);
  for (int k = 0; k < count; k++) {
    for (int l = k; l <= count; l++) {
      *entry(system, l, k) = *entry(
          all, l < count ? place[l] - first : all.columns, place[k] - first);
    }
  }
  return system;
}

void gaps_draw(aligned *a, int first, int cells_in_all) {
  const joint *const j = a->whole;
  task *const t = j->owner;
  task_block *const mark = task_mark(t);
  const matrix all = matrix_new(t, cells_in_all + 1, cells_in_all);
  int *const place = task_alloc(t, (size_t)cells_in_all, sizeof(int));
  gap_system(a, a->row + first, a->column + first, all);
  draw_hidden(a, first, all);
  const matrix system = gaps_only(a, first, all, place);
  const int count = system.columns;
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
    double *const value = cell(a, place[k]);
    const double *const root = entry(change, 0, k) + 2;
    *entry(a->unseen, place[k], 0) = *value + *entry(change, 0, k);
    *entry(a->unseen, place[k], 1) = simd->dot(change.rows - 2, root, root);
    *value += *entry(change, 1, k);
  }
  task_release(t, mark);
}
