/* How a gappy grid is laid out for a predictor of a given order, and the part
 * of the likelihood that its missing points account for. */
#ifndef LKP_RUNS_H
#define LKP_RUNS_H

#include "engine/engine.h"
#include "numeric/predictor.h"

/* A stretch of the grid, longer than the order, that is treated on its own. */
typedef struct {
  int start; /* in the layout, which leaves out the gaps between runs */
  int length;
  int first_hole;
  int holes;
} grid_run;

typedef struct {
  int runs;
  grid_run *run;
  int length; /* of all runs together */
  int longest;
  int *place; /* of each observed point in the layout */
  int holes;
  int *hole; /* place of each missing point */
  int band;  /* most holes that follow a hole within the order */
} layout;

/* Gaps longer than the order separate runs; shorter ones are holes. */
layout layout_new(task *t, const engine_data *data, int order);

/* One run's data, and its two overhangs (order by columns): see
 * vecchia.c. */
typedef struct {
  const grid_run *where;
  matrix values;
  matrix head;
  matrix tail;
} run_data;

/* Integrates the run's holes out of a result whose Gram matrix has not yet been
 * divided by the predictor's variance. `lagged` is the filter's
 * autocorrelation, and may be read from -order to order. */
bool integrate_holes(task *t, const layout *l, const predictor *p,
                     const double *lagged, const run_data *r,
                     solve_result *out);

#endif
