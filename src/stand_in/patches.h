/* Corrections to the stand-in where a line goes missing.
 *
 * The stand-in prices each cell and band alone. A line that spills over several
 * then seems cheap to lose, as each takes the rest of it for background. A
 * patch adds the loss that the engine found, and fades as the line's variance
 * returns. See block/patch_lines.c. */
#ifndef LKP_PATCHES_H
#define LKP_PATCHES_H

#include "model/kernel.h"

enum { PATCHES_MAX = 64 };

typedef struct {
  double low, high; /* the frequencies around the line */
  double rest;      /* the variance there without it, noise included */
  double knee; /* the line's variance at which a quarter of the loss stays */
  double loss;
} patch;

typedef struct {
  int count;
  patch item[PATCHES_MAX];
} patch_list;

/* The share of a component's variance within each of `count` patches. Families
 * have none. */
void patch_shares(int count, const patch *p, const component *x, double *out);
/* The same for white noise with this variance per unit of frequency. */
static inline double patch_noise_share(const patch *p, double density) {
  return density * (p->high - p->low);
}
/* What the patches add to the stand-in, given the variance within each. */
double patches_gain(const patch_list *list, const double *variance);

#endif
