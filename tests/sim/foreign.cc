#include <ns3/aodv-helper.h>
#include <ns3/inet-socket-address.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4.h>
#include <ns3/node-list.h>
#include <ns3/simulator.h>
#include <ns3/socket.h>
#include <ns3/udp-socket-factory.h>

extern "C" {
#include "foreign.h"
}

using namespace ns3;

namespace
{

Ptr<Socket> socket_of(size_t node)
{
	return Socket::CreateSocket(NodeList::GetNode(node), UdpSocketFactory::GetTypeId());
}

void drain(void (*receive)(size_t), Ptr<Socket> socket)
{
	while (socket->Recv())
		receive(socket->GetNode()->GetId());
}

} // namespace

void foreign_start(size_t node, uint32_t address, void (*receive)(size_t))
{
	Ptr<Node> host = NodeList::GetNode(node);
	InternetStackHelper stack;

	stack.SetIpv6StackInstall(false);
	stack.SetRoutingHelper(AodvHelper());
	stack.Install(host);

	Ptr<Ipv4> ip = host->GetObject<Ipv4>();
	uint32_t interface = ip->AddInterface(host->GetDevice(0));
	Ptr<Socket> socket = socket_of(node);

	/* ns-3 hears only its subnet's broadcast address. This makes that the RFC's
	 * 255.255.255.255. */
	ip->AddAddress(interface, {Ipv4Address(address), Ipv4Mask::GetZero()});
	ip->SetUp(interface);
	socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), FOREIGN_PORT));
	socket->SetRecvCallback(MakeBoundCallback(drain, receive));
}

void foreign_send(size_t node, uint32_t destination)
{
	Simulator::ScheduleWithContext(node, Time(0), [=] {
		socket_of(node)->SendTo(Create<Packet>(32), 0,
					InetSocketAddress(Ipv4Address(destination), FOREIGN_PORT));
	});
}
