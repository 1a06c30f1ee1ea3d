import inet.networklayer.configurator.ipv4.Ipv4NetworkConfigurator;
import inet.node.inet.AdhocHost;
import inet.physicallayer.wireless.ieee80211.packetlevel.Ieee80211ScalarRadioMedium;

//
// Sensors report to a gateway over IEEE 802.11. Each run places them anew, so some runs have sensors that cannot
// hear each other, and whose frames collide at the gateway.
//
network Gathering
{
    parameters:
        int sensors = default(4);
    submodules:
        configurator: Ipv4NetworkConfigurator;
        radioMedium: Ieee80211ScalarRadioMedium;
        gateway: AdhocHost;
        sensor[sensors]: AdhocHost;
}
