/* The coupling of stacked.h, and the blocks of its sources. */
#include "joint/stacked.h"

#include "block/likelihood.h"

enum { START_TRIES = 20, MIXING_TRIES = 24 };

typedef struct {
  stacked *all;
  int source;
} stacked_block;

static int proposal_column(const stacked *s) {
  return s->whole->settings->size + 1;
}

static double block_log_lik(void *self, const state *own, scorer by) {
  const stacked_block *const b = self;
  stacked *const s = b->all;
  (void)by;
  stacked_pack(s, b->source, own, proposal_column(s));
  const double value = stacked_factor(s, proposal_column(s));
  s->whole->chains[b->source]
      ->counts.outcomes[value > -INFINITY ? SOLVE_OK : SOLVE_INDEFINITE]++;
  return value;
}

static bool block_redraw(void *self, double *log_lik) {
  const stacked_block *const b = self;
  stacked_turn(b->all, b->source);
  *log_lik =
      block_log_lik(self, b->all->whole->chains[b->source]->now, SCORE_ENGINE);
  return true;
}

static reference_view block_start(void *self, double *log_lik) {
  const stacked_block *const b = self;
  const joint *const j = b->all->whole;
  block_redraw(self, log_lik);
  for (int tries = 0; *log_lik == -INFINITY; tries++) {
    if (tries == START_TRIES) {
      task_fail(j->owner, solve_failure(SOLVE_INDEFINITE));
    }
    j->chains[b->source]->now->noise *= 10;
    block_redraw(self, log_lik);
  }
  return (reference_view){0};
}

static step_spread block_spread(const void *self, const state *own, int index) {
  const stacked *const s = ((const stacked_block *)self)->all;
  kernel k;
  const draw d = state_draw(own, &k);
  double error_variance = 0;
  for (int a = 0; a < s->n; a++) {
    error_variance += s->error_variance[a] / s->n;
  }
  return likelihood_spread(&s->whole->settings->blocks[0].data, error_variance,
                           &d, index);
}

/* A line of the source shows in each entry as far as its series loads. */
static const line_scan *block_scan(void *self, const state *own) {
  const stacked_block *const b = self;
  stacked *const s = b->all;
  task *const t = s->whole->owner;
  if (block_log_lik(self, own, SCORE_ENGINE) == -INFINITY) {
    return NULL;
  }
  task_block *const mark = task_mark(t);
  const matrix inverse = stacked_inverse(s);
  const double *const times = s->whole->settings->blocks[0].data.at.time;
  double *const time = task_doubles(t, (size_t)s->n);
  double *const weight = task_doubles(t, (size_t)s->n + 1);
  for (int a = 0; a < s->n; a++) {
    time[a] = times[s->row[a]];
    weight[a] = *entry(s->whole->mix.loading, s->column[a], b->source);
  }
  weight[s->n] = 1;
  for (int c = 0; c <= s->n; c++) {
    for (int a = 0; a < s->n; a++) {
      *entry(inverse, a, c) *= weight[a] * weight[c];
    }
  }
  line_scan_price(t, s->lines, inverse, time);
  task_release(t, mark);
  return s->lines;
}

static bool open_stacked(void *self) {
  stacked *const s = self;
  stacked_turn(s, -1);
  if (stacked_factor(s, -1) == -INFINITY) {
    return false;
  }
  s->inverse = stacked_inverse(s);
  return true;
}

static void pull(void *self, int p, double *out) {
  const stacked *const s = self;
  memset(out, 0, (size_t)s->whole->settings->times * sizeof(double));
  for (int a = 0; a < s->n; a++) {
    out[s->row[a]] += s->column[a] == p ? *entry(s->inverse, a, s->n) : 0;
  }
}

static void probe(void *self, int p, matrix x, matrix gained) {
  stacked *const s = self;
  task *const t = s->whole->owner;
  const matrix own = matrix_new(t, s->n, x.columns);
  for (int c = 0; c < x.columns; c++) {
    for (int a = 0; a < s->n; a++) {
      *entry(own, a, c) = s->column[a] == p ? *entry(x, s->row[a], c) : 0;
    }
  }
  s->solved = matrix_new(t, s->n, x.columns);
  multiply_add(s->solved, 1, submatrix(s->inverse, 0, 0, s->n, s->n),
               as_is(own));
  matrix_zero(gained);
  for (int c = 0; c < x.columns; c++) {
    for (int a = 0; a < s->n; a++) {
      *entry(gained, s->row[a], c) +=
          s->column[a] == p ? *entry(s->solved, a, c) : 0;
    }
  }
}

static void push(void *self, int p, const double *amount) {
  const stacked *const s = self;
  (void)p;
  multiply_add(submatrix(s->inverse, 0, s->n, s->n, 1), 1, s->solved,
               (view){amount, 1, 0});
}

/* A step in one entry of a row of W, or a stretch of the row. Writes w and its
 * spread, and returns the log of the prior ratio. */
static double propose_row(const joint *j, int r, double *w, double *spread) {
  const int q = rng_index(j->random, j->settings->size);
  if (q == r) {
    *spread = mixing_stretch(j, r, w);
    return *spread > 0 ? 0 : -INFINITY;
  }
  const double variance = mixing_variance(&j->mix, r, q);
  const double size =
      fmin(sqrt(variance), 1) * exp(0.7 - 4.5 * rng_uniform(j->random));
  mixing_row(&j->mix, r, w);
  const double old = w[q];
  w[q] += size * rng_normal(j->random);
  *spread = j->mix.spread[r];
  return (old * old - w[q] * w[q]) / (2 * variance);
}

static double all_log_lik(stacked *s) {
  stacked_turn(s, -1);
  return stacked_factor(s, -1);
}

static void close_stacked(void *self) {
  stacked *const s = self;
  const joint *const j = s->whole;
  const int size = j->settings->size;
  double current = all_log_lik(s);
  for (int i = 0; i < min_int(MIXING_TRIES, 2 * size * size); i++) {
    const int r = rng_index(j->random, size);
    double old[STACKED_MEMBERS_MAX];
    double w[STACKED_MEMBERS_MAX];
    double spread = 0;
    const double log_ratio = propose_row(j, r, w, &spread);
    if (log_ratio == -INFINITY || fabs(mixing_ratio(&j->mix, r, w)) < 1e-6) {
      continue;
    }
    mixing_row(&j->mix, r, old);
    mixing_set(&j->mix, r, w);
    const double proposed = all_log_lik(s);
    if (log_ratio + proposed - current > -rng_exponential(j->random)) {
      current = proposed;
      j->mix.spread[r] = spread;
    } else {
      mixing_set(&j->mix, r, old);
    }
  }
  for (int r = 0; r < size; r++) {
    mixing_update_prior(j, r);
  }
}

static double log_lik(const void *self) {
  const joint *const j = ((const stacked *)self)->whole;
  return j->chains[j->settings->size - 1]->log_lik;
}

coupling stacked_coupling(joint *j) {
  task *const t = j->owner;
  const joint_settings *const settings = j->settings;
  stacked *const s = task_alloc(t, 1, sizeof *s);
  s->whole = j;
  s->turn = -1;
  stacked_list(s);
  if (settings->blocks[0].has_scan) {
    s->lines = line_scan_new(t, j->chains[0]->kernels, s->n,
                             settings->blocks[0].data.span);
  }
  for (int r = 0; r <= settings->size; r++) {
    stacked_pack(s, r, j->chains[r]->now, r);
  }
  for (int r = 0; r <= settings->size; r++) {
    stacked_block *const b = task_alloc(t, 1, sizeof *b);
    const bool scans = s->lines != NULL && r < settings->size;
    *b = (stacked_block){s, r};
    chain_start(j->chains[r],
                (series_block){.self = b,
                               .start = block_start,
                               .log_likelihood = block_log_lik,
                               .spread = block_spread,
                               .redraw = block_redraw,
                               .scan = scans ? block_scan : NULL});
  }
  return (coupling){s,    open_stacked,  pull,           probe,
                    push, close_stacked, stacked_report, log_lik};
}
