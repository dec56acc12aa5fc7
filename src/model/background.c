#include "model/background.h"

#include <math.h>

void peak_background(int n, const component *peak, const double *slow,
                     double *out) {
  for (int i = 0; i < n; i++) {
    out[i] = 0;
    for (int j = 0; j < n; j++) {
      const component *const other = &peak[j];
      const double distance = fabs(peak[i].frequency - other->frequency);
      const bool alike =
          other->lambda > peak[i].lambda / 5 &&
          (distance * peak[i].lambda < 3 || distance * other->lambda < 3);
      if (!alike && (slow[i] == 0 || slow[j] == 0)) {
        out[i] +=
            other->weight * other->shape->density(other->lambda * distance);
      }
    }
  }
}
