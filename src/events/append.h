/* An append: the sampler of events on a window of the latest rows, with the
 * kernel held. The window's forecast from all the rows before it is its prior.
 */
#ifndef LKP_APPEND_H
#define LKP_APPEND_H

#include "events/scene.h"

typedef struct {
  const double *mean;
  matrix root; /* lower triangular: a column for each one-step surprise */
  double last_variance; /* of the last surprise, at a steady scale */
  matrix precision;
  event_table *table;
} window_forecast;

/* The volatility multiplies the variance of each surprise by `factor`. */
window_forecast *window_forecast_new(task *t, const double *mean,
                                     matrix covariance, const double *factor);

/* Takes in the last row. On entry `z` and the events are a draw given the rows
 * before it, and on return one given all. The scene needs no table and no odds.
 * Returns the mean of the last row's forecast under the draw on entry. */
double append_row(event_scene s, const window_forecast *f,
                  const hidden_series *z, event_store *events);

#endif
