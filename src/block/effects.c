/* The move of the mean's pieces: see model/pieces.h.
 *
 * It is a walk of many steps under the reference's kernel, which the engine
 * then judges as a whole, as in sampler/excursion.c. Each step is its own
 * reverse and is picked at random, so the walk is reversible for the prior
 * times the reference's likelihood. The prior then cancels, and the ratio that
 * is left is the inverse of what that likelihood gained. */
#include "block/process.h"

#include <float.h>
#include <stdlib.h>

/* The steps of a walk for each piece of the dictionary, in a climb and after.
 */
static const double climbing_steps = 2;
static const double sampling_steps = 0.4;
enum { STEPS_LEAST = 12 };
/* The share of the steps that exchange one piece for another. */
static const double swap_share = 0.25;

/* With P the precision without pieces and D the columns of those held, their
 * coefficients have the covariance (D' P D + diag(size)^-2)^-1. */
typedef struct {
  process *host;
  const dictionary *all;
  const points *at;
  const double *pull; /* P times the values */
  int count;
  held_piece *held;
  double **pulled; /* P times the column of each; one more is scratch */
  matrix covariance;
  double *mean;
  double *column, *cross; /* scratch, for the piece last priced */
} piece_walk;

/* What one more piece would have, given those held: the `precision` of its
 * coefficient, that times its mean, and how the others would follow it. */
typedef struct {
  held_piece which;
  double precision, score;
  double *follow;
} offer;

static double variance_of(const piece_walk *w, held_piece which) {
  return w->all->size[which.size] * w->all->size[which.size];
}

/* Multiplies the last column by P, into the place after those held. */
static void pull_column(const piece_walk *w) {
  double *const out = w->pulled[w->count];
  memcpy(out, w->column, (size_t)w->at->n * sizeof *out);
  precision_apply(w->host->owner, w->host->anchor.bare,
                  matrix_over(out, w->at->n, 1));
}

/* A product through P. It is 0 where the likelihood is taken to be 1. */
static double product(const piece_walk *w, const double *pulled) {
  return w->host->settings->prior_only ? 0
                                       : simd->dot(w->at->n, w->column, pulled);
}

static offer price(const piece_walk *w, held_piece which) {
  double *const square = &w->host->anchor.piece_square[which.index];
  task_check(w->host->owner);
  piece_column(&w->all->item[which.index], w->at, w->column);
  if (*square == 0) {
    pull_column(w);
    *square = fmax(product(w, w->pulled[w->count]), DBL_MIN);
  }
  offer o = {.which = which, .follow = w->cross + w->all->most};
  for (int j = 0; j < w->count; j++) {
    w->cross[j] = product(w, w->pulled[j]);
  }
  for (int j = 0; j < w->count; j++) {
    o.follow[j] = simd->dot(w->count, entry(w->covariance, 0, j), w->cross);
  }
  o.precision = fmax(*square - simd->dot(w->count, o.follow, w->cross), 0) +
                1 / variance_of(w, which);
  o.score = product(w, w->pull) - simd->dot(w->count, w->mean, w->cross);
  return o;
}

/* What a piece adds to the log-likelihood. */
static double gain_of(const piece_walk *w, const offer *o) {
  return (o->score * o->score / o->precision -
          log(o->precision * variance_of(w, o->which))) /
         2;
}

/* The same, with what it adds to the log prior. */
static double worth_of(const piece_walk *w, const offer *o) {
  return gain_of(w, o) + piece_log_odds(w->all, (piece_list){w->count, w->held},
                                        o->which.index);
}

/* Adds `sign` times an offer's part in the others' mean and covariance. */
static void adjust(const piece_walk *w, const offer *o, double sign) {
  for (int j = 0; j < w->count; j++) {
    simd->axpy(w->count, sign * o->follow[j] / o->precision, o->follow,
               entry(w->covariance, 0, j));
  }
  simd->axpy(w->count, -sign * o->score / o->precision, o->follow, w->mean);
}

/* The place after those held must have P times the piece's column. */
static void add(piece_walk *w, const offer *o) {
  const int last = w->count;
  adjust(w, o, 1);
  for (int j = 0; j < last; j++) {
    *entry(w->covariance, j, last) = *entry(w->covariance, last, j) =
        -o->follow[j] / o->precision;
  }
  *entry(w->covariance, last, last) = 1 / o->precision;
  w->mean[last] = o->score / o->precision;
  w->held[w->count++] = o->which;
}

/* Takes out the piece at place j, whose product with P moves to the place after
 * those held. Returns the offer that would put it back. */
static offer take(piece_walk *w, int j) {
  const int last = --w->count;
  const double precision_of = 1 / *entry(w->covariance, j, j);
  const offer o = {w->held[j], precision_of, w->mean[j] * precision_of,
                   w->cross + cells(2, w->all->most)};
  for (int i = 0; i < last; i++) {
    o.follow[i] = -*entry(w->covariance, i == j ? last : i, j) * precision_of;
  }
  for (int i = 0; i < last; i++) {
    *entry(w->covariance, i, j) = *entry(w->covariance, j, i) =
        *entry(w->covariance, i == j ? last : i, last);
  }
  double *const own = w->pulled[j];
  w->pulled[j] = w->pulled[last];
  w->pulled[last] = own;
  w->held[j] = w->held[last];
  w->mean[j] = w->mean[last];
  adjust(w, &o, -1);
  return o;
}

static int place_of(const piece_walk *w, int index) {
  int j = w->count - 1;
  while (j >= 0 && w->held[j].index != index) {
    j--;
  }
  return j;
}

static void add_priced(piece_walk *w, const offer *o) {
  if (w->pulled[w->count + 1] == NULL) {
    w->pulled[w->count + 1] = task_doubles(w->host->owner, (size_t)w->at->n);
  }
  pull_column(w);
  add(w, o);
}

/* Each of these steps returns what the log-likelihood gained. This one takes
 * any piece of the dictionary out or puts it in. A new size is drawn from its
 * prior, so the two cancel. */
static double flip(piece_walk *w, rng *r) {
  const int index = rng_index(r, w->all->count);
  const int j = place_of(w, index);
  if (j >= 0) {
    const offer old = take(w, j);
    if (-worth_of(w, &old) > -rng_exponential(r)) {
      return -gain_of(w, &old);
    }
    add(w, &old);
  } else if (w->count < w->all->most) {
    const offer fresh =
        price(w, (held_piece){index, rng_index(r, PIECE_SIZES)});
    if (worth_of(w, &fresh) > -rng_exponential(r)) {
      add_priced(w, &fresh);
      return gain_of(w, &fresh);
    }
  }
  return 0;
}

/* Gives a piece a new size, or exchanges it for one that is near it in the
 * dictionary. Strong pieces could never leave by a flip alone. */
static double swap(piece_walk *w, rng *r) {
  if (w->count == 0) {
    return 0;
  }
  const int j = rng_index(r, w->count);
  const int reach = rng_index(r, 2) == 0 ? 1 : 8;
  const int index = w->held[j].index + rng_index(r, 2 * reach + 1) - reach;
  if (index < 0 || index >= w->all->count ||
      (index != w->held[j].index && place_of(w, index) >= 0)) {
    return 0;
  }
  const held_piece which = {index, rng_index(r, PIECE_SIZES)};
  /* Pricing may write over the place after those held, so it comes first. */
  if (w->host->anchor.piece_square[index] == 0) {
    price(w, which);
  }
  const offer old = take(w, j);
  const offer fresh = price(w, which);
  if (worth_of(w, &fresh) - worth_of(w, &old) > -rng_exponential(r)) {
    add_priced(w, &fresh);
    return gain_of(w, &fresh) - gain_of(w, &old);
  }
  add(w, &old);
  return 0;
}

static piece_walk walk_new(process *p, held_piece *room) {
  task *const t = p->owner;
  const series *const s = &p->values->all;
  const size_t n = (size_t)s->at.n;
  const int most = s->pieces.most;
  kernel k;
  const draw d = state_draw(p->host.now, &k);
  double *const pull = task_doubles(t, n);
  memcpy(pull,
         straightened(p, &d.slope,
                      response_values(p->values, &d, p->values->fill)),
         n * sizeof *pull);
  precision_apply(t, p->anchor.bare, matrix_over(pull, s->at.n, 1));
  piece_walk w = {.host = p,
                  .all = &s->pieces,
                  .at = &s->at,
                  .pull = pull,
                  .held = room,
                  .pulled = task_alloc(t, (size_t)most + 1, sizeof(double *)),
                  .covariance = matrix_reserve(t, most, most),
                  .mean = task_doubles(t, (size_t)most),
                  .column = task_doubles(t, n),
                  .cross = task_doubles(t, cells(3, most))};
  w.pulled[0] = task_doubles(t, n);
  for (int j = 0; j < d.pieces.count; j++) {
    const offer o = price(&w, d.pieces.item[j]);
    add_priced(&w, &o);
  }
  return w;
}

static held_piece *spare_room(const process *p) {
  held_piece *const *room = p->piece_room;
  while (*room == p->host.now->pieces.item || *room == p->first_pieces) {
    room++;
  }
  return *room;
}

static int by_index(const void *a, const void *b) {
  return ((const held_piece *)a)->index - ((const held_piece *)b)->index;
}

double move_effects(process *p) {
  if (p->anchor.bare == NULL) {
    return NOT_APPLICABLE;
  }
  rng *const r = p->host.random;
  const bool climbing = p->host.counts->climbing;
  const piece_list before = p->host.now->pieces;
  task_block *const mark = task_mark(p->owner);
  piece_walk w = walk_new(p, spare_room(p));
  /* Some walks are short, so that a state which the reference prices badly can
   * still be left. */
  const double each =
      climbing ? climbing_steps : 2 * sampling_steps * rng_uniform(r);
  const double steps = each * max_int(w.all->count, STEPS_LEAST);
  double gain = 0;
  for (int i = 0; i < steps; i++) {
    gain += rng_uniform(r) < swap_share ? swap(&w, r) : flip(&w, r);
  }
  task_release(p->owner, mark);
  qsort(w.held, (size_t)w.count, sizeof *w.held, by_index);
  const piece_list after = p->host.next->pieces = (piece_list){w.count, w.held};
  if (after.count == before.count &&
      (after.count == 0 ||
       memcmp(after.item, before.item,
              (size_t)after.count * sizeof *after.item) == 0)) {
    return NOT_APPLICABLE;
  }
  /* A climbing chain also accepts any gain in the true posterior. */
  return climbing ? fmax(-gain, pieces_log_prior(w.all, after) -
                                    pieces_log_prior(w.all, before))
                  : -gain;
}
