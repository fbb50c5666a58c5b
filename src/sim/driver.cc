#include "sim/driver.h"

#include <ns3/simulator.h>
#include <ns3/wifi-psdu.h>

using namespace ns3;

Driver::Driver(const Ptr<WifiNetDevice> &device, bool has_signal)
{
	device->GetPhy()->RegisterListener(this);
	device->GetPhy()->TraceConnectWithoutContext(
		"PhyTxPsduBegin", MakeCallback(&Driver::note_transmission, this));
	device->GetMac()->TraceConnectWithoutContext(
		"AckedMpdu", MakeCallback(&Driver::note_acknowledgement, this));
	device->GetMac()->TraceConnectWithoutContext("DroppedMpdu",
						     MakeCallback(&Driver::note_drop, this));
	if (has_signal)
		device->GetPhy()->TraceConnectWithoutContext(
			"MonitorSnifferRx", MakeCallback(&Driver::note_signal, this));
}

void Driver::note_signal(Ptr<const Packet> packet, uint16_t, WifiTxVector, MpduInfo,
			 SignalNoiseDbm signal, uint16_t)
{
	WifiMacHeader header;

	packet->PeekHeader(header);
	if (header.IsData())
		signals[header.GetAddr2()] = std::min(static_cast<int>(signal.signal), -1);
}

/* The rate in use is that of a frame's first try. Retries may fall back to slower ones. */
void Driver::note_transmission(WifiConstPsduMap psdus, WifiTxVector vector, double)
{
	const WifiMacHeader &header = psdus.begin()->second->GetHeader(0);

	if (!header.IsData() || header.GetAddr1().IsGroup())
		return;
	if (header.IsRetry())
		stations[header.GetAddr1()].retries++;
	else
		stations[header.GetAddr1()].kbps =
			static_cast<uint32_t>(vector.GetMode().GetDataRate(vector) / 1000);
}

void Driver::note_acknowledgement(Ptr<const WifiMpdu> frame)
{
	stations[frame->GetHeader().GetAddr1()].frames++;
}

/* A frame that a full or slow queue drops before its first try says nothing of the link. */
void Driver::note_drop(WifiMacDropReason reason, Ptr<const WifiMpdu> frame)
{
	const WifiMacHeader &header = frame->GetHeader();

	if (reason != WIFI_MAC_DROP_REACHED_RETRY_LIMIT && !header.IsRetry())
		return;
	stations[header.GetAddr1()].frames++;
	stations[header.GetAddr1()].failures++;
}

/* Spells of sending, receiving and sensing overlap, and each instant counts once. */
void Driver::stay_busy(const Time &duration)
{
	Time now = Simulator::Now(), from = Max(now, busy_until);

	busy_until = Max(from, now + duration);
	busy += busy_until - from;
}

int Driver::signal_dbm(Mac48Address neighbor) const
{
	auto found = signals.find(neighbor);

	return found == signals.end() ? 0 : found->second;
}

bool Driver::read_station(Mac48Address neighbor, radio_station *station) const
{
	auto found = stations.find(neighbor);

	if (found == stations.end())
		return false;
	*station = found->second;
	return true;
}

Time Driver::busy_time() const
{
	return busy - Max(busy_until - Simulator::Now(), Time(0));
}
