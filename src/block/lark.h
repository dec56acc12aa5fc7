/* The bumps of LARK regression. */
#ifndef LKP_LARK_H
#define LKP_LARK_H

#include "block/block.h"
#include "model/row_cache.h"

/* A row_filler: a bump of height 1 at c->frequency. */
void bump_values(const component *c, int n, const double *x, double *out);

typedef struct {
  task *owner;
  block_host host;
  const block_settings *settings;
  row_cache bumps;
  double *z, *ones, *residual;
  double log_jacobian;
} lark;

/* bump_balance.c: the block's follow(). */
double balance_bumps(void *self, scorer by);

#endif
