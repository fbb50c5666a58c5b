#include "conf/textfile.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define DOS_END_OF_FILE 0x1a
#define OPEN_FLAGS (O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
#define KEPT_MAX 2 /* key_file and node_key_file */

static int kept[KEPT_MAX];
static size_t kept_count;

struct bytes {
	char *data;
	size_t length;
};

/* Wipes the bytes before freeing them, since the file may hold a key. */
static void discard(struct bytes *bytes)
{
	if (bytes->data)
		explicit_bzero(bytes->data, bytes->length);
	free(bytes->data);
}

static bool read_all(int fd, const char *path, size_t max_size, struct stat *status,
		     struct bytes *out, struct error *error)
{
	if (fstat(fd, status) < 0)
		return error_set(error, "%s: %s", path, strerror(errno));
	if (S_ISDIR(status->st_mode))
		return error_set(error, "%s: is a directory", path);
	/* A pipe would stall the daemon, and have nothing left for a reload. */
	if (!S_ISREG(status->st_mode) && strcmp(path, "/dev/null") != 0)
		return error_set(error, "%s: is not a regular file", path);
	if ((uintmax_t)status->st_size > max_size)
		return error_set(error, "%s: is larger than the limit of %zu KiB", path,
				 max_size / 1024);

	size_t room = (size_t)status->st_size + 1;

	out->data = mem_zalloc(room);
	while (out->length < room) {
		ssize_t count = read(fd, out->data + out->length, room - out->length);

		if (count == 0)
			return true;
		if (count < 0)
			return error_set(error, "%s: %s", path, strerror(errno));
		out->length += (size_t)count;
	}
	return error_set(error, "%s: grew while it was read", path);
}

/*
 * Recognizes UTF-16 and UTF-32 by the byte-order mark, or UTF-16 by the zero half of a first
 * character that is ASCII. Returns NULL for any other text.
 */
static const char *wide_encoding(const struct bytes *raw)
{
	const uint8_t *start = (const uint8_t *)raw->data;

	if (raw->length >= 4 && !memcmp(start, "\xff\xfe\0\0", 4))
		return "UTF-32LE";
	if (raw->length >= 4 && !memcmp(start, "\0\0\xfe\xff", 4))
		return "UTF-32BE";
	if (raw->length < 2)
		return NULL;
	if (!memcmp(start, "\xff\xfe", 2) || (start[0] && !start[1]))
		return "UTF-16LE";
	if (!memcmp(start, "\xfe\xff", 2) || (!start[0] && start[1]))
		return "UTF-16BE";
	return NULL;
}

static size_t line_at(const char *text, size_t offset)
{
	size_t line = 1;

	for (size_t i = 0; i < offset; i++)
		line += text[i] == '\n';
	return line;
}

static bool decode(const char *path, struct bytes *text, struct error *error)
{
	const char *encoding = wide_encoding(text);

	if (!encoding)
		return true;

	iconv_t converter = iconv_open("UTF-8", encoding);

	if ((intptr_t)converter == -1)
		return error_set(error, "%s: this system cannot read %s; save it as UTF-8", path,
				 encoding);

	size_t room = 2 * text->length;
	struct bytes narrow = {.data = mem_zalloc(room)};
	struct bytes in = *text;
	char *out = narrow.data;
	bool whole = iconv(converter, &in.data, &in.length, &out, &room) != (size_t)-1;

	iconv_close(converter);
	narrow.length = (size_t)(out - narrow.data);
	discard(text);
	*text = narrow;
	return whole || error_set(error, "%s:%zu: broken %s; save the file as UTF-8", path,
				  line_at(narrow.data, narrow.length), encoding);
}

static char *normalize(const char *path, const struct bytes *in, struct error *error)
{
	size_t start = in->length >= 3 && !memcmp(in->data, "\xef\xbb\xbf", 3) ? 3 : 0;
	size_t end = in->length;
	const char *nul = end ? memchr(in->data, '\0', end) : NULL;

	if (nul) {
		error_set(error, "%s:%zu: a NUL byte; this is not a text file", path,
			  line_at(in->data, (size_t)(nul - in->data)));
		return NULL;
	}
	if (end && in->data[end - 1] == DOS_END_OF_FILE)
		end--;

	char *text = mem_zalloc(end + 2);
	size_t length = 0;

	for (size_t i = start; i < end; i++) {
		if (in->data[i] != '\r')
			text[length++] = in->data[i];
		else if (i + 1 == end || in->data[i + 1] != '\n')
			text[length++] = '\n';
	}
	if (length && text[length - 1] != '\n')
		text[length] = '\n';
	return text;
}

void textfile_keep(const char *path)
{
	int fd = kept_count < KEPT_MAX ? open(path, OPEN_FLAGS) : -1;

	if (fd >= 0)
		kept[kept_count++] = fd;
}

static int open_text(const char *path)
{
	int fd = open(path, OPEN_FLAGS);
	struct stat named, held;

	if (fd >= 0 || errno != EACCES)
		return fd;
	for (size_t i = 0; i < kept_count && stat(path, &named) == 0; i++)
		if (fstat(kept[i], &held) == 0 && held.st_dev == named.st_dev &&
		    held.st_ino == named.st_ino && lseek(kept[i], 0, SEEK_SET) == 0)
			return fcntl(kept[i], F_DUPFD_CLOEXEC, 0);
	errno = EACCES;
	return -1;
}

char *textfile_read(const char *path, size_t max_size, struct stat *status, struct error *error)
{
	int fd = open_text(path);
	struct bytes bytes = {0};
	char *text = NULL;

	if (fd < 0) {
		error_set(error, "%s: %s", path, strerror(errno));
		return NULL;
	}
	if (read_all(fd, path, max_size, status, &bytes, error) && decode(path, &bytes, error))
		text = normalize(path, &bytes, error);
	close(fd);
	discard(&bytes);
	return text;
}
