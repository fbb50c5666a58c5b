/* The host's UDP sockets that can receive from anybody, as the module udp_diag lists them. */
#ifndef LINUX_UDP_SOCKETS_H
#define LINUX_UDP_SOCKETS_H

#include "common/lib/addr.h"

struct udp_socket {
	struct addr local;
	uint16_t port;
	bool takes_all[FAMILY_COUNT]; /* it is bound to no address, and hears the family */
	uint32_t device;	      /* the index of the device that it is bound to, or 0 */
	bool own_joins_only;	      /* it has turned IP_MULTICAST_ALL off */
};

struct udp_sockets {
	struct udp_socket *list; /* the caller frees it */
	size_t count;
};

/* The list is empty if the kernel does not tell. */
struct udp_sockets udp_sockets_read(void);

#endif
