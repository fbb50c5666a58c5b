#include <deque>
#include <memory>
#include <vector>

#include <ns3/boolean.h>
#include <ns3/constant-velocity-mobility-model.h>
#include <ns3/double.h>
#include <ns3/global-value.h>
#include <ns3/mobility-helper.h>
#include <ns3/pointer.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/qos-txop.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/socket.h>
#include <ns3/string.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-psdu.h>
#include <ns3/yans-wifi-helper.h>

#include "sim/driver.h"

extern "C" {
#include "sim/shadowing.h"
}

using namespace ns3;

namespace
{

constexpr double transmit_dbm = 16;
constexpr double detection_dbm = -82;  /* ns-3's least signal for a preamble */
constexpr double fading_margin_db = 3; /* of the mean signal, at the edge of the range */
constexpr double path_loss_exponent = 3;
constexpr double blocking_db = 300;
/* A frame takes this long through driver and kernel. With no such spread, all relays of a frame
 * would start in the same slot. */
constexpr uint32_t least_latency_us = 50, most_latency_us = 550;

struct Network {
	NodeContainer nodes;
	NetDeviceContainer devices;
	Ptr<MatrixPropagationLossModel> obstacles;
	std::vector<EventId> arrivals;
	std::deque<Driver> drivers;
	bool wmm = false;
	Time airtime;
	Ptr<UniformRandomVariable> latency;
	std::vector<Time> busy_until;
	void (*receive)(void *, radio_frame *) = nullptr;
	void *context = nullptr;
};

std::unique_ptr<Network> network;

Mac48Address to_ns3(const mac &address)
{
	Mac48Address result;

	result.CopyFrom(address.bytes);
	return result;
}

Ptr<MobilityModel> mobility_of(size_t node)
{
	return network->nodes.Get(node)->GetObject<MobilityModel>();
}

point point_of(const Ptr<MobilityModel> &mobility)
{
	Vector position = mobility->GetPosition();

	return {position.x, position.y, position.z};
}

std::string uniform(double most)
{
	return "ns3::UniformRandomVariable[Min=0|Max=" + std::to_string(most) + "]";
}

/* The streams are fixed, so that one seed moves the nodes alike under every protocol. */
void install_mobility(const radio_settings &settings)
{
	ObjectFactory places("ns3::RandomRectanglePositionAllocator", "X",
			     StringValue(uniform(settings.area.x)), "Y",
			     StringValue(uniform(settings.area.y)));
	MobilityHelper helper;

	for (size_t i = 0; i < settings.nodes; i++) {
		Ptr<PositionAllocator> own = places.Create<PositionAllocator>();

		own->AssignStreams(static_cast<int64_t>(2 * i));
		helper.SetPositionAllocator(own);
		if (settings.scripted || settings.speed == 0)
			helper.SetMobilityModel("ns3::ConstantVelocityMobilityModel");
		else
			helper.SetMobilityModel(
				"ns3::RandomWaypointMobilityModel", "PositionAllocator",
				PointerValue(own), "Speed",
				StringValue("ns3::ConstantRandomVariable[Constant=" +
					    std::to_string(settings.speed) + "]"),
				"Pause", StringValue("ns3::ConstantRandomVariable[Constant=0]"));
		helper.Install(network->nodes.Get(i));
	}
}

class ShadowingLossModel final : public PropagationLossModel
{
      public:
	explicit ShadowingLossModel(const radio_settings &settings)
	    : deviation_db(settings.shadowing_db), seed(settings.seed)
	{
	}

      private:
	double deviation_db;
	uint32_t seed;

	double DoCalcRxPower(double dbm, Ptr<MobilityModel> from,
			     Ptr<MobilityModel> to) const override
	{
		return dbm - deviation_db * shadowing_of(seed, from->GetObject<Node>()->GetId(),
							 point_of(from),
							 to->GetObject<Node>()->GetId(),
							 point_of(to));
	}

	int64_t DoAssignStreams(int64_t) override
	{
		return 0;
	}
};

Ptr<YansWifiChannel> make_channel(const radio_settings &settings)
{
	auto channel = CreateObject<YansWifiChannel>();
	Ptr<PropagationLossModel> loss;

	if (settings.fading) {
		loss = CreateObjectWithAttributes<LogDistancePropagationLossModel>(
			"Exponent", DoubleValue(path_loss_exponent), "ReferenceLoss",
			DoubleValue(transmit_dbm - detection_dbm - fading_margin_db -
				    10 * path_loss_exponent * std::log10(settings.range)));
		loss->SetNext(CreateObject<NakagamiPropagationLossModel>());
		if (settings.shadowing_db > 0)
			loss->GetNext()->SetNext(CreateObject<ShadowingLossModel>(settings));
	} else {
		loss = CreateObjectWithAttributes<RangePropagationLossModel>(
			"MaxRange", DoubleValue(settings.range));
	}
	network->obstacles = CreateObject<MatrixPropagationLossModel>();
	network->obstacles->SetDefaultLoss(0);
	network->obstacles->SetNext(loss);
	channel->SetPropagationLossModel(network->obstacles);
	channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
	return channel;
}

void note_transmission(WifiConstPsduMap psdus, WifiTxVector vector, double)
{
	network->airtime += WifiPhy::CalculateTxDuration(psdus, vector, WIFI_PHY_BAND_2_4GHZ);
}

void hand_over(radio_frame frame, Ptr<const Packet> packet)
{
	std::vector<uint8_t> bytes(packet->GetSize());

	frame.data = bytes.data();
	frame.length = packet->CopyData(bytes.data(), bytes.size());
	network->receive(network->context, &frame);
}

bool take_frame(Ptr<NetDevice> device, Ptr<const Packet> packet, uint16_t protocol,
		const Address &from, const Address &, NetDevice::PacketType type)
{
	radio_frame frame = {};

	if (type == NetDevice::PACKET_OTHERHOST)
		return true;
	frame.node = device->GetNode()->GetId();
	frame.unicast = type == NetDevice::PACKET_HOST;
	frame.ether_type = protocol;
	Mac48Address::ConvertFrom(from).CopyTo(frame.peer.bytes);

	Time latency =
		MicroSeconds(network->latency->GetInteger(least_latency_us, most_latency_us));
	Time &due = network->busy_until[frame.node];

	due = Max(due, Simulator::Now() + latency);
	Simulator::Schedule(due - Simulator::Now(), hand_over, frame, packet);
	return true;
}

/* ns-3's name for a rate of 802.11b or g. */
StringValue mode_of(double mbps)
{
	bool is_dsss = mbps < 6 || mbps == 11;
	std::string number = mbps == 5.5 ? "5_5" : std::to_string(std::lround(mbps));

	return {(is_dsss ? "DsssRate" : "ErpOfdmRate") + number + "Mbps"};
}

/*
 * Has each frame contend for itself. With a TXOP, ns-3 reserves the channel for all of it, and
 * gives the rest back in a further frame, so a short frame of a high class would cost the most.
 */
void forgo_txops(const Ptr<WifiMac> &mac)
{
	for (AcIndex access_class : {AC_VI, AC_VO})
		mac->GetQosTxop(access_class)->SetTxopLimit(Time(0));
}

/* As Linux 6.1 in IBSS and 802.11s: the DSCP's upper three bits, but 0 for a group frame. */
uint8_t user_priority(const radio_frame &frame)
{
	bool is_marked = frame.ether_type == ETHER_TYPE_IPV4 && frame.length > 1;

	return is_marked && !to_ns3(frame.peer).IsGroup() ? frame.data[1] >> 5 : 0;
}

void install_wifi(const radio_settings &settings)
{
	StringValue basic = mode_of(settings.is_802_11g ? 6 : 2);
	StringValue unicast = mode_of(settings.is_802_11g ? 24 : 2);
	StringValue group = settings.group_mbps > 0 ? mode_of(settings.group_mbps) : basic;
	YansWifiPhyHelper phy;
	WifiMacHelper mac;
	WifiHelper wifi;

	phy.SetChannel(make_channel(settings));
	phy.Set("TxPowerStart", DoubleValue(transmit_dbm));
	phy.Set("TxPowerEnd", DoubleValue(transmit_dbm));
	mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(settings.wmm));
	wifi.SetStandard(settings.is_802_11g ? WIFI_STANDARD_80211g : WIFI_STANDARD_80211b);
	if (settings.rate_control)
		wifi.SetRemoteStationManager("ns3::MinstrelWifiManager", "NonUnicastMode", group);
	else
		wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", unicast,
					     "ControlMode", basic, "NonUnicastMode", group);
	network->devices = wifi.Install(phy, mac, network->nodes);
	if (settings.pcap_prefix) {
		phy.SetPcapDataLinkType(WifiPhyHelper::DLT_IEEE802_11_RADIO);
		phy.EnablePcap(settings.pcap_prefix, network->devices);
	}
}

} // namespace

void radio_open(const radio_settings *settings, void (*receive)(void *, radio_frame *),
		void *context)
{
	RngSeedManager::SetRun(settings->seed);
	GlobalValue::Bind("ChecksumEnabled", BooleanValue(settings->checksums));
	network = std::make_unique<Network>();
	network->receive = receive;
	network->context = context;
	network->wmm = settings->wmm;
	network->nodes.Create(settings->nodes);
	network->arrivals.resize(settings->nodes);
	install_mobility(*settings);
	install_wifi(*settings);
	network->latency = CreateObject<UniformRandomVariable>();
	network->busy_until.resize(settings->nodes);
	for (size_t i = 0; i < settings->nodes; i++) {
		auto device = DynamicCast<WifiNetDevice>(network->devices.Get(i));

		device->SetPromiscReceiveCallback(MakeCallback(take_frame));
		device->GetPhy()->TraceConnectWithoutContext("PhyTxPsduBegin",
							     MakeCallback(note_transmission));
		network->drivers.emplace_back(device, settings->fading);
		if (settings->wmm)
			forgo_txops(device->GetMac());
	}
}

void radio_close(void)
{
	Simulator::Destroy();
	network.reset();
}

usec_t radio_now(void)
{
	return Simulator::Now().GetNanoSeconds() / 1000;
}

void radio_schedule(usec_t when, void (*action)(void *), void *context)
{
	Simulator::Schedule(Max(MicroSeconds(when) - Simulator::Now(), Time(0)), action, context);
}

void radio_run_until(usec_t when)
{
	Simulator::Stop(MicroSeconds(when) - Simulator::Now());
	Simulator::Run();
}

struct mac radio_mac(size_t node)
{
	mac address;

	Mac48Address::ConvertFrom(network->devices.Get(node)->GetAddress()).CopyTo(address.bytes);
	return address;
}

void radio_send(const radio_frame *frame)
{
	Ptr<Packet> packet = Create<Packet>(frame->data, frame->length);

	if (network->wmm) {
		SocketPriorityTag tag;

		tag.SetPriority(user_priority(*frame));
		packet->AddPacketTag(tag);
	}
	network->devices.Get(frame->node)->Send(packet, to_ns3(frame->peer), frame->ether_type);
}

double radio_airtime_s(void)
{
	return network->airtime.GetSeconds();
}

int radio_signal_dbm(size_t hearer, const mac *sender)
{
	return network->drivers[hearer].signal_dbm(to_ns3(*sender));
}

bool radio_read_station(size_t sender, const mac *neighbor, radio_station *station)
{
	return network->drivers[sender].read_station(to_ns3(*neighbor), station);
}

usec_t radio_busy_time(size_t node)
{
	return network->drivers[node].busy_time().GetNanoSeconds() / 1000;
}

point radio_position(size_t node)
{
	return point_of(mobility_of(node));
}

void radio_place(size_t node, point position)
{
	network->arrivals[node].Cancel();
	mobility_of(node)->SetPosition({position.x, position.y, position.z});
}

void radio_head_for(size_t node, point destination, double speed)
{
	Vector way = Vector(destination.x, destination.y, destination.z) -
		     mobility_of(node)->GetPosition();
	double seconds = speed > 0 ? way.GetLength() / speed : 0;

	radio_place(node, radio_position(node));
	if (seconds <= 0)
		return;
	DynamicCast<ConstantVelocityMobilityModel>(mobility_of(node))
		->SetVelocity({way.x / seconds, way.y / seconds, way.z / seconds});
	network->arrivals[node] = Simulator::Schedule(Seconds(std::min(seconds, 1e8)), radio_place,
						      node, destination);
}

void radio_block(size_t sender, size_t hearer, bool blocked)
{
	network->obstacles->SetLoss(mobility_of(sender), mobility_of(hearer),
				    blocked ? blocking_db : 0, false);
}
