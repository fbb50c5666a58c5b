#include "common/config/setting.h"

#include <string.h>

void settings_init(const struct setting *settings, void *values)
{
	for (const struct setting *setting = settings; setting && setting->key; setting++) {
		void *value = (char *)values + setting->offset;

		if (setting->type == SETTING_NUMBER || setting->type == SETTING_CHOICE)
			*(uint32_t *)value = setting->initial;
		else if (setting->type == SETTING_BOOL)
			*(bool *)value = setting->initial;
	}
}

const struct setting *settings_find(const struct setting *settings, const char *key)
{
	for (const struct setting *setting = settings; setting && setting->key; setting++)
		if (strcmp(setting->key, key) == 0)
			return setting;
	return NULL;
}
