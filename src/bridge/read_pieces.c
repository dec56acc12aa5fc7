#include <float.h>
#include <limits.h>
#include <math.h>

#include "bridge/read.h"

/* R keeps a matrix of these, and C only reads it. */
static matrix read_steps(SEXP list, const char *name, int rows, int columns,
                         double low, double high) {
  return matrix_over(
      (double *)doubles_field(list, name, rows * columns, low, high), rows,
      columns);
}

history read_history(SEXP list) {
  if (list == R_NilValue) {
    return (history){0};
  }
  const int columns = int_field(list, "covariates", 1, COVARIATES_MAX);
  const int rows = int_field(list, "steps", 1, INT_MAX / columns);
  return (history){number_field(list, "first", -1e15, 1e15),
                   read_steps(list, "value", rows, columns, -1e100, 1e100),
                   read_steps(list, "unknown", rows, columns, 0, 1)};
}

static const piece *read_items(SEXP list, int covariates, int *count) {
  *count = -1;
  const double *const kind =
      read_doubles(field(list, "kind"), "kind", count, 0, PIECE_KINDS - 1);
  const int n = *count;
  const double *const covariate =
      doubles_field(list, "covariate", n, 1, covariates);
  const double *const knot = doubles_field(list, "knot", n, -1e100, 1e100);
  const double *const delay = doubles_field(list, "delay", n, 0, 1e6);
  const double *const start =
      doubles_field(list, "start", n, -DBL_MAX, DBL_MAX);
  const double *const rate = doubles_field(list, "rate", n, 0, 1);
  const double *const spread = doubles_field(list, "spread", n, 0, 1e100);
  const double *const group = doubles_field(list, "group", n, 0, INT_MAX);
  const double *const weight = doubles_field(list, "weight", n, 1e-100, 1);
  const double *const first = doubles_field(list, "first", n, 1e-100, 1e100);
  piece *const item = call_alloc(n, sizeof *item);
  for (int k = 0; k < n; k++) {
    item[k] = (piece){.kind = (piece_kind)kind[k],
                      .covariate = (int)covariate[k] - 1,
                      .knot = knot[k],
                      .delay = delay[k],
                      .start = start[k],
                      .rate = rate[k],
                      .spread = spread[k],
                      .group = (int)group[k],
                      .log_weight = log(weight[k]),
                      .log_first = log(first[k])};
  }
  return item;
}

void read_dictionary(SEXP list, series *s) {
  dictionary *const d = &s->pieces;
  bool *const shaped = call_alloc(s->covariates, sizeof *shaped);
  int *const fixed = call_alloc(s->covariates, sizeof *fixed);
  if (list != R_NilValue) {
    d->item = read_items(field(list, "table"), s->covariates, &d->count);
    d->log_more = log(positive_field(list, "more"));
    const double *const size =
        doubles_field(list, "sizes", PIECE_SIZES, 1e-50, 1e50);
    for (int i = 0; i < PIECE_SIZES; i++) {
      d->size[i] = size[i];
    }
  }
  for (int k = 0; k < d->count; k++) {
    shaped[d->item[k].covariate] = true;
  }
  for (int c = 0; c < s->covariates; c++) {
    if (!shaped[c]) {
      fixed[s->fixed++] = c;
    }
  }
  s->fixed_covariate = fixed;
  d->most = min_int(d->count, s->covariates - s->fixed + SHAPES_MAX);
}

/* In R, pieces and sizes count from 1. */
piece_list read_pieces(SEXP table, const dictionary *d) {
  int size = -1;
  if (table == R_NilValue) {
    return (piece_list){0};
  }
  const double *const x = read_doubles(table, "pieces", &size, 1, INT_MAX);
  const int count = size / 2;
  held_piece *const item = call_alloc(count, sizeof *item);
  for (int j = 0; j < count; j++) {
    if (x[j] > d->count || x[count + j] > PIECE_SIZES) {
      reject("pieces");
    }
    item[j] = (held_piece){(int)x[j] - 1, (int)x[count + j] - 1};
  }
  return (piece_list){count, item};
}

piece_list checked_pieces(piece_list held, const dictionary *d) {
  for (int j = 0; j < held.count; j++) {
    if (j >= d->most ||
        (j > 0 && held.item[j].index <= held.item[j - 1].index)) {
      reject("pieces");
    }
  }
  return held;
}
