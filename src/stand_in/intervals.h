/* The frequency axis in intervals so narrow that the information and the power
 * are about constant on each. Most are one step of the score's tables. A strong
 * line cuts a deep notch in the information, and there they are bisected. */
#ifndef LKP_INTERVALS_H
#define LKP_INTERVALS_H

#include "numeric/search.h"
#include "stand_in/score.h"

typedef struct {
  int count;
  double *edge; /* count + 1 */
  double *information, *power;
  double *mass; /* the reference's variance in each, with its noise */
  /* The point of the tables that each takes its power from, or, for a bisected
   * one, the first of those that its column of `weights` applies to. */
  int *point;
  bool *bisected;
  matrix weights;
} intervals;

/* `noise_density` is the variance of the noise per unit of frequency. */
intervals intervals_new(task *t, const score *s, const kernel *reference,
                        double noise_density);
/* Takes the power from the score's table. */
void intervals_load(const intervals *v, const score *s);

/* A peak at `centre` shows on the positive axis at these places, each with its
 * whole variance: at its mirror image too, and on a grid at their aliases. */
enum { IMAGES_MAX = 6 };
typedef struct {
  int count;
  double centre[IMAGES_MAX];
  double copies;
} images;
/* On a grid, the alias of a frequency that lies below the top. */
double folded(const score *s, double frequency);
/* Those that lie within `reach` of the frequencies that the score covers. */
images peak_images(const score *s, double centre, double reach);

#endif
