/* Lets the other bumps of LARK regression make up for a move, as
 * sampler/balance.h does for a kernel.
 *
 * The partners are the untouched bumps that overlap the move's change to the
 * function, and that the data see more clearly than a random threshold. Their
 * weights shift to cancel what they can of the change. The reverse move makes
 * the opposite change, so it finds the opposite shift if it has the same
 * partners. A move that would change them is refused. */
#include "block/lark.h"

enum { NEIGHBOURS_MAX = 12 };
/* The share of moves that go without partners, and the least correlation. */
static const double alone = 0.2;
static const double overlap = 0.1;

typedef struct {
  int count;
  int index[NEIGHBOURS_MAX];
  double norm[NEIGHBOURS_MAX], along[NEIGHBOURS_MAX];
  const double *row[NEIGHBOURS_MAX];
} neighbours;

/* Whether the state has this bump. Most bumps keep their index through a move,
 * so the search starts at `guess`. */
static bool holds(const state *s, const component *x, int guess) {
  for (int k = 0; k < s->count; k++) {
    const component *const y = &s->parts[(guess + k) % s->count];
    if (y->weight == x->weight && same_shape(y, x)) {
      return true;
    }
  }
  return false;
}

static const double *row_of(lark *l, const component *x) {
  return row_cache_row(l->owner, &l->bumps, x, l->host.now->count + 2);
}

/* Adds `sign` times the bumps of `s` that `other` lacks. */
static void add_own(lark *l, const state *s, const state *other, double sign,
                    double *change) {
  for (int j = 0; j < s->count; j++) {
    const component *const x = &s->parts[j];
    if (!holds(other, x, j)) {
      simd->axpy(l->bumps.n, sign * x->weight, row_of(l, x), change);
    }
  }
}

/* Returns no neighbours at all if there are more than NEIGHBOURS_MAX. */
static neighbours find_neighbours(lark *l, const double *change, double least) {
  const int n = l->bumps.n;
  const double size = sqrt(simd->dot(n, change, change));
  const double *const time = l->bumps.point;
  const double faint = 0.3 * size / sqrt(n);
  int first = 0;
  int last = n - 1;
  while (first < last && fabs(change[first]) < faint) {
    first++;
  }
  while (last > first && fabs(change[last]) < faint) {
    last--;
  }
  neighbours b = {0};
  for (int j = 0; j < l->host.next->count && size > 0; j++) {
    const component *const x = &l->host.next->parts[j];
    /* A bump that is many of its widths from the change does not overlap. */
    const double distance =
        fmax(time[first] - x->frequency, x->frequency - time[last]);
    if (x->lambda * distance > 2 || !holds(l->host.now, x, j)) {
      continue;
    }
    const double *const row = row_of(l, x);
    const double norm = sqrt(simd->dot(n, row, row));
    const double along = simd->dot(n, row, change) / norm;
    if (fabs(x->weight) * norm > least && fabs(along) > overlap * size) {
      if (b.count == NEIGHBOURS_MAX) {
        return (neighbours){0};
      }
      b.index[b.count] = j;
      b.row[b.count] = row;
      b.norm[b.count] = norm;
      b.along[b.count++] = along;
    }
  }
  return b;
}

/* Replaces `along` by the coefficients of the change on the unit rows. The
 * ridge keeps bumps that are alike from large, opposite shifts. */
static bool regress(task *t, int n, neighbours *b) {
  double room[NEIGHBOURS_MAX * NEIGHBOURS_MAX] = {0};
  const matrix gram = matrix_over(room, b->count, b->count);
  for (int j = 0; j < b->count; j++) {
    *entry(gram, j, j) = 1.002;
    for (int i = j + 1; i < b->count; i++) {
      *entry(gram, i, j) =
          simd->dot(n, b->row[i], b->row[j]) / (b->norm[i] * b->norm[j]);
    }
  }
  if (!cholesky(t, gram)) {
    return false;
  }
  cholesky_solve(gram, b->along);
  return true;
}

double balance_bumps(void *self, scorer by) {
  lark *const l = self;
  (void)by;
  const int n = l->bumps.n;
  const double u = rng_uniform(l->host.random);
  /* The rows of both states must stay in the cache together. */
  const int most = max_int(l->host.now->count, l->host.next->count);
  if (u < alone || most + 4 > l->bumps.slots) {
    return 0;
  }
  const double least = sqrt(l->host.now->noise) * exp(4 * (u - alone));
  task_block *const mark = task_mark(l->owner);
  double *const change = task_doubles(l->owner, (size_t)n);
  add_own(l, l->host.next, l->host.now, 1, change);
  add_own(l, l->host.now, l->host.next, -1, change);
  neighbours b = find_neighbours(l, change, least);
  task_release(l->owner, mark);
  if (b.count == 0 || !regress(l->owner, n, &b)) {
    return 0;
  }
  double log_ratio = 0;
  for (int i = 0; i < b.count; i++) {
    component *const x = &l->host.next->parts[b.index[i]];
    const double weight = x->weight - b.along[i] / b.norm[i];
    if (!(copysign(b.norm[i], x->weight) * weight > least)) {
      return -INFINITY;
    }
    log_ratio -= prior_log_component(l->host.kernels, l->host.hypers, x);
    x->weight = weight;
    log_ratio += prior_log_component(l->host.kernels, l->host.hypers, x);
  }
  return log_ratio;
}
