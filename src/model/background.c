#include "model/background.h"

#include <math.h>

/* A tail that holds less than exp(-depth) of its peak is left out. */
static const double depth = 45;

/* Lambda, capped where the peak's height is that of a line over the span. */
static double resolved(const component *peak, double span) {
  return fmin(peak->lambda, span / peak->shape->density(0));
}

void peak_background(int n, const component *peak, const double *slow,
                     double span, double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = 0;
  }
  for (int j = 0; j < n; j++) {
    const component *const other = &peak[j];
    const double lambda = resolved(other, span);
    const double reach = other->shape->reach(depth) / other->lambda;
    const double height =
        other->weight * other->lambda * (slow[j] == 0 ? 0.5 : 1);
    for (int i = 0; i < n; i++) {
      const double distance = fabs(peak[i].frequency - other->frequency);
      if (distance > reach) {
        continue;
      }
      const double own = resolved(&peak[i], span);
      const bool alike =
          lambda > own / 5 && (distance * own < 3 || distance * lambda < 3);
      if (!alike && (slow[i] == 0 || slow[j] == 0)) {
        out[i] += height * other->shape->density(other->lambda * distance);
      }
    }
  }
}
