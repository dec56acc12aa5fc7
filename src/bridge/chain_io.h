/* A sampler and its chains, to and from R lists. */
#ifndef LKP_CHAIN_IO_H
#define LKP_CHAIN_IO_H

#include "bridge/read.h"
#include "sampler/chain.h"

sampler read_sampler(SEXP args);
/* All of a chain but its task and its likelihood. */
chain read_chain(SEXP list, const sampler *settings);
/* What read_chain() takes to continue, and the chain's counts. */
SEXP write_chain(const chain *c);
/* What read_events() takes. */
SEXP write_events(event_list events);

#endif
