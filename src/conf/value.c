#include "conf/value.h"

#include <inttypes.h>
#include <string.h>

struct quoted {
	char text[128];
};

static struct quoted quote(const config_setting_t *value)
{
	struct quoted quoted = {"a list"};

	if (config_setting_type(value) == CONFIG_TYPE_STRING)
		snprintf(quoted.text, sizeof(quoted.text), "\"%.120s\"",
			 config_setting_get_string(value));
	else if (config_setting_type(value) == CONFIG_TYPE_INT64)
		snprintf(quoted.text, sizeof(quoted.text), "%lld", config_setting_get_int64(value));
	else if (config_setting_type(value) == CONFIG_TYPE_BOOL)
		return config_setting_get_bool(value) ? (struct quoted){"true"}
						      : (struct quoted){"false"};
	else if (config_setting_is_group(value))
		return (struct quoted){"{ ... }"};
	return quoted;
}

static bool read_number(const char *key, const config_setting_t *from, uint32_t min, uint32_t max,
			uint32_t *number, struct error *error)
{
	long long value = config_setting_get_int64(from);

	if (config_setting_type(from) != CONFIG_TYPE_INT64 || value < min || value > max)
		return error_set(error,
				 "%s must be a number from %" PRIu32 " to %" PRIu32 ", not %s", key,
				 min, max, quote(from).text);
	*number = (uint32_t)value;
	return true;
}

const char *conf_value_read_text(const config_setting_t *from, struct error *error)
{
	const char *text = config_setting_get_string(from);

	if (!text)
		error_set(error, "%s must be text in double quotes, not %s",
			  config_setting_name(from), quote(from).text);
	return text;
}

static bool read_choice(const struct setting *setting, const config_setting_t *from,
			uint32_t *choice, struct error *error)
{
	const char *text = config_setting_get_string(from);
	struct suggestion nearest = {.typed = text ? text : ""};
	char choices[256] = "";

	for (uint32_t i = 0; setting->choices[i]; i++) {
		size_t used = strlen(choices);
		const char *joint = setting->choices[i + 1] ? ", " : " or ";

		if (!strcasecmp(nearest.typed, setting->choices[i])) {
			*choice = i;
			return true;
		}
		suggestion_offer(&nearest, setting->choices[i]);
		snprintf(choices + used, sizeof(choices) - used, "%s\"%s\"", i ? joint : "",
			 setting->choices[i]);
	}
	return error_set(error, "%s must be %s, not %s%s", setting->key, choices, quote(from).text,
			 suggestion_text(&nearest));
}

static bool read_text(const config_setting_t *from, char *field, struct error *error)
{
	const char *text = conf_value_read_text(from, error);

	if (!text)
		return false;
	if (snprintf(field, SETTING_TEXT_MAX, "%s", text) >= SETTING_TEXT_MAX)
		return error_set(error, "%s is longer than %d bytes: %s", config_setting_name(from),
				 SETTING_TEXT_MAX - 1, quote(from).text);
	return true;
}

bool conf_value_read_prefix(const config_setting_t *from, struct prefix *prefix,
			    struct error *error)
{
	const char *text = conf_value_read_text(from, error);

	if (!text)
		return false;
	if (!prefix_parse(text, prefix))
		return error_set(error, "%s must be an IP address or ADDRESS/LENGTH, not %s",
				 config_setting_name(from), quote(from).text);

	struct prefix network = prefix_network(prefix);

	if (!addr_equal(&network.addr, &prefix->addr))
		return error_set(error, "%s has host bits set; write \"%s\", or \"%s\" alone",
				 quote(from).text, prefix_text(&network).text,
				 addr_text(&prefix->addr).text);
	return true;
}

static bool add_port(const char *key, const config_setting_t *from, struct port_list *list,
		     struct error *error)
{
	uint32_t port = 0;

	if (!read_number(key, from, 1, UINT16_MAX, &port, error))
		return false;
	for (size_t i = 0; i < list->count; i++)
		if (list->ports[i] == port)
			return error_set(error, "%s lists %" PRIu32 " twice", key, port);
	if (list->count == PORTS_MAX)
		return error_set(error, "%s lists more than %d ports", key, PORTS_MAX);
	list->ports[list->count++] = (uint16_t)port;
	return true;
}

static bool read_ports(const char *key, const config_setting_t *from, struct port_list *list,
		       struct error *error)
{
	list->count = 0;
	if (!config_setting_is_array(from) && !config_setting_is_list(from))
		return add_port(key, from, list, error);
	for (int i = 0; i < config_setting_length(from); i++)
		if (!add_port(key, config_setting_get_elem(from, (unsigned)i), list, error))
			return false;
	return true;
}

bool conf_value_read(const struct setting *setting, const config_setting_t *from, void *values,
		     struct error *error)
{
	void *field = (char *)values + setting->offset;

	switch (setting->type) {
	case SETTING_NUMBER:
		return read_number(setting->key, from, setting->min, setting->max, field, error);
	case SETTING_CHOICE:
		return read_choice(setting, from, field, error);
	case SETTING_TEXT:
		return read_text(from, field, error);
	case SETTING_PREFIX:
		return conf_value_read_prefix(from, field, error);
	case SETTING_PORTS:
		return read_ports(setting->key, from, field, error);
	case SETTING_BOOL:
		break;
	}
	if (config_setting_type(from) != CONFIG_TYPE_BOOL)
		return error_set(error, "%s must be true or false, without quotes, not %s",
				 setting->key, quote(from).text);
	*(bool *)field = config_setting_get_bool(from);
	return true;
}

bool conf_value_is_set(const struct setting *setting, const void *values)
{
	const void *field = (const char *)values + setting->offset;

	switch (setting->type) {
	case SETTING_TEXT:
		return *(const char *)field;
	case SETTING_PREFIX:
		return !addr_equal(&((const struct prefix *)field)->addr, &(struct addr){0});
	case SETTING_PORTS:
		return ((const struct port_list *)field)->count;
	default:
		return true;
	}
}

void conf_value_print_text(const char *text, FILE *out)
{
	fputc('"', out);
	for (; *text; text++) {
		if (*text == '"' || *text == '\\')
			fputc('\\', out);
		fputc(*text, out);
	}
	fputc('"', out);
}

static void print_ports(const struct port_list *list, FILE *out)
{
	fputc('[', out);
	for (size_t i = 0; i < list->count; i++)
		fprintf(out, "%s%u", i ? ", " : "", list->ports[i]);
	fputc(']', out);
}

void conf_value_print(const struct setting *setting, const void *values, FILE *out)
{
	const void *field = (const char *)values + setting->offset;

	fprintf(out, "%s = ", setting->key);
	switch (setting->type) {
	case SETTING_NUMBER:
		fprintf(out, "%" PRIu32, *(const uint32_t *)field);
		break;
	case SETTING_BOOL:
		fputs(*(const bool *)field ? "true" : "false", out);
		break;
	case SETTING_CHOICE:
		conf_value_print_text(setting->choices[*(const uint32_t *)field], out);
		break;
	case SETTING_TEXT:
		conf_value_print_text(field, out);
		break;
	case SETTING_PREFIX:
		conf_value_print_text(
			conf_value_is_set(setting, values) ? prefix_text(field).text : "", out);
		break;
	case SETTING_PORTS:
		print_ports(field, out);
		break;
	}
	fputc(';', out);
}
