/* What the control socket's commands do. */
#ifndef ROAMCASTD_COMMANDS_H
#define ROAMCASTD_COMMANDS_H

#include "roamcastd/server.h"

/* A request_handler, whose context is the daemon. */
void commands_run(void *context, struct client *client, const struct request *request);

#endif
