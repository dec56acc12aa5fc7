/* The coupling of series at any times, through the covariance of all their
 * entries. With A the loadings and K_r the covariance of source r at the rows
 * of Y, the entries (i, p) and (k, q) have the covariance
 *   the sum over r of A(p, r) A(q, r) K_r(i, k),
 * and each has the variance of its error bar besides. */
#ifndef LKP_STACKED_H
#define LKP_STACKED_H

#include "joint/joint.h"
#include "model/row_cache.h"

typedef struct {
  joint *whole;
  /* The entries of all the series, in order of row. */
  int n;
  int *row, *column;
  double *error_variance;
  row_cache cache;
  /* A column for each source, for the common jumps and for a proposal: the
   * lower triangle of its K_r, by columns. */
  matrix packed;
  int turn;          /* the source that moved last, whose column is stale */
  matrix background; /* the covariance from all but that one */
  matrix factor;     /* with the entries' values as a last row */
  line_scan *lines;
  /* These last from open() to close(). */
  matrix inverse; /* with the pull as a last column */
  matrix solved;
} stacked;

/* The place of K_r(i, k) in its column, for i >= k. */
static inline size_t packed_at(int times, int i, int k) {
  return cells(k, 2 * times - k + 1) / 2 + (size_t)(i - k);
}

/* stacked_matrix.c */
void stacked_list(stacked *s);
/* Packs the covariance of source r under this state, into the column `to`. */
void stacked_pack(stacked *s, int r, const state *own, int to);
/* Makes source r the one that moves; -1 for none. */
void stacked_turn(stacked *s, int r);
/* Factors the background plus, unless it is -1, that column as the source that
 * moves. Returns the log-likelihood, or -Inf. */
double stacked_factor(stacked *s, int column);
/* From that factor: the inverse, with the pull as a last column. */
matrix stacked_inverse(const stacked *s);
/* stacked_draw.c: the coupling's report(). */
void stacked_report(void *self, matrix out);

#endif
