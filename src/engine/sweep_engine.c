/* The sweep as a likelihood engine, on the data's own times. It serves the SKI
 * engine where a grid would have more points than the data, and the Toeplitz
 * engine where the gaps are too many to integrate out. */
#include "engine/smoother.h"

typedef struct {
  engine_data data;
  double tolerance;
  matrix columns;
} direct;

static void direct_load(task *t, void *self, matrix columns) {
  (void)t;
  ((direct *)self)->columns = columns;
}

static solve_outcome direct_solve(task *t, void *self, const kernel *k,
                                  double noise, solve_result *out) {
  const direct *const d = self;
  const observations data = direct_observations(&d->data, noise);
  sweep s = sweep_new(t, &data, 1, k, sweep_extent(&data), d->tolerance);
  return sweep_filter(t, &s, d->columns, out, (matrix){0}) ? SOLVE_OK
                                                           : SOLVE_INDEFINITE;
}

engine sweep_engine(task *t, const engine_options *options,
                    const engine_data *data) {
  direct *const d = task_alloc(t, 1, sizeof *d);
  d->data = *data;
  d->tolerance = options->rank_tolerance;
  return (engine){d, direct_load, direct_solve};
}
