/* The radio model, and what a station's driver tells the engine of it. */
#include <math.h>

#include "sim/shadowing.h"
#include "sim/station.h"
#include "support/suite.h"

#define FRAMES 100
#define LENGTH 1000

static unsigned heard[3];

static void receive(void *context, struct radio_frame *frame)
{
	(void)context;
	heard[frame->node]++;
}

/* Node 1 is at `distance` from node 0, and node 2 is far beyond anyone's range. */
static void open_radios(struct radio_settings settings, double distance)
{
	settings.nodes = ARRAY_SIZE(heard);
	settings.range = 250;
	settings.scripted = true;
	radio_open(&settings, receive, NULL);
	radio_place(1, (struct point){.x = distance});
	radio_place(2, (struct point){.x = 1e5});
}

static void send_frames(size_t from, struct mac to, unsigned count)
{
	for (; count; count--, radio_run_until(radio_now() + MSEC(200)))
		radio_send(&(struct radio_frame){from, to, .ether_type = ETHER_TYPE_IPV4,
						 .data = (uint8_t[LENGTH]){0}, .length = LENGTH});
}

static const struct mac everyone = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static bool read_station(size_t neighbor, struct station_reading *reading)
{
	struct station station = {0};
	struct mac mac = radio_mac(neighbor);

	return station_host(&station).read_station(&station, 0, &mac, reading);
}

static struct channel_reading read_channel(size_t node)
{
	struct station station = {.index = node};
	struct channel_reading reading;

	ck_assert(station_host(&station).read_channel(&station, 0, &reading));
	return reading;
}

START_TEST(station_is_known_by_unicast_frames_alone)
{
	struct station_reading reading;

	open_radios((struct radio_settings){.is_802_11g = true}, 100);
	send_frames(0, everyone, FRAMES);
	send_frames(1, radio_mac(0), FRAMES);
	ck_assert(!read_station(1, &reading));

	send_frames(0, radio_mac(1), FRAMES);
	ck_assert(read_station(1, &reading));
	ck_assert_mem_eq(&reading, (&(struct station_reading){24000, FRAMES, 0, 0}),
			 sizeof(reading));

	send_frames(0, radio_mac(2), FRAMES);
	ck_assert(read_station(2, &reading));
	ck_assert_mem_eq(&reading, (&(struct station_reading){24000, FRAMES, 6 * FRAMES, FRAMES}),
			 sizeof(reading));
	radio_close();
}
END_TEST

START_TEST(channel_is_busy_for_the_airtime_within_earshot)
{
	open_radios((struct radio_settings){.is_802_11g = _i}, 100);
	send_frames(0, everyone, FRAMES);
	send_frames(0, radio_mac(1), FRAMES);
	for (size_t node = 0; node < 2; node++)
		ck_assert_double_eq_tol((double)read_channel(node).busy / 1e6, radio_airtime_s(),
					0.02 * radio_airtime_s());
	ck_assert_int_eq(read_channel(2).busy, 0);
	ck_assert_int_eq(read_channel(2).active, radio_now());
	radio_close();
}
END_TEST

START_TEST(no_driver_tells_nothing)
{
	struct host host = station_host(&(struct station){.no_driver = true});

	ck_assert(!host.signal_dbm && !host.read_station && !host.read_channel);
}
END_TEST

/* Headers and preamble add less than a fifth at any rate. */
START_TEST(group_frames_go_at_the_group_rate)
{
	static const double rates[] = {1, 2, 5.5, 6, 9, 12, 18, 24};
	double least_s = FRAMES * LENGTH * 8 / (rates[_i] * 1e6);

	open_radios((struct radio_settings){.is_802_11g = true, .group_mbps = rates[_i]}, 100);
	send_frames(0, everyone, FRAMES);
	ck_assert_uint_eq(heard[1], FRAMES);
	ck_assert_double_eq_tol(radio_airtime_s(), 1.1 * least_s, 0.1 * least_s);
	radio_close();
}
END_TEST

START_TEST(rate_control_slows_a_weak_link)
{
	struct station_reading reading;
	uint32_t sum = 0;

	open_radios(
		(struct radio_settings){.is_802_11g = true, .fading = true, .rate_control = true},
		_i ? 230 : 20);
	send_frames(0, radio_mac(1), 3 * FRAMES);
	for (int i = 0; i < FRAMES; i++) {
		send_frames(0, radio_mac(1), 1);
		ck_assert(read_station(1, &reading));
		sum += reading.kbps;
	}
	ck_assert(_i ? sum / FRAMES < 36000 : sum / FRAMES > 48000);
	radio_close();
}
END_TEST

/* At 20 m the mean power is -46 dBm. Fast fading takes a decibel off the mean of the readings. */
START_TEST(shadow_shifts_the_signal_both_ways)
{
	struct radio_settings settings = {.fading = true, .shadowing_db = 4, .seed = (uint32_t)_i};
	double shadow;

	open_radios(settings, 20);
	shadow = 4 * shadowing_of(settings.seed, 0, radio_position(0), 1, radio_position(1));
	for (size_t from = 0; from < 2; from++) {
		struct mac sender = radio_mac(from);
		double sum = 0;

		for (int i = 0; i < FRAMES; i++) {
			send_frames(from, everyone, 1);
			sum += radio_signal_dbm(1 - from, &sender);
		}
		ck_assert_double_eq_tol(sum / FRAMES, -47.2 - shadow, 1.5);
	}
	radio_close();
}
END_TEST

START_TEST(shadow_is_standard_symmetric_and_slow)
{
	const struct point here = {300, 500, 0}, there = {100, 450, 0};
	double sum = 0, squares = 0, near = 0, far = 0, other_pair = 0, other_seed = 0;
	const size_t pairs = 1999;

	for (size_t b = 1; b <= pairs; b++) {
		double shadow = shadowing_of(1, 0, here, b, there);

		ck_assert(shadow == shadowing_of(1, b, there, 0, here));
		sum += shadow;
		squares += shadow * shadow;
		near += shadow * shadowing_of(1, 0, (struct point){305, 500, 0}, b, there);
		far += shadow * shadowing_of(1, 0, here, b, (struct point){100, 513, 0});
		other_pair += shadow * shadowing_of(1, 0, here, b + 1, there);
		other_seed += shadow * shadowing_of(2, 0, here, b, there);
	}
	ck_assert_double_eq_tol(sum / pairs, 0, 0.1);
	ck_assert_double_eq_tol(squares / pairs, 1, 0.1);
	ck_assert_double_gt(near / squares, 0.97);
	ck_assert_double_lt(MAX(fabs(far), MAX(fabs(other_pair), fabs(other_seed))) / squares, 0.1);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, station_is_known_by_unicast_frames_alone);
	tcase_add_loop_test(tests, channel_is_busy_for_the_airtime_within_earshot, 0, 2);
	tcase_add_test(tests, no_driver_tells_nothing);
	tcase_add_loop_test(tests, group_frames_go_at_the_group_rate, 0, 8);
	tcase_add_loop_test(tests, rate_control_slows_a_weak_link, 0, 2);
	tcase_add_loop_test(tests, shadow_shifts_the_signal_both_ways, 1, 5);
	tcase_add_test(tests, shadow_is_standard_symmetric_and_slow);
}
