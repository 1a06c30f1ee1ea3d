import inet.networklayer.configurator.ipv4.Ipv4NetworkConfigurator;
import inet.node.inet.StandardHost;

//
// A client sends UDP packets to a server over one slow link. With Poisson arrivals and packets of one size, the
// client's interface is an M/D/1 queue, for which delay and loss are known exactly.
//
network Bottleneck
{
    submodules:
        configurator: Ipv4NetworkConfigurator;
        client: StandardHost;
        server: StandardHost;
    connections:
        client.pppg++ <--> { datarate = 8Mbps; } <--> server.pppg++;
}
