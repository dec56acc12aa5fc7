#include "block/tally.h"

#include <math.h>

/* A move whose step size adapts has the acceptance rate that it aims for. The
 * moves of unseen values aim higher, as they lose more by a rejection. */
static const struct {
  const char *name;
  double target;
} moves[MOVE_COUNT] = {
    [MOVE_BIRTH] = {"birth", 0},
    [MOVE_DEATH] = {"death", 0},
    [MOVE_SPLIT] = {"split", 0},
    [MOVE_MERGE] = {"merge", 0},
    [MOVE_WEIGHT] = {"weight", 0.38},
    [MOVE_LAMBDA] = {"lambda", 0.38},
    [MOVE_FREQUENCY] = {"frequency", 0.38},
    [MOVE_DECAY] = {"decay", 0.38},
    [MOVE_RELOCATE] = {"relocate", 0},
    [MOVE_EXCHANGE] = {"exchange", 0},
    [MOVE_ALIAS] = {"alias", 0},
    [MOVE_FAMILY] = {"family", 0},
    [MOVE_SNAP] = {"snap", 0},
    [MOVE_TRANSFER] = {"transfer", 0.38},
    [MOVE_NOISE] = {"noise", 0.38},
    [MOVE_POWER] = {"power", 0.38},
    [MOVE_TREND] = {"trend", 0},
    [MOVE_SLOPE] = {"slope", 0},
    [MOVE_SCAN] = {"scan", 0},
    [MOVE_GROUP_NOISE] = {"group_noise", 0.38},
    [MOVE_EVENTS] = {"events", 0},
    [MOVE_EVENT_SIZES] = {"event_sizes", 0.38},
    [MOVE_EFFECTS] = {"effects", 0},
    [MOVE_BUMP] = {"bump", 0},
    [MOVE_RESHAPE] = {"reshape", 0},
    [MOVE_EXCURSION] = {"excursion", 0.38},
    [MOVE_WALK] = {"walk", 0.7},
    [MOVE_GLIDE] = {"glide", 0.7},
    [MOVE_CARRY] = {"carry", 0.7},
};

const char *move_name(move m) { return moves[m].name; }

bool tally_record(tally *t, move m, bool accept) {
  t->tried[m]++;
  t->accepted[m] += accept;
  if (t->adapting && moves[m].target > 0) {
    const double miss = accept - moves[m].target;
    const double step = t->log_step[m] + miss * 2 / sqrt(10 + t->tried[m]);
    t->log_step[m] = fmax(fmin(step, LOG_STEP_MAX), -100);
  }
  return accept;
}
