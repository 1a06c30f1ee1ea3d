network Bank
{
    parameters:
        int count;
    submodules:
        queue[count]: Queue;
}

module Sensor
{
    parameters:
        @signal[waitingTime](type=double);
        @statistic[waitingTime](unit=s);
}

// Has every sensor emit a value each second.
simple Poller
{
}

network Sensors
{
    parameters:
        int count;
    submodules:
        sensor[count]: Sensor;
        poller: Poller;
}
