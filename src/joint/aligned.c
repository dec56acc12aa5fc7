#include "joint/aligned.h"

#include "block/likelihood.h"

/* The most gaps that are drawn together, and the most rows of W that are drawn
 * in an iteration. */
enum { GAPS_AT_ONCE = 800, ROWS_AT_ONCE = 25 };

static void find_sources(const aligned *a) {
  matrix_zero(a->sources);
  multiply_add(a->sources, 1, a->whole->values,
               transposed(a->whole->mix.unmix));
}

static void find_pulls(const aligned *a) {
  find_sources(a);
  matrix_copy(a->pulls, as_is(a->sources));
  for (int r = 0; r < a->pulls.columns; r++) {
    precision_apply(a->whole->owner, a->model[r],
                    submatrix(a->pulls, 0, r, a->pulls.rows, 1));
  }
}

static bool open_aligned(void *self) {
  aligned *const a = self;
  for (int r = 0; r < a->sources.columns; r++) {
    const series_block *const b = &a->whole->chains[r]->block;
    a->model[r] = b->precision(b->self, a->whole->owner);
    if (a->model[r] == NULL) {
      return false;
    }
  }
  find_pulls(a);
  return true;
}

static void pull(void *self, int p, double *out) {
  const aligned *const a = self;
  const matrix column = matrix_over(out, a->pulls.rows, 1);
  matrix_zero(column);
  multiply_add(column, 1, a->pulls,
               (view){entry(a->whole->mix.unmix, 0, p), 1, 0});
}

static matrix solved_for(const aligned *a, int r) {
  const int count = a->solved.columns / a->pulls.columns;
  return submatrix(a->solved, 0, r * count, a->solved.rows, count);
}

static void probe(void *self, int p, matrix x, matrix gained) {
  aligned *const a = self;
  task *const t = a->whole->owner;
  a->solved = matrix_reserve(t, x.rows, x.columns * a->pulls.columns);
  matrix_zero(gained);
  for (int r = 0; r < a->pulls.columns; r++) {
    const matrix solved = solved_for(a, r);
    matrix_copy(solved, as_is(x));
    precision_apply(t, a->model[r], solved);
    for (int c = 0; c < x.columns; c++) {
      simd->axpy(x.rows, pow(*entry(a->whole->mix.unmix, r, p), 2),
                 entry(solved, 0, c), entry(gained, 0, c));
    }
  }
}

static void push(void *self, int p, const double *amount) {
  const aligned *const a = self;
  for (int r = 0; r < a->pulls.columns; r++) {
    multiply_add(submatrix(a->pulls, 0, r, a->pulls.rows, 1),
                 *entry(a->whole->mix.unmix, r, p), solved_for(a, r),
                 (view){amount, 1, 0});
  }
}

/* A draw from the density s^n exp(-(s - mean)^2 / (2 variance)) on s > 0. The
 * normal of that variance at its mode is an envelope. */
static double draw_ratio(const joint *j, double mean, double variance) {
  const double n = j->settings->times;
  const double mode = (mean + sqrt(mean * mean + 4 * n * variance)) / 2;
  for (;;) {
    task_check(j->owner);
    const double x = sqrt(variance) * rng_normal(j->random) / mode;
    if (x > -1 && n * (x - log1p(x)) < rng_exponential(j->random)) {
      return mode * (1 + x);
    }
  }
}

/* With G = Y' Q_r Y, row r of W has the density |det W|^n exp(-w' G w / 2)
 * times its normal prior. The determinant is linear in w, so this draws it
 * first, and then w given that (Waggoner and Zha, 2003). */
static void draw_row(const joint *j, int r, matrix gram, double *w) {
  task *const t = j->owner;
  const int size = gram.rows;
  const matrix system = matrix_new(t, size + 2, size);
  const matrix below = submatrix(system, size, 0, 2, size);
  for (int q = 0; q < size; q++) {
    for (int k = q; k < size; k++) {
      *entry(system, k, q) = k == r || q == r ? 0 : *entry(gram, k, q);
    }
    *entry(system, q, q) += 1 / mixing_variance(&j->mix, r, q);
    *entry(below, 0, q) = q == r ? 0 : -*entry(gram, q, r);
    *entry(below, 1, q) = q == r ? 0 : *entry(j->mix.loading, q, r);
  }
  if (!cholesky(t, system)) {
    return;
  }
  double mean = *entry(j->mix.loading, r, r);
  double variance = 0;
  double scatter = 0;
  for (int q = 0; q < size; q++) {
    const double normal = rng_normal(j->random);
    mean += *entry(below, 0, q) * *entry(below, 1, q);
    variance += pow(*entry(below, 1, q), 2);
    scatter += normal * *entry(below, 1, q);
    *entry(below, 0, q) += normal;
  }
  const double along =
      variance > 1e-20 && isfinite(mean + variance)
          ? (draw_ratio(j, mean, variance) - mean - scatter) / variance
          : 0;
  divide_lower(below, as_is(system));
  for (int q = 0; q < size; q++) {
    w[q] = q == r ? 1 : *entry(below, 0, q) + along * *entry(below, 1, q);
  }
  mixing_set(&j->mix, r, w);
}

static double row_log_lik(const joint *j, int r, matrix gram, const double *w) {
  double total = j->settings->times * log(fabs(mixing_ratio(&j->mix, r, w)));
  for (int q = 0; q < gram.rows; q++) {
    total -= w[q] * simd->dot(gram.rows, entry(gram, 0, q), w) / 2;
  }
  return total;
}

static void move_row(const aligned *a, int r) {
  const joint *const j = a->whole;
  task *const t = j->owner;
  const int size = j->settings->size;
  task_block *const mark = task_mark(t);
  const matrix solved = matrix_reserve(t, j->values.rows, size);
  const matrix gram = matrix_new(t, size, size);
  double *const w = task_doubles(t, (size_t)size);
  matrix_copy(solved, as_is(j->values));
  precision_apply(t, a->model[r], solved);
  add_gram(t, gram, 1, j->values, solved);
  for (int round = 0; round < 2; round++) {
    draw_row(j, r, gram, w);
    mixing_update_prior(j, r);
    mixing_row(&j->mix, r, w);
    const double before = row_log_lik(j, r, gram, w);
    const double spread = mixing_stretch(j, r, w);
    if (spread > 0 &&
        row_log_lik(j, r, gram, w) - before > -rng_exponential(j->random)) {
      mixing_set(&j->mix, r, w);
      j->mix.spread[r] = spread;
    }
  }
  task_release(t, mark);
}

/* Where the gaps need several stretches, their borders fall at random. */
static void close_aligned(void *self) {
  aligned *const a = self;
  const joint *const j = a->whole;
  const int gaps = j->settings->unseen;
  const int size = j->settings->size;
  gaps_bound(a);
  int count =
      gaps > GAPS_AT_ONCE ? 1 + rng_index(j->random, GAPS_AT_ONCE) : gaps;
  for (int first = 0; first < gaps;) {
    gaps_draw(a, first, count);
    first += count;
    count = min_int(GAPS_AT_ONCE, gaps - first);
    if (count > 0) {
      find_pulls(a);
    }
  }
  const int start = rng_index(j->random, size);
  for (int i = 0; i < min_int(size, ROWS_AT_ONCE); i++) {
    move_row(a, (start + i) % size);
  }
  find_sources(a);
}

static void report(void *self, matrix out) {
  const aligned *const a = self;
  for (int k = 0; k < out.rows; k++) {
    out.data[k] = *entry(a->whole->values, a->row[k], a->column[k]);
  }
  matrix_copy(submatrix(out, 0, 1, out.rows, 2), as_is(a->unseen));
}

static double log_lik(const void *self) {
  const aligned *const a = self;
  double total = 0;
  for (int r = 0; r < a->sources.columns; r++) {
    total += a->whole->chains[r]->log_lik;
  }
  return total;
}

/* The block of the common jumps, whose likelihood is that of all the sources.
 */
static double common_log_lik(void *self, const state *s, scorer by) {
  aligned *const a = self;
  double total = 0;
  a->common = s;
  for (int r = 0; r < a->sources.columns && total > -INFINITY; r++) {
    const chain *const c = a->whole->chains[r];
    total += c->block.log_likelihood(c->block.self, c->now, by);
  }
  a->common = a->whole->chains[a->sources.columns]->now;
  return total;
}

static bool common_redraw(void *self, double *out) {
  *out = log_lik(self);
  return true;
}

static reference_view common_start(void *self, double *out) {
  common_redraw(self, out);
  return (reference_view){0};
}

static step_spread common_spread(const void *self, const state *s, int index) {
  const joint_settings *const settings =
      ((const aligned *)self)->whole->settings;
  kernel k;
  const draw d = state_draw(s, &k);
  return likelihood_spread(&settings->blocks[0].data, 0, &d, index);
}

coupling aligned_coupling(joint *j) {
  task *const t = j->owner;
  const int size = j->settings->size;
  aligned *const a = task_alloc(t, 1, sizeof *a);
  *a = (aligned){.whole = j,
                 .sources = matrix_new(t, j->values.rows, size),
                 .common = j->chains[size]->now,
                 .model = task_alloc(t, (size_t)size, sizeof(precision *)),
                 .pulls = matrix_new(t, j->values.rows, size)};
  gaps_list(a);
  find_sources(a);
  const coupling link = {a,    open_aligned,  pull,   probe,
                         push, close_aligned, report, log_lik};
  for (int r = 0; r < size; r++) {
    block_settings *const own = task_alloc(t, 1, sizeof *own);
    block_host host = chain_host(j->chains[r]);
    *own = j->settings->blocks[r];
    own->data.y = entry(a->sources, 0, r);
    host.common = &a->common;
    chain_start(j->chains[r],
                process_block(task_child(t), own, host, j->saved[r]));
  }
  chain_start(j->chains[size], (series_block){.self = a,
                                              .start = common_start,
                                              .log_likelihood = common_log_lik,
                                              .spread = common_spread,
                                              .redraw = common_redraw});
  return link;
}
