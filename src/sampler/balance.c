#include "sampler/moves.h"

/* The share of moves that go without partners, which is cheaper. */
static const double alone = 0.2;
/* Thresholds are log-uniform over this range of weight times norm. */
static const double threshold_low = 0.3;
static const double threshold_range = 3.5;

static const cell_row *row_of(const chain *c, const component *x, int index) {
  return stand_in_row(c->anchor.rough, x, index, c->now->count);
}

/* Solves against the factor's first `count` rows, and returns the share of the
 * row's square that those partners explain. */
static double project(const chain *c, const cell_row *row, int count,
                      double *along) {
  const balance *const b = &c->partners;
  double explained = 0;
  for (int i = 0; i < count; i++) {
    double sum = stand_in_overlap(c->anchor.rough, row, b->row[i]) /
                 (row->norm * b->row[i]->norm);
    for (int k = 0; k < i; k++) {
      sum -= b->factor[i][k] * along[k];
    }
    along[i] = sum * b->factor[i][i];
    explained += along[i] * along[i];
  }
  return explained;
}

/* Counts every partner, but keeps only those that there is room for. */
static void consider(balance *b, int index, const cell_row *row,
                     double weight) {
  if (weight * row->norm > b->threshold && b->count++ < PARTNERS_MAX) {
    b->index[b->count - 1] = index;
    b->row[b->count - 1] = row;
  }
}

void balance_open(chain *c, int first, int second) {
  balance *const b = &c->partners;
  const stand_in *const rough = c->anchor.rough;
  const double u = rough == NULL ? 0 : rng_uniform(&c->random);
  b->count = 0;
  if (rough == NULL || u < alone) {
    return;
  }
  b->threshold =
      threshold_low * exp(threshold_range * (u - alone) / (1 - alone));
  if (first != NOISE_PARTNER && c->settings->rest.learns_noise) {
    consider(b, NOISE_PARTNER, &rough->noise, c->now->noise);
  }
  for (int j = 0; j < c->now->count; j++) {
    const component *const x = &c->now->parts[j];
    if (j != first && j != second) {
      consider(b, j, row_of(c, x, j), fabs(x->weight));
    }
  }
  b->count *= b->count <= PARTNERS_MAX;
  /* The ridge keeps partners that are alike from large, opposite shifts. */
  const double ridge = 0.01 / (0.2 + b->threshold * b->threshold);
  for (int i = 0; i < b->count; i++) {
    const double explained = project(c, b->row[i], i, b->factor[i]);
    b->factor[i][i] = 1 / sqrt(ridge + fmax(1 - explained, 0));
    b->change[i] = 0;
  }
}

static void row_footprint(const chain *c, const cell_row *row, footprint *out) {
  const int count = c->partners.count;
  const double explained = project(c, row, count, out->along);
  for (int i = 0; i < count; i++) {
    out->along[i] *= row->norm;
  }
  out->norm = row->norm * sqrt(fmax(1 - explained, 1e-8));
  out->pairs = row->pairs;
}

void balance_footprint(const chain *c, const component *x, int index,
                       footprint *out) {
  if (c->anchor.rough == NULL) {
    *out = (footprint){.norm = x == NULL ? 1 : prior_shown(c->kernels, x),
                       .pairs = 1};
  } else {
    row_footprint(c, x == NULL ? &c->anchor.rough->noise : row_of(c, x, index),
                  out);
  }
}

void balance_offset(chain *c, const footprint *f, double change) {
  for (int i = 0; i < c->partners.count; i++) {
    c->partners.change[i] += change * f->along[i];
  }
}

void balance_count(chain *c, const component *x, int index, double sign) {
  footprint f;
  if (c->partners.count > 0) {
    row_footprint(c, row_of(c, x, index), &f);
    balance_offset(c, &f, sign * fabs(x->weight));
  }
}

double balance_close(chain *c) {
  balance *const b = &c->partners;
  double before[PARTNERS_MAX];
  double after[PARTNERS_MAX];
  double log_ratio = 0;
  int jumps = 0;
  for (int i = b->count - 1; i >= 0; i--) {
    const double shift = b->change[i] * b->factor[i][i];
    for (int k = 0; k < i; k++) {
      b->change[k] -= b->factor[i][k] * shift;
    }
    const bool is_noise = b->index[i] == NOISE_PARTNER;
    double *const weight =
        is_noise ? &c->next->noise : &c->next->parts[b->index[i]].weight;
    const double size = fabs(*weight) - shift / b->row[i]->norm;
    if (!(size * b->row[i]->norm > b->threshold)) {
      return -INFINITY;
    }
    if (is_noise) {
      log_ratio = noise_log_prior(c, size) - noise_log_prior(c, *weight);
    } else {
      const component *const x = &c->next->parts[b->index[i]];
      const double shown = prior_shown(c->kernels, x);
      if (!(shown * size * c->hypers.eta > jumps_of(c->kernels, x)->epsilon)) {
        return -INFINITY;
      }
      before[jumps] = shown * fabs(*weight);
      after[jumps++] = shown * size;
    }
    *weight = copysign(size, *weight);
  }
  return jumps == 0
             ? log_ratio
             : log_ratio + levy_log_change(&c->kernels->jumps, c->hypers.eta,
                                           jumps, before, after);
}

double balance_reshape(chain *c, int index) {
  const component *const old = &c->now->parts[index];
  component *const x = &c->next->parts[index];
  if (prior_log_place(c->kernels, x) == -INFINITY ||
      prior_log_lambda(c->kernels, &c->hypers, x) == -INFINITY) {
    return -INFINITY;
  }
  footprint before;
  footprint after;
  balance_open(c, index, NO_INDEX);
  balance_footprint(c, old, index, &before);
  balance_footprint(c, x, c->now->count, &after);
  x->weight *= before.norm / after.norm;
  balance_offset(c, &before, -fabs(old->weight));
  balance_offset(c, &after, fabs(x->weight));
  return balance_close(c) + log(before.norm / after.norm) +
         prior_change(c, index);
}
