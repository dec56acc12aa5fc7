/* The log variance h of a series' surprises, which changes with time.
 *
 * It is X b + u. The coefficients b are standard normal, so the design X holds
 * their prior scales: a level, some covariates, and some harmonics of each
 * season. The wander u is an Ornstein-Uhlenbeck process, whose precision is
 * tridiagonal. The posterior is a normal whose precision is the prior's plus a
 * curvature for each surprise: volatility.h finds it. */
#ifndef LKP_SCALE_H
#define LKP_SCALE_H

#include "model/pieces.h"

enum { SCALE_SEASONS_MAX = 16, SCALE_HARMONICS_MAX = 6 };

typedef struct {
  int n;
  const double *time; /* of the surprises; sorted */
  /* The covariates, at the distinct times where they are known. */
  int drivers;
  points driver;
  int seasons;
  const double *period;
  double level_sd, season_sd, driver_sd;
  double sd, range; /* of the wander; an sd of 0 means none */
  double dof;       /* of a surprise's t distribution */
} scale_model;

typedef struct {
  double *coefficient;
  matrix root;    /* R, where R R' is the coefficients' covariance */
  double *wander; /* the mean of u at each surprise */
  double *curvature;
} scale_fit;

int scale_design_width(const scale_model *m);
/* Writes a row for each time. */
void scale_design(const scale_model *m, const double *time, matrix out);
/* The correlation of the wander across a gap. */
double scale_keep(const scale_model *m, double gap);

/* The posterior precision of the wander given the coefficients, as L D L'. */
typedef struct {
  int n;
  /* The step to each time: u[i] = keep[i] u[i - 1] + noise, with this
   * precision. Both are 0 where there is no wander. */
  double *keep, *precision;
  double *pivot;
} wander_factor;

wander_factor wander_new(task *t, const scale_model *m);
/* Factors it, and writes the diagonal of its inverse. Returns its
 * log-determinant less the prior's. */
double wander_refactor(const wander_factor *w, const double *curvature,
                       double *variance);
/* Divides each row of x by it. */
void wander_solve(const wander_factor *w, matrix x);

/* The posterior, ready to be read at any times. */
typedef struct {
  scale_model model;
  scale_fit fit;
  wander_factor wander;
  double *variance; /* of u given b */
  matrix taken;     /* columns by surprises: how far u falls as b rises */
} scale_posterior;

scale_posterior scale_posterior_new(task *t, const scale_model *m,
                                    const scale_fit *fit);

/* h at some times is `mean`, plus `loading` times standard normals, plus an
 * independent part of the wander that has the variance `own`. */
typedef struct {
  double *mean;
  matrix loading; /* columns by times */
  double *own;
} log_scales;

log_scales scale_at(task *t, const scale_posterior *p, int n,
                    const double *time);

static inline double log_scale_variance(const log_scales *h, int i) {
  const double *const loading = entry(h->loading, 0, i);
  return h->own[i] + simd->dot(h->loading.rows, loading, loading);
}

#endif
