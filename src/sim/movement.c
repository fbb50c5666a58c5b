/* Reads a movement file, and plays it on the radio network. movement_parse.c has the syntax. */
#include "sim/movement.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include "conf/textfile.h"

#define FILE_MAX ((size_t)256 * 1024 * 1024)

/* Returns NULL unless the file can be opened and begins as gzip's do. */
static gzFile open_compressed(const char *path)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	gzFile file = NULL;
	uint8_t magic[2];

	if (fd < 0)
		return NULL;
	if (pread(fd, magic, 2, 0) == 2 && magic[0] == 0x1f && magic[1] == 0x8b)
		file = gzdopen(fd, "rb");
	if (!file)
		close(fd);
	return file;
}

/* Stops once it has passed FILE_MAX, which textfile_read() then refuses. */
static bool unpack(gzFile file, int out, const char *path, struct error *error)
{
	char block[65536];
	int length, status;

	for (size_t total = 0; total <= FILE_MAX; total += (size_t)length) {
		length = gzread(file, block, sizeof(block));
		if (length <= 0)
			break;
		if (write(out, block, (size_t)length) != length)
			return error_set(error, "%s: no room to unpack it", path);
	}
	gzerror(file, &status);
	return status == Z_OK || error_set(error, "%s: its gzip data is %s", path,
					   status == Z_BUF_ERROR ? "cut short" : "damaged");
}

/* The text passes through a file in memory, so that its encoding is read as a plain file's is. */
static char *read_compressed(gzFile file, const char *path, struct error *error)
{
	int copy = memfd_create("movement", MFD_CLOEXEC);
	char name[32], *text = NULL;
	struct error cause;
	struct stat status;

	if (copy < 0) {
		error_set(error, "%s: %s", path, strerror(errno));
		return NULL;
	}
	snprintf(name, sizeof(name), "/proc/self/fd/%d", copy);
	if (unpack(file, copy, path, error)) {
		text = textfile_read(name, FILE_MAX, &status, &cause);
		if (!text)
			error_set(error, "%s%s", path, cause.text + strcspn(cause.text, ":"));
	}
	close(copy);
	return text;
}

bool movement_read(struct movement *movement, const char *path, struct error *error)
{
	gzFile compressed = open_compressed(path);
	struct stat status;
	char *text = compressed ? read_compressed(compressed, path, error)
				: textfile_read(path, FILE_MAX, &status, error);
	bool sound;

	*movement = (struct movement){0};
	sound = text && movement_parse(movement, path, text, error);
	if (compressed)
		gzclose(compressed);
	free(text);
	return sound;
}

/* A jump ends the node's journey, but setting the height that it has is no jump. */
static void make_move(void *context)
{
	const struct move *move = context;
	struct point at = radio_position(move->node);

	switch (move->kind) {
	case MOVE_SET_X:
		radio_place(move->node, (struct point){move->meters, at.y, at.z});
		break;
	case MOVE_SET_Y:
		radio_place(move->node, (struct point){at.x, move->meters, at.z});
		break;
	case MOVE_SET_Z:
		if (move->meters != at.z)
			radio_place(move->node, (struct point){at.x, at.y, move->meters});
		break;
	case MOVE_LEVEL:
		radio_head_for(move->node, (struct point){move->to.x, move->to.y, at.z},
			       move->speed);
		break;
	case MOVE_SLOPED:
		radio_head_for(move->node, move->to, move->speed);
		break;
	}
}

void movement_schedule(struct movement *movement)
{
	for (struct move *move = movement->moves; move < movement->moves + movement->count;
	     move++) {
		if (move->kind <= MOVE_SET_Z && move->time_s == 0)
			make_move(move);
		else
			radio_schedule(llround(move->time_s * 1e6), make_move, move);
	}
}
