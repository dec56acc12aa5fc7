#include "stand_in/patches.h"

#include <math.h>

void patch_shares(int count, const patch *p, const component *x, double *out) {
  double edge[2 * PATCHES_MAX] = {0};
  double level[2 * PATCHES_MAX];
  for (int k = 0; k < count; k++) {
    edge[k] = p[k].low;
    edge[count + k] = p[k].high;
  }
  simd->cumulative(x->shape->distribution, 2 * count, x->lambda, x->frequency,
                   edge, level);
  for (int k = 0; k < count; k++) {
    out[k] = x->harmonics == 1 ? level[count + k] - level[k] : 0;
  }
}

double patches_gain(const patch_list *list, const double *variance) {
  double gain = 0;
  for (int k = 0; k < list->count; k++) {
    const patch *const p = &list->item[k];
    const double root = p->knee / (p->knee + fmax(variance[k] - p->rest, 0));
    gain -= p->loss * root * root;
  }
  return gain;
}
