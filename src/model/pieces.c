#include "model/pieces.h"

#include <math.h>
#include <string.h>

bool same_pieces(piece_list a, piece_list b) {
  bool same = a.count == b.count;
  for (int j = 0; same && j < a.count; j++) {
    same = a.item[j].index == b.item[j].index;
  }
  return same;
}

piece_list pieces_copy(piece_list from, held_piece *room) {
  for (int j = 0; j < from.count; j++) {
    room[j] = from.item[j];
  }
  return (piece_list){from.count, room};
}

piece plain_piece(int covariate) {
  return (piece){
      .kind = PIECE_LINE, .covariate = covariate, .start = -INFINITY};
}

/* A piece's value at x is the larger of `least` and side (x - knot). */
typedef struct {
  double side, knot, least;
} hinge;

static const hinge straight = {1, 0, -INFINITY};

static hinge hinge_of(const piece *p) {
  return p->kind == PIECE_LINE
             ? straight
             : (hinge){p->kind == PIECE_ABOVE ? 1 : -1, p->knot, 0};
}

static double hinged(hinge h, double x) {
  const double value = h.side * (x - h.knot);
  return value > h.least ? value : h.least;
}

/* Applies a lag to one matrix of the history, whose first row also stands for
 * all earlier steps. Later steps than its last have the value `after`. */
static void lagged(const piece *p, hinge h, const points *at, matrix steps,
                   double after, double *out) {
  if (p->covariate >= steps.columns || steps.rows == 0) {
    memset(out, 0, (size_t)at->n * sizeof *out);
    return;
  }
  const double *const x = entry(steps, 0, p->covariate);
  const double offset = 0.5 - at->past.first - p->delay;
  const double rate = p->rate;
  const double end = steps.rows;
  double mean = hinged(h, x[0]);
  for (int i = 0, step = 0; i < at->n; i++) {
    const double wanted = at->time[i] + offset;
    if (wanted >= end) {
      out[i] = hinged(h, after);
      continue;
    }
    for (const int last = wanted < 0 ? 0 : (int)wanted; step < last;) {
      mean = rate * mean + (1 - rate) * hinged(h, x[++step]);
    }
    out[i] = mean;
  }
}

void piece_column(const piece *p, const points *at, double *out) {
  const hinge h = hinge_of(p);
  if (p->delay > 0) {
    lagged(p, h, at, at->past.value, 0, out);
    return;
  }
  const double *const x = at->xreg + cells(at->n, p->covariate);
  int i = 0;
  for (; i < at->n && at->time[i] < p->start; i++) {
    out[i] = 0;
  }
  for (; i < at->n; i++) {
    out[i] = hinged(h, x[i]);
  }
}

/* A group with m > 0 pieces has the prior first more^(m - 1) m! times their
 * weights, against 1 with none. So m is about geometric. */
double piece_log_odds(const dictionary *d, piece_list others, int index) {
  const piece *const p = &d->item[index];
  int alike = 0;
  for (int j = 0; j < others.count; j++) {
    alike += d->item[others.item[j].index].group == p->group;
  }
  return p->log_weight +
         (alike == 0 ? p->log_first : d->log_more + log(alike + 1));
}

double pieces_log_prior(const dictionary *d, piece_list held) {
  double total = -held.count * log(PIECE_SIZES);
  for (int j = 0; j < held.count; j++) {
    total += piece_log_odds(d, (piece_list){j, held.item}, held.item[j].index);
  }
  return total;
}

static double slope_at(const piece *p, double x) {
  const hinge h = hinge_of(p);
  return hinged(h, x) > h.least ? h.side : 0;
}

/* The first piece that shares an error with piece j. The line and the hinges of
 * a covariate have one slope between them. */
static int error_owner(const dictionary *d, piece_list held, int j) {
  const piece *const own = &d->item[held.item[j].index];
  for (int i = 0; i < j; i++) {
    const piece *const other = &d->item[held.item[i].index];
    if (other->covariate == own->covariate && other->delay == 0) {
      return i;
    }
  }
  return j;
}

/* A lag is as uncertain as the share of it that rests on guesses. */
matrix pieces_doubt(task *t, const dictionary *d, piece_list held,
                    const double *coefficient, const points *at) {
  const matrix doubt = matrix_new(t, at->n, held.count);
  for (int j = 0; j < held.count; j++) {
    const piece *const p = &d->item[held.item[j].index];
    if (p->delay > 0) {
      const double size = coefficient[j] * p->spread;
      lagged(p, straight, at, at->past.unknown, 1, entry(doubt, 0, j));
      scale_columns(submatrix(doubt, 0, j, at->n, 1), &size);
    } else if (at->beyond != NULL) {
      const size_t first = cells(at->n, p->covariate);
      double *const out = entry(doubt, 0, error_owner(d, held, j));
      for (int i = 0; i < at->n; i++) {
        out[i] += coefficient[j] * slope_at(p, at->xreg[first + (size_t)i]) *
                  at->beyond[first + (size_t)i];
      }
    }
  }
  return doubt;
}
