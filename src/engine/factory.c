#include "engine/factory.h"

#include <math.h>

/* Up to this length one fused O(n^2) pass beats the predictor and its FFTs. */
enum { FUSED_MAX = 600 };

static engine grid_engine(task *t, const engine_data *data, int order) {
  const int length = (int)(data->time[data->n - 1] - data->time[0]) + 1;
  order = min_int(order, length - 1);
  if (order == data->n - 1 && length == data->n && length <= FUSED_MAX) {
    return toeplitz_engine(t, data);
  }
  return vecchia_engine(t, data, order);
}

engine engine_new(task *t, const engine_options *options,
                  const engine_data *data) {
  switch (options->kind) {
  case ENGINE_TOEPLITZ:
  case ENGINE_VECCHIA:
    return grid_engine(t, data, options->order);
  case ENGINE_SKI:
    return ski_engine(t, options, data);
  case ENGINE_SEMISEPARABLE:
    return semiseparable_engine(t, data);
  case ENGINE_SWEEP:
    return sweep_engine(t, options, data);
  default:
    return dense_engine(t, data);
  }
}

static double grid_cost(const engine_size *s) {
  const double p = s->order;
  if (s->unbroken && p < FUSED_MAX) {
    return 2 + 0.02 * p + 2.2e-4 * p * p * fmax(1, s->columns / 4);
  }
  const double predictor = fmin(3e-4 * p * p, 0.02 * p * log2(p + 1));
  return 15 + predictor +
         9e-4 * (2 * s->columns * s->runs + 1) * p * log2(p + 1);
}

double engine_cost(engine_kind kind, const engine_size *size) {
  const double n = size->rows;
  switch (kind) {
  case ENGINE_TOEPLITZ:
  case ENGINE_VECCHIA:
    return grid_cost(size);
  case ENGINE_SKI:
  case ENGINE_SWEEP:
    return 2000 + 5 * n;
  case ENGINE_SEMISEPARABLE:
    return 3 + 0.25 * n;
  default:
    return 4 + n * n * (n <= DENSE_CACHED_MAX ? 0.002 : 0.006) +
           n * n * n / 6e4;
  }
}
