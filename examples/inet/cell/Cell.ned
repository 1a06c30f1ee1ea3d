import inet.networklayer.configurator.ipv4.Ipv4NetworkConfigurator;
import inet.node.inet.AdhocHost;
import inet.physicallayer.wireless.ieee80211.packetlevel.Ieee80211ScalarRadioMedium;

//
// Stations that all hear each other send to a gateway over IEEE 802.11, and contend for the one channel.
//
network Cell
{
    parameters:
        int stations = default(3);
    submodules:
        configurator: Ipv4NetworkConfigurator;
        radioMedium: Ieee80211ScalarRadioMedium;
        gateway: AdhocHost;
        station[stations]: AdhocHost;
}
