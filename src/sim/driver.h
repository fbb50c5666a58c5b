/*
 * What a Linux driver would tell of one of ns-3's radios through nl80211, and nothing more. A
 * driver only watches: it draws no random number and schedules no event. This header is C++.
 */
#ifndef SIM_DRIVER_H
#define SIM_DRIVER_H

#include <map>

#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy-listener.h>
#include <ns3/wifi-phy.h>

extern "C" {
#include "sim/radio.h"
}

/* A Driver must outlive the simulation of its device. */
class Driver final : private ns3::WifiPhyListener
{
      public:
	Driver(const ns3::Ptr<ns3::WifiNetDevice> &device, bool has_signal);

	int signal_dbm(ns3::Mac48Address neighbor) const;
	bool read_station(ns3::Mac48Address neighbor, radio_station *station) const;
	ns3::Time busy_time() const;

      private:
	std::map<ns3::Mac48Address, int> signals;
	std::map<ns3::Mac48Address, radio_station> stations;
	ns3::Time busy; /* includes what remains until `busy_until` */
	ns3::Time busy_until;

	void note_signal(ns3::Ptr<const ns3::Packet> packet, uint16_t, ns3::WifiTxVector,
			 ns3::MpduInfo, ns3::SignalNoiseDbm signal, uint16_t);
	void note_transmission(ns3::WifiConstPsduMap psdus, ns3::WifiTxVector vector, double);
	void note_acknowledgement(ns3::Ptr<const ns3::WifiMpdu> frame);
	void note_drop(ns3::WifiMacDropReason reason, ns3::Ptr<const ns3::WifiMpdu> frame);
	void stay_busy(const ns3::Time &duration);

	/* clang-format off */
	void NotifyRxStart(ns3::Time duration) override { stay_busy(duration); }
	void NotifyTxStart(ns3::Time duration, double) override { stay_busy(duration); }
	void NotifyCcaBusyStart(ns3::Time duration, ns3::WifiChannelListType,
				const std::vector<ns3::Time> &) override { stay_busy(duration); }
	void NotifyRxEndOk() override {}
	void NotifyRxEndError() override {}
	void NotifySwitchingStart(ns3::Time) override {}
	void NotifySleep() override {}
	void NotifyOff() override {}
	void NotifyWakeup() override {}
	void NotifyOn() override {}
	/* clang-format on */
};

#endif
