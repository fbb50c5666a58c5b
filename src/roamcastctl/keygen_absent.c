/* Stands in for keygen.c in a build without OpenSSL. */
#include "roamcastctl/ctl.h"

int run_keygen(const struct invocation *invocation)
{
	(void)invocation;
	return complain("this roamcastctl was built with --disable-signing, and cannot make keys");
}
