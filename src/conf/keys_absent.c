/* Stands in for keys.c in a build without OpenSSL, so that no node runs unsigned by mistake. */
#include "conf/loader.h"

const bool conf_can_sign = false;

bool conf_load_keys(struct conf_loader *loader, const struct conf_origin *origin)
{
	(void)origin;
	return !loader->security_line ||
	       conf_fail_at(loader, loader->security_line,
			    "this program was built with --disable-signing, and cannot honor a "
			    "security section");
}
