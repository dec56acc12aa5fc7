/* Chooses between the two solvers for prediction, and conditions on the data.
 */
#ifndef LKP_CONDITION_H
#define LKP_CONDITION_H

#include "posterior/grid_smoother.h"
#include "posterior/regression.h"

/* Up to SMALL_GRID points, dense algebra is as quick as the grid's. Up to
 * EXACT_GRID steps, a result that needs the whole grid at once can have it. */
enum { SMALL_GRID = 160, EXACT_GRID = 1 << 17 };

static inline engine_data data_of(task *t, const series *s, const draw *d,
                                  int columns) {
  return (engine_data){s->at.n, s->at.time, draw_errors(t, s, d), columns};
}

static inline grid_process grid_of(const engine_data *data, const draw *d) {
  return (grid_process){*data, d->noise, d->parts, d->part, GRID_ORDER};
}

static inline double grid_extent(const engine_data *data) {
  return data->time[data->n - 1] - data->time[0];
}

/* Whether to work on the grid even where that is approximate: the sweep's cost
 * grows with the square of the number of peaks, and it needs some noise. */
bool needs_grid(const engine_data *data, const draw *d);
/* Whether to work on the grid: it is needed, or it is both exact and quick. */
bool suits_grid(const grid_process *g, const draw *d);

/* A sweep that reaches over the data alone. */
sweep open_sweep(task *t, const observations *data, int parts,
                 const kernel *part);

/* The process given the data, at some targets. */
typedef struct {
  const series *data;
  const draw *from;
  regression fit;
  /* For each part, targets by the columns of `fit`: its mean given each. */
  matrix *cross;
  matrix variance; /* targets by parts, with the coefficients held */
} conditioned;

/* `spacing` is that of a SKI grid, or 0 to use the data's own times. The
 * columns of `further` are conditioned on too, as responses after the data's.
 * The variance is found only `with_variance`. */
conditioned condition(task *t, const series *s, const draw *d, const points *at,
                      double spacing, bool with_variance, matrix further);

/* Writes the posterior mean of one part, with its share of the mean's columns
 * h. Returns h - H' K^-1 k: what the process does not mimic of those. */
matrix part_mean(task *t, const conditioned *c, const points *at,
                 const covariate_split *split, int part, double *out);

#endif
