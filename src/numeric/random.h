/* Random numbers for threads, which cannot use R's generator: xoshiro256++
 * (Blackman and Vigna), seeded from R's stream. */
#ifndef LKP_RANDOM_H
#define LKP_RANDOM_H

#include <stdint.h>

typedef struct {
  uint64_t state[4];
} rng;

rng rng_seeded(uint64_t seed);
/* In the open interval (0, 1). */
double rng_uniform(rng *r);
/* In 0..n-1. */
int rng_index(rng *r, int n);
/* An index with probability proportional to its weight; they sum to `total`. */
int rng_choice(rng *r, int n, const double *weight, double total);
double rng_normal(rng *r);
/* A standard normal that lies between two values, low below high. */
double rng_normal_between(rng *r, double low, double high);
double rng_exponential(rng *r);
/* From the density x^(shape - 1) exp(-x) on x > lower. shape may be 0 where
 * lower is not. */
double rng_gamma_above(rng *r, double shape, double lower);

#endif
