import inet.networklayer.configurator.ipv4.Ipv4NetworkConfigurator;
import inet.node.inet.Router;
import inet.node.inet.StandardHost;

//
// A client's packets cross three routers to a server. On each of the three slow links they meet cross traffic, which
// enters at one router and leaves at the next.
//
network Routed
{
    types:
        channel Access extends ned.DatarateChannel
        {
            datarate = 1Gbps;
        }
    submodules:
        configurator: Ipv4NetworkConfigurator;
        client: StandardHost;
        server: StandardHost;
        router[3]: Router;
        cross[3]: StandardHost;
    connections:
        router[0].pppg++ <--> { datarate = 8Mbps; delay = 1ms; } <--> router[1].pppg++;
        router[1].pppg++ <--> { datarate = 16Mbps; delay = 1ms; } <--> router[2].pppg++;
        router[2].pppg++ <--> { datarate = 8Mbps; delay = 1ms; } <--> server.pppg++;
        client.pppg++ <--> Access <--> router[0].pppg++;
        for i = 0..2 {
            cross[i].pppg++ <--> Access <--> router[i].pppg++;
        }
}
