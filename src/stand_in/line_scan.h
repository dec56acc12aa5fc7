/* Prices a new line at every frequency at once, and proposes from the prices.
 *
 * Let Q be the precision of the data z under the rest of the model, and W hold
 * the cosines and sines of a line of weight b. Adding the line is a low-rank
 * update: with M = I + b W' Q W and q = W' Q z, the log-likelihood gains
 *   (b q' M^-1 q - log det M) / 2.
 * For a single line, three non-uniform FFTs give q and W' Q W everywhere. A
 * family is priced in the same way around the best lines, on a finer grid. */
#ifndef LKP_LINE_SCAN_H
#define LKP_LINE_SCAN_H

#include "model/prior.h"
#include "numeric/fourier_sums.h"
#include "posterior/precision.h"

enum { SCAN_CYCLES_MAX = 250000, SCAN_POINTS_MAX = 1500 };

/* Ranges of frequency of one width, each with its chance of being proposed. */
typedef struct {
  int count;
  double width;
  double *centre;
  double *gain;       /* in log-likelihood, at the best weight */
  double *cumulative; /* count + 1 values from 0 to 1 */
} priced_cells;

typedef struct {
  const prior *kernels;
  fourier_sums sums;
  priced_cells lines; /* from frequency zero, without gaps */
  double *weight;     /* the best one, for each of those */
  int candidates;     /* the lines around which families are priced */
  priced_cells families;
} line_scan;

/* Whether n times that cover `span` are within the limits. */
bool line_scan_serves(const prior *p, int n, double span);
int line_scan_bins(const prior *p, double span);
line_scan *line_scan_new(task *t, const prior *p, int n, double span);
/* `q` is Q with Q z as a last column, and `time` is sorted. */
void line_scan_price(task *t, line_scan *s, matrix q, const double *time);
void line_scan_run(task *t, line_scan *s, const precision *q, const double *z);

/* Draws the site and the frequency of x, which may lie outside the range. */
void line_scan_place(const line_scan *s, rng *r, component *x);
double line_scan_log_place(const line_scan *s, const component *x);
/* The weight that suits a line at this frequency. */
double line_scan_weight(const line_scan *s, double frequency);

#endif
