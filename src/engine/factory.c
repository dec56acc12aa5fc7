#include "engine/factory.h"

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
