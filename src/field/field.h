/* A field: values at cells of a grid or at scattered points, from a Gaussian
 * process whose spectrum is a sum of bumps (bump.h), plus a mean and white
 * noise.
 *
 * It is a block (block/block.h) under the same chain as a series. moves.c has
 * the moves that know of axes. grid.c and scatter.c are its two likelihoods. */
#ifndef LKP_FIELD_H
#define LKP_FIELD_H

#include "block/block.h"
#include "field/torus.h"

/* Some places. The coefficients of their `columns` are standard normal. */
typedef struct {
  int count;
  const int *cell;   /* the nearest on the torus */
  matrix coordinate; /* in steps; only for scattered points */
  matrix columns;
} places;

/* What all the chains share. */
typedef struct {
  field_space space;
  int extent[AXES_MAX]; /* of the torus, with 1 for an absent axis */
  bool scattered;
  places seen, wanted;
  const double *y;
  double stretch_sd; /* of the normal prior of each mark of S */
  hyperprior noise;
  double noise_min;
  int max_components;
  bool held;  /* whether the noise stays as it is */
  bool draws; /* whether scattered targets are drawn, and not only summarised */
} field_settings;

/* The columns of a field's `sums`. Each adds up, over the reports, a value for
 * each wanted place: its mean under that kernel, the square of that, and the
 * variance about it or an unbiased estimate of that. */
enum { SUM_MEAN, SUM_SQUARE, SUM_VARIANCE, SUMS };

/* Where the data suggest bumps: see moves.c. */
typedef struct {
  double *background, *cumulative; /* at each frequency of the torus */
} bump_guide;

typedef struct {
  task *owner;
  block_host host;
  const field_settings *settings;
  torus grid;
  double *power; /* the periodogram on the torus */
  bump_guide hints;
  bump_marks *room; /* for the marks of two states */
  void *solver;     /* that of grid.c or scatter.c */
  bool reporting;   /* whether the next redraw adds to the sums */
  matrix sums;
  double *path; /* the last draw at the wanted places */
} field_state;

/* Both fill `f`, which has its owner, host and settings. */
series_block grid_block(field_state *f);
series_block scatter_block(field_state *f);

/* moves.c */
/* Makes the torus, and room for all else in `f`. */
void field_prepare(field_state *f);
/* Builds the guide from the periodogram. `spectrum` is NULL, or during warm-up
 * the state's own. */
void field_guide(const field_state *f, const double *spectrum);
/* The block's propose(). */
double field_propose(void *self, move m);
void field_report(const field_state *f, int place, double mean,
                  double variance);

#endif
