/* The likelihood engines. Given a kernel and the noise variance, each returns
 * log det K and B' K^-1 B for the loaded columns B. That is all a likelihood
 * needs, so the sampler never knows which engine it has. Results depend on the
 * arguments alone. */
#ifndef LKP_ENGINE_H
#define LKP_ENGINE_H

#include "model/kernel.h"

typedef enum {
  ENGINE_DENSE,
  ENGINE_TOEPLITZ,
  ENGINE_VECCHIA,
  ENGINE_SKI,
  ENGINE_SEMISEPARABLE,
  ENGINE_SWEEP,
  ENGINE_KINDS
} engine_kind;

/* The most points for which the dense engine caches each component. */
enum { DENSE_CACHED_MAX = 512 };

typedef struct {
  engine_kind kind;
  int order;             /* grids: the points conditioned on */
  bool impute;           /* grids: the chain fills the holes of each run */
  double spacing;        /* SKI: of the grid */
  int iterations;        /* SKI: conjugate-gradient steps allowed */
  double rank_tolerance; /* SKI and sweep: see sweep_new() */
} engine_options;

typedef struct {
  int n;
  const double *time;           /* sorted; whole numbers for the grid engines */
  const double *error_variance; /* added to the noise, or NULL */
  int columns;
} engine_data;

typedef enum {
  SOLVE_OK,
  SOLVE_INDEFINITE,
  SOLVE_UNCONVERGED,
  SOLVE_OUTCOMES
} solve_outcome;

typedef struct {
  double log_det;
  matrix gram;   /* columns by columns; the engine adds to it */
  int fallbacks; /* fast factorisations redone by the slow method */
} solve_result;

typedef struct {
  void *self;
  /* Takes the columns, n by data.columns, which must outlive their use. */
  void (*load)(task *t, void *self, matrix columns);
  solve_outcome (*solve)(task *t, void *self, const kernel *k, double noise,
                         solve_result *out);
} engine;

/* Clears `out`, solves, and treats a result that is not finite as a failure. */
solve_outcome engine_solve(task *t, const engine *e, const kernel *k,
                           double noise, solve_result *out);
/* Whether the data fill a 25th or more of a grid, without repeats or errors. */
bool is_plain_grid(const engine_data *data);
/* What a failed solve means, for the user. */
const char *solve_failure(solve_outcome outcome);
double gaussian_log_density(int n, double log_det, double quadratic);

engine dense_engine(task *t, const engine_data *data);
engine toeplitz_engine(task *t, const engine_data *data);
engine vecchia_engine(task *t, const engine_data *data, int order);
engine ski_engine(task *t, const engine_options *options,
                  const engine_data *data);
engine semiseparable_engine(task *t, const engine_data *data);
engine sweep_engine(task *t, const engine_options *options,
                    const engine_data *data);

static inline double noise_at(const double *error_variance, double noise,
                              int i) {
  return error_variance == NULL ? noise : noise + error_variance[i];
}

#endif
