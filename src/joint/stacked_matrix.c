/* Builds and factors the covariance of stacked entries. */
#include "joint/stacked.h"

static const series *frame_of(const stacked *s) {
  return &s->whole->settings->blocks[0].data;
}

void stacked_list(stacked *s) {
  task *const t = s->whole->owner;
  const joint_settings *const settings = s->whole->settings;
  const int times = settings->times;
  for (int p = 0; p < settings->size; p++) {
    s->n += settings->members[p].data.at.n;
  }
  s->row = task_alloc(t, (size_t)s->n, sizeof(int));
  s->column = task_alloc(t, (size_t)s->n, sizeof(int));
  s->error_variance = task_doubles(t, (size_t)s->n);
  const int pairs = times * (times + 1) / 2;
  double *const lag = task_doubles(t, (size_t)pairs);
  for (int i = 0, a = 0; i < times; i++) {
    for (int p = 0; p < settings->size; p++) {
      const member *const m = &settings->members[p];
      if (m->row[m->entry[i]] == i) {
        s->error_variance[a] = noise_at(m->data.error_variance, 0, m->entry[i]);
        s->row[a] = i;
        s->column[a++] = p;
      }
    }
    for (int k = 0; k <= i; k++) {
      lag[packed_at(times, i, k)] =
          frame_of(s)->at.time[i] - frame_of(s)->at.time[k];
    }
  }
  s->cache = row_cache_new(t, pairs, lag, component_values, false);
  s->packed = matrix_new(t, pairs, settings->size + 2);
  s->background = matrix_new(t, s->n, s->n);
  s->factor = matrix_new(t, round_up(s->n + 1, SIMD_PAD), s->n);
  s->factor.rows = s->n + 1;
}

/* A source has its noise and its trend, and the common jumps have neither. */
void stacked_pack(stacked *s, int r, const state *own, int to) {
  task *const t = s->whole->owner;
  const series *const frame = frame_of(s);
  const int times = frame->at.n;
  double *const out = entry(s->packed, 0, to);
  row_cache_sum(t, &s->cache, &(kernel){own->count, own->parts}, out);
  if (r == s->whole->settings->size) {
    return;
  }
  task_block *const mark = task_mark(t);
  const matrix columns =
      matrix_new(t, times, mean_column_count(frame, own->pieces));
  double sd[MEAN_COLUMNS_MAX];
  mean_columns(frame, &own->slope, own->pieces, &frame->at, columns);
  mean_prior_sd(frame, &own->slope, own->pieces, sd);
  for (int k = 0; k < times; k++) {
    double *const below = out + packed_at(times, k, k);
    below[0] += own->noise;
    for (int c = 0; c < columns.columns; c++) {
      simd->axpy(times - k, sd[c] * sd[c] * *entry(columns, k, c),
                 entry(columns, k, c), below);
    }
  }
  task_release(t, mark);
}

/* Adds the packed column `from` to `out`, as source r. The common jumps load as
 * all the sources do together. */
static void add_source(const stacked *s, int r, int from, matrix out) {
  const matrix loading = s->whole->mix.loading;
  const int size = loading.rows;
  const bool common = r == size;
  double mask[STACKED_MEMBERS_MAX][STACKED_MEMBERS_MAX] = {{0}};
  for (int source = common ? 0 : r; source < (common ? size : r + 1);
       source++) {
    for (int p = 0; p < size; p++) {
      simd->axpy(size, *entry(loading, p, source), entry(loading, 0, source),
                 mask[p]);
    }
  }
  for (int b = 0; b < s->n; b++) {
    const double *const weight = mask[s->column[b]];
    const double *const below =
        entry(s->packed, 0, from) +
        packed_at(s->whole->settings->times, s->row[b], s->row[b]);
    double *const to = entry(out, 0, b);
    for (int a = b; a < s->n; a++) {
      to[a] += weight[s->column[a]] * below[s->row[a] - s->row[b]];
    }
  }
}

void stacked_turn(stacked *s, int r) {
  if (s->turn >= 0) {
    stacked_pack(s, s->turn, s->whole->chains[s->turn]->now, s->turn);
  }
  s->turn = r;
  matrix_zero(s->background);
  for (int a = 0; a < s->n; a++) {
    *entry(s->background, a, a) = s->error_variance[a];
  }
  for (int source = 0; source <= s->whole->settings->size; source++) {
    if (source != r) {
      add_source(s, source, source, s->background);
    }
  }
}

double stacked_factor(stacked *s, int column) {
  task_check(s->whole->owner);
  for (int b = 0; b < s->n; b++) {
    memcpy(entry(s->factor, b, b), entry(s->background, b, b),
           (size_t)(s->n - b) * sizeof(double));
    *entry(s->factor, s->n, b) =
        *entry(s->whole->values, s->row[b], s->column[b]);
  }
  if (column >= 0) {
    add_source(s, s->turn, column, s->factor);
  }
  if (!cholesky(s->whole->owner, s->factor)) {
    return -INFINITY;
  }
  double quadratic = 0;
  for (int b = 0; b < s->n; b++) {
    quadratic += *entry(s->factor, s->n, b) * *entry(s->factor, s->n, b);
  }
  return gaussian_log_density(s->n, cholesky_log_det(s->factor), quadratic);
}

matrix stacked_inverse(const stacked *s) {
  task *const t = s->whole->owner;
  const int n = s->n;
  const matrix out = matrix_new(t, n, n + 1);
  const matrix square = submatrix(out, 0, 0, n, n);
  for (int a = 0; a < n; a++) {
    *entry(out, a, a) = 1;
  }
  divide_upper(square, transposed(s->factor));
  multiply_add(submatrix(out, 0, n, n, 1), 1, square,
               (view){entry(s->factor, n, 0), s->factor.ld, 0});
  divide_lower(square, as_is(s->factor));
  return out;
}
