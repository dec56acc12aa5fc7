/* Makes the engine that some options name. Only this file knows all the
 * engines. */
#ifndef LKP_FACTORY_H
#define LKP_FACTORY_H

#include "engine/engine.h"

engine engine_new(task *t, const engine_options *options,
                  const engine_data *data);

/* What the time of a likelihood depends on. */
typedef struct {
  double rows;
  double order, columns, runs; /* on a grid */
  bool unbroken;               /* one run of full order, without holes */
} engine_size;

/* Microseconds per likelihood on one fast core, after inst/bench/engines.R.
 * They are constants, so that R's choice, and with it the draws, never depends
 * on the machine. On a grid they leave out the holes. */
double engine_cost(engine_kind kind, const engine_size *size);

#endif
