import inet.networks.base.TsnNetworkBase;
import inet.node.ethernet.Eth100M;
import inet.node.tsn.TsnDevice;
import inet.node.tsn.TsnSwitch;

//
// A sensor's alarms and a camera's video share the link from a switch to a controller. The switch's time-aware
// shaper (IEEE 802.1Qbv) keeps a short window of every cycle for the alarms.
//
network ControlLoop extends TsnNetworkBase
{
    submodules:
        sensor: TsnDevice;
        camera: TsnDevice;
        switch: TsnSwitch;
        controller: TsnDevice;
    connections:
        controller.ethg++ <--> Eth100M <--> switch.ethg++;
        sensor.ethg++ <--> Eth100M <--> switch.ethg++;
        camera.ethg++ <--> Eth100M <--> switch.ethg++;
}
