/* What all the chains of a job share, from R lists. */
#ifndef LKP_READ_SETTINGS_H
#define LKP_READ_SETTINGS_H

#include "bridge/read.h"
#include "sampler/chain.h"

/* The settings of the chain alone. */
sampler read_sampler(SEXP args);
void read_settings(SEXP args, sampler *moves, block_settings *data);
/* `list` is NULL for a mean without events. */
event_prior read_event_prior(SEXP list, const series *s);
/* Reads the `components` of a list, of which there may be at most `room`. */
kernel read_kernel_of(SEXP list, const prior *p, int room);

#endif
