#include "joint/joint.h"

void joint_start(task *t, joint *j) {
  const joint_settings *const s = j->settings;
  j->owner = t;
  j->random = &j->chains[0]->random;
  j->values = matrix_new(t, s->times, s->size);
  for (int p = 0; p < s->size; p++) {
    member_values(j, p, entry(j->values, 0, p));
  }
  j->link = s->stacked ? stacked_coupling(j) : aligned_coupling(j);
}

/* The sources go last, so that their likelihoods are up to date afterwards. */
void joint_iterate(joint *j) {
  const int size = j->settings->size;
  chain_iterate(j->chains[size]);
  task_block *const mark = task_mark(j->owner);
  if (!j->link.open(j->link.self)) {
    task_fail(j->owner, solve_failure(SOLVE_INDEFINITE));
  }
  for (int p = 0; p < size; p++) {
    member_update(j, p);
  }
  j->link.close(j->link.self);
  task_release(j->owner, mark);
  for (int r = 0; r < size; r++) {
    chain_iterate(j->chains[r]);
  }
}

double joint_log_density(const joint *j) {
  double total = j->link.log_lik(j->link.self);
  for (int p = 0; p < j->settings->size; p++) {
    total += member_log_density(j, p);
  }
  return total;
}
