#include "conf/sections.h"

#include "common/node/strategy.h"

bool conf_next_section(struct conf_cursor *cursor)
{
	const struct config *config = cursor->config;

	if (cursor->section) {
		cursor->section++;
	} else {
		cursor->section = config_sections;
		cursor->values = config;
	}
	while (!cursor->section || !cursor->section->name) {
		const struct strategy *strategy = config->strategies[cursor->owner++];

		if (!strategy)
			return false;
		cursor->section = strategy->sections;
		cursor->values = config_settings_of(config, strategy);
	}
	return true;
}
