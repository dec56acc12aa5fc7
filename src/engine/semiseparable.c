/* Exact likelihood for the bases with poles at any times, in O(n J^2).
 *
 * For t_i > t_j each pole of a peak is exp(-c (t_i - t_j)) u(t_i)' v(t_j), with
 * v the cosine and sine of its phase and u = beta v. The Cholesky factor has
 * the same form, and the recursion of Foreman-Mackey et al. (2017) finds it. */
#include <math.h>

#include "engine/engine.h"

enum { CHUNK = 256 };

typedef struct {
  engine_data data;
  matrix columns;
} semiseparable;

/* Of `rank` terms, with rows padded for the vector kernels. */
typedef struct {
  int rank;
  double *beta;
  matrix phase;     /* v at each time of a chunk */
  matrix fade;      /* the envelope over the step to each time */
  matrix explained; /* covariance that the past explains, then column means */
  double *u, *w, *fading;
} recursion;

static void semiseparable_load(task *t, void *self, matrix columns) {
  (void)t;
  ((semiseparable *)self)->columns = columns;
}

static recursion recursion_new(task *t, const kernel *k, int columns) {
  recursion r = {0};
  for (int j = 0; j < k->count; j++) {
    r.rank += component_waves(&k->parts[j]) * k->parts[j].shape->poles;
  }
  const size_t rows = (size_t)r.rank + (size_t)columns;
  r.beta = task_doubles(t, rows);
  r.phase = matrix_new(t, CHUNK, r.rank);
  r.fade = matrix_new(t, CHUNK, r.rank);
  r.explained = matrix_new(t, round_up(r.rank + columns, 4), r.rank);
  r.u = task_doubles(t, rows);
  r.w = task_doubles(t, (size_t)r.explained.rows);
  r.fading = task_doubles(t, (size_t)r.explained.rows);
  for (int i = r.rank; i < r.explained.rows; i++) {
    r.fading[i] = 1;
  }
  return r;
}

static void prepare_chunk(const kernel *k, const engine_data *data, int start,
                          int count, const recursion *r) {
  double step[CHUNK];
  double share[HARMONICS_MAX];
  const double *const time = data->time + start;
  for (int i = 0; i < count; i++) {
    step[i] = start + i + 1 < data->n ? time[i + 1] - time[i] : 0;
  }
  for (int j = 0, term = 0; j < k->count; j++) {
    const component *const c = &k->parts[j];
    harmonic_shares(c, share);
    for (int p = 0; p < c->shape->poles; p++) {
      const pole own = c->shape->pole[p];
      for (int m = 0; m < component_waves(c); m++, term++) {
        r->beta[term] =
            fabs(c->weight) * own.share * (c->frequency > 0 ? share[m / 2] : 1);
        component_sinusoid(c, m, count, time, entry(r->phase, 0, term));
        simd->decay(count, 2 * M_PI * own.speed / c->lambda, 0, step,
                    entry(r->fade, 0, term));
      }
    }
  }
}

/* Conditions on point i of the chunk and moves to the next time. Leaves the
 * columns' innovations in r->w + r->rank, and returns their variance. */
static double absorb(const recursion *r, int i, double variance, view values,
                     int columns) {
  const int rank = r->rank;
  const matrix w = matrix_over(r->w, r->explained.rows, 1);
  for (int a = 0; a < rank; a++) {
    r->w[a] = *entry(r->phase, i, a);
    r->u[a] = r->beta[a] * r->w[a];
    r->fading[a] = *entry(r->fade, i, a);
  }
  for (int c = 0; c < columns; c++) {
    r->w[rank + c] = values.data[c * values.across];
  }
  multiply_add(w, -1, r->explained, (view){r->u, 1, 0});
  variance += simd->dot(rank, r->u, r->w);
  const double inverse = 1 / variance;
  for (int a = 0; a < rank; a++) {
    double *restrict const column = entry(r->explained, 0, a);
    const double gain = r->w[a] * inverse;
    const double fading = r->fading[a];
    for (int b = 0; b < w.rows; b += 2) {
      column[b] = (column[b] + gain * r->w[b]) * (fading * r->fading[b]);
      column[b + 1] =
          (column[b + 1] + gain * r->w[b + 1]) * (fading * r->fading[b + 1]);
    }
  }
  return variance;
}

static solve_outcome semiseparable_solve(task *t, void *self, const kernel *k,
                                         double noise, solve_result *out) {
  const semiseparable *const s = self;
  const int columns = s->data.columns;
  const recursion r = recursion_new(t, k, columns);
  const matrix whitened = matrix_new(t, CHUNK, columns);
  double pivot[CHUNK];
  for (int start = 0; start < s->data.n; start += CHUNK) {
    task_check(t);
    const int count = min_int(CHUNK, s->data.n - start);
    prepare_chunk(k, &s->data, start, count, &r);
    for (int i = 0; i < count; i++) {
      pivot[i] = absorb(
          &r, i, noise_at(s->data.error_variance, noise, start + i),
          as_is(submatrix(s->columns, start + i, 0, 1, columns)), columns);
      if (!(pivot[i] > 0)) {
        return SOLVE_INDEFINITE;
      }
      const double scale = 1 / sqrt(pivot[i]);
      for (int c = 0; c < columns; c++) {
        *entry(whitened, i, c) = scale * r.w[r.rank + c];
      }
    }
    out->log_det += sum_logs(count, pivot, 1);
    const matrix rows = submatrix(whitened, 0, 0, count, columns);
    add_gram(t, out->gram, 1, rows, rows);
  }
  return SOLVE_OK;
}

engine semiseparable_engine(task *t, const engine_data *data) {
  semiseparable *const s = task_alloc(t, 1, sizeof *s);
  s->data = *data;
  return (engine){s, semiseparable_load, semiseparable_solve};
}
