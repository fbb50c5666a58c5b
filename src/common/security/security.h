/* What strategies and hosts may know about the signing of control messages. */
#ifndef COMMON_SECURITY_SECURITY_H
#define COMMON_SECURITY_SECURITY_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"

struct node;

/* Whether only signed messages are accepted. */
bool security_is_strict(const struct node *node);
/* The last neighbor whose keys did not agree with this node's, and when. NULL if there was none. */
const struct hop *security_last_stranger(const struct node *node, usec_t *at);

#endif
