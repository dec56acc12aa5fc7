/* Narrow bands around lines, where the stand-in is all but exact.
 *
 * One cell cannot tell a line that has moved, or has changed its width, from
 * one that has not. But all sinusoids within a band lie close to the span of a
 * few, so a change there has low rank. In a basis that the reference whitens,
 * let w be the data and M the covariance. The gain is
 *   -(log det M + w' M^-1 w) / 2.
 * M is smooth in frequency, so it follows from a few moments of the spectrum
 * about the band's centre. */
#ifndef LKP_BANDS_H
#define LKP_BANDS_H

#include "model/prior.h"
#include "stand_in/intervals.h"

enum { BANDS_MAX = 96, BAND_NODES = BAND_RANK / 2 };

typedef struct {
  double centre;
  double half;    /* its nominal reach, which is the unit of the moments */
  bool folded;    /* centred on zero, or on the Nyquist frequency */
  int first, end; /* its intervals */
  double node[BAND_NODES];             /* the frequencies of its basis */
  double factor[BAND_RANK][BAND_RANK]; /* whitens that basis, by rows */
} band;

typedef struct {
  int count;
  int padded; /* to whole blocks */
  band *item; /* in order of frequency */
  /* A broad peak's moments come from its distribution function at BAND_MOMENTS
   * edges in each band, times `from_levels`. */
  double *edge, *level, *summed;
  double *right; /* the last edge of each */
  matrix from_levels, by_band;
  band_terms terms;
} band_set;

/* band_places.c: finds the bands. `unit` is one cycle over the span. */
band_set bands_place(task *t, const intervals *v, const score *s,
                     const prior *p, double unit);
/* Finds each band's basis, and M as a function of the moments. */
void bands_prepare(task *t, band_set *b, const intervals *v, const score *s);
/* Makes M the identity at these moments, which are the reference's. */
void bands_anchor(const band_set *b, const double *moment_sum);
/* Writes w for the data that the score has just loaded: BAND_RANK layers for
 * each block of bands. */
void bands_load(const band_set *b, const score *s, double *out);

/* Moments are a matrix of `padded` by BAND_MOMENTS. bands_add_peak() may hold
 * some back until bands_settle(). It returns whether any band is in reach. */
bool bands_add_peak(const band_set *b, const component *x, double centre,
                    double reach, double mass, double *moment_sum);
static inline size_t bands_moment_count(const band_set *b) {
  return cells(b->padded, BAND_MOMENTS);
}
void bands_add_flat(const band_set *b, double density);
void bands_settle(const band_set *b, double *moment_sum);

#endif
