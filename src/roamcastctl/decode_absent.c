/* Stands in for decode.c in a build without libpcap. */
#include "roamcastctl/ctl.h"

int run_decode(const struct invocation *invocation)
{
	(void)invocation;
	return complain("this roamcastctl was built without libpcap, and cannot decode captures");
}
