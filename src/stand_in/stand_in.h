/* A stand-in for the log-likelihood that costs about a microsecond at any n.
 *
 * Take the information c and the power p of a reference kernel (score.h), and
 * the cells of cells.h. For a kernel with spectrum S, let T and V be half the
 * integrals of S c and S p over a cell, and T0 and V0 those of the reference.
 * With m = max(T0, 1) and r = 1 + (T - T0) / m, the stand-in is the sum of
 *   (V - V0) / r - m log(r).
 * That is Whittle's likelihood where the spectrum is smooth, is exact for a
 * change to one line, and has the true gradient at the reference. Around lines
 * the bands of bands.h take the place of cells. It is only ever a proposal: see
 * sampler/excursion.c. */
#ifndef LKP_STAND_IN_H
#define LKP_STAND_IN_H

#include "stand_in/cells.h"
#include "stand_in/power_curve.h"

/* T / sqrt(m) and V for a component of unit weight. The product of two rows of
 * the first kind is the Fisher information between their weights. */
typedef struct {
  component key;
  int first, end; /* the cells that it reaches, in whole blocks */
  double *part[2];
  bool in_bands;
  double *moments;
  /* Peaks far narrower than their cells are priced on their own: T, V and m. */
  double alone[3];
  double norm;  /* the square root of its own information */
  double pairs; /* how many it is spread over */
  int slot;
  unsigned long long used; /* when last read; 0 if empty */
} cell_row;

/* Each cell is a lane of a few slices, each of one or more intervals. */
typedef struct {
  int *start;
  double *edge, *level, *weight[2];
  int *slice;    /* of each interval */
  double *share; /* of each interval in its slice's weights */
} slicing;

typedef struct {
  score tables;
  intervals fine;
  const double *suggested; /* for births: cumulative, at the edges of `fine` */
  cell_list list;
  band_set bands;
  double span;
  double lambda_max;  /* the engine cannot tell a sharper peak from this one */
  double *fine_level; /* scratch, for each edge of the intervals */
  power_curve curve;
  double constant; /* the part of the gain that only the power changes */
  double *loaded;  /* the data at the curve's centre */
  /* Cells, padded to whole blocks. */
  int cells;
  double *left; /* cells + 1 edges */
  double *count, *root_count, *base, *slope, *offset;
  double *sharpest; /* a peak with a larger lambda is priced on its own */
  double *depth[2]; /* how far the tails of a narrow and a broad peak matter */
  double *background;  /* the information near it, outside any notch */
  slicing thin, thick; /* for narrow peaks, and for broad ones */
  /* Rows, and their products, are kept while a state uses them. */
  int slots;
  cell_row *row;
  cell_row noise;
  matrix overlap;
  int hint[COMPONENTS_MAX + 1];
  unsigned long long clock;
  double *total[2], *moments;
  /* Off a grid the noise reaches beyond the top. That part is one more cell,
   * with these T and V per unit of noise, and this m. */
  struct {
    double information, power, count, noise;
  } beyond;
  /* Whether the cells reach so far past the mean rate of sampling that they
   * would count the noise several times. Then it is all priced as beyond. */
  bool aliased;
  double error_variance; /* what the error bars add to the noise, in effect */
} stand_in;

/* `z` holds the reference's own data, which shape the cells, and `z_slope` is
 * NULL or their derivative in the power. A `hasty` stand-in is rougher, and
 * much quicker to build. It must be loaded before use. */
stand_in *stand_in_new(task *t, const precision *model, const draw *reference,
                       const double *z, const double *z_slope, const prior *p,
                       bool hasty);
/* Takes the data at one point of the curve. The centre, 0, must come last. */
void stand_in_load(task *t, stand_in *s, int point, const double *z,
                   double log_jacobian);
/* Whether these are the data at the centre. */
bool stand_in_holds(const stand_in *s, const double *z);
/* The log-likelihood of a draw's kernel, noise and power, less a constant. */
double stand_in_gain(stand_in *s, const draw *d);

/* The row of x, which is component `index` of a state of `count`. It lasts
 * while that state and a few more components are read. */
const cell_row *stand_in_row(stand_in *s, const component *x, int index,
                             int count);
double stand_in_overlap(const stand_in *s, const cell_row *a,
                        const cell_row *b);
/* The information near a frequency, as if no line were there. */
double stand_in_background(const stand_in *s, double frequency);
double noise_density(const score *tables);

/* Within this folder. */
void slices_new(task *t, stand_in *s);
void load_prepare(task *t, stand_in *s, const draw *reference,
                  const double *z_slope);
void load_power(stand_in *s, double power);
void rows_new(task *t, stand_in *s);
/* Discards the rows, whose V is of other data. */
void rows_forget(stand_in *s);

#endif
