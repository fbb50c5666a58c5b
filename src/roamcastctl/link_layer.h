/* Finds the IP packet in a captured frame. */
#ifndef ROAMCASTCTL_LINK_LAYER_H
#define ROAMCASTCTL_LINK_LAYER_H

#include "common/lib/wire.h"

/* `type` is one of libpcap's DLT_ values. */
bool link_layer_is_known(int type);
/* Steps over the frame's link-layer headers. Returns false if the frame holds no IP packet. */
bool link_layer_skip(int type, struct reader *frame);

#endif
