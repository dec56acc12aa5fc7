/* Makes the engine that some options name. Only this file knows all the
 * engines. */
#ifndef LKP_FACTORY_H
#define LKP_FACTORY_H

#include "engine/engine.h"

engine engine_new(task *t, const engine_options *options,
                  const engine_data *data);

#endif
