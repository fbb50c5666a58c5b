#include "linux/classic.h"

#include <sys/socket.h>

#include "common/lib/util.h"
#include "common/lib/wire.h"

#define STEPS_PER_TEST 4

static void emit(struct classic *program, uint16_t code, uint32_t operand)
{
	program->steps[program->length++] = (struct sock_filter){.code = code, .k = operand};
}

static void emit_load(struct classic *program, const struct classic_test *test)
{
	static const uint16_t sizes[] = {
		[TEST_BYTE] = BPF_B, [TEST_HALF] = BPF_H, [TEST_WORD] = BPF_W};

	if (test->kind == TEST_FACT) {
		emit(program, BPF_LD | BPF_ABS, (uint32_t)SKF_AD_OFF + test->offset);
	} else if (test->kind == TEST_HALF_AFTER_IPV4) {
		emit(program, BPF_LDX | BPF_B | BPF_MSH, (uint32_t)SKF_NET_OFF);
		emit(program, BPF_LD | BPF_H | BPF_IND, (uint32_t)SKF_NET_OFF + test->offset);
	} else {
		emit(program, BPF_LD | sizes[test->kind] | BPF_ABS,
		     (uint32_t)SKF_NET_OFF + test->offset);
	}
	if (test->ignored)
		emit(program, BPF_ALU | BPF_AND, ~test->ignored);
}

void classic_when(struct classic *program, const struct classic_test tests[CLASSIC_TESTS_MAX],
		  uint32_t verdict)
{
	size_t jumps[CLASSIC_TESTS_MAX];
	size_t count = 0;

	if (program->length + CLASSIC_TESTS_MAX * STEPS_PER_TEST + 2 > BPF_MAXINSNS) {
		program->full = true;
		return;
	}
	for (; count < CLASSIC_TESTS_MAX && tests[count].kind != TEST_END; count++) {
		emit_load(program, &tests[count]);
		jumps[count] = program->length;
		emit(program, BPF_JMP | BPF_JEQ, tests[count].value & ~tests[count].ignored);
	}
	emit(program, BPF_RET, verdict);
	for (size_t i = 0; i < count; i++)
		program->steps[jumps[i]].jf = (uint8_t)(program->length - jumps[i] - 1);
}

void classic_when_within(struct classic *program, uint32_t offset, const struct prefix *prefix,
			 uint32_t verdict)
{
	struct reader words =
		reader_of(addr_bytes(&prefix->addr), family_addr_size(addr_family(&prefix->addr)));
	struct classic_test tests[CLASSIC_TESTS_MAX] = {0};

	for (unsigned bit = 0; bit < prefix->length; bit += 32)
		tests[bit / 32] = (struct classic_test){
			TEST_WORD, offset + bit / 8, read_u32(&words),
			(uint32_t)((uint64_t)UINT32_MAX >> MIN(prefix->length - bit, 32))};
	classic_when(program, tests, verdict);
}

void classic_finish(struct classic *program, uint32_t verdict)
{
	emit(program, BPF_RET, verdict);
}

bool classic_attach(const struct classic *program, int fd)
{
	struct sock_fprog filter = {program->length, (struct sock_filter *)program->steps};

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) == 0;
}

bool classic_silence(int fd)
{
	struct sock_filter nothing = {.code = BPF_RET};
	struct sock_fprog filter = {1, &nothing};

	return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) == 0;
}
