#include "Ending.h"

#include <omnetpp.h>

#include <csignal>
#include <utility>

#include "../client/Connection.h"

using namespace omnetpp;

namespace lre {

using SignalHandler = void (*)(int);

static volatile std::sig_atomic_t signalReceived = 0;
static SignalHandler originalHandlers[2];

static SignalHandler& originalHandler(int number)
{
    return originalHandlers[number == SIGTERM];
}

static void noteSignal(int number)
{
    signalReceived = number;
    originalHandler(number)(number);
}

static void blockSignals([[maybe_unused]] bool block)
{
#ifndef _WIN32
    sigset_t numbers;
    sigemptyset(&numbers);
    sigaddset(&numbers, SIGINT);
    sigaddset(&numbers, SIGTERM);
    pthread_sigmask(block ? SIG_BLOCK : SIG_UNBLOCK, &numbers, nullptr);
#endif
}

Ending::Ending() : startSeconds(secondsNow()), startClock(std::clock())
{
    signalReceived = 0;
}

Ending::~Ending()
{
    releaseSignals();
    if (!watching)
        return;
    for (int number : {SIGINT, SIGTERM}) {
        SignalHandler present = std::signal(number, SIG_DFL);
        std::signal(number, present == noteSignal ? originalHandler(number) : present);
    }
}

void Ending::holdSignals()
{
    seesEverySignal = holding = !watching && !getEnvir()->isGUI();
    if (holding)
        blockSignals(true);
}

void Ending::releaseSignals()
{
    if (std::exchange(holding, false))
        blockSignals(false);
}

void Ending::watchSignals()
{
    if (watching || getEnvir()->isGUI())
        return;
    watching = true;
    for (int number : {SIGINT, SIGTERM}) {
        originalHandler(number) = [](int) {};
        SignalHandler present = std::signal(number, noteSignal);
        if (present == SIG_DFL || present == SIG_IGN)
            std::signal(number, present);
        else if (present != noteSignal)
            originalHandler(number) = present;
    }
    releaseSignals();
}

static double readLimit(const char *name)
{
    cConfigOption *option = cConfigOption::find(name);
    return option ? getEnvir()->getConfig()->getAsDouble(option, -1) : -1;
}

std::string Ending::describe(bool outOfEvents) const
{
    auto reached = [](const char *name) {
        return std::string("it reached ") + name + " = " + getEnvir()->getConfig()->getConfigValue(name);
    };
    if (signalReceived)
        return signalReceived == SIGINT ? "it was interrupted (SIGINT)" : "it was told to end (SIGTERM)";
    double limit = readLimit("sim-time-limit");
    if (limit >= 0 && simTime() >= SimTime(limit))
        return reached("sim-time-limit");
    if (outOfEvents)
        return "the model had no more events";
    limit = readLimit("cpu-time-limit");
    if (limit >= 0 && static_cast<double>(std::clock() - startClock) / CLOCKS_PER_SEC >= limit)
        return reached("cpu-time-limit");
    limit = readLimit("real-time-limit");
    if (limit >= 0 && secondsNow() - startSeconds >= limit)
        return reached("real-time-limit");
    if (getEnvir()->isGUI())
        return "the model or the user ended it";
    return seesEverySignal ? "the model ended it" : "it was interrupted, or the model ended it";
}

std::string Ending::describeCurrentException()
{
    try {
        if (std::current_exception())
            throw;
    }
    catch (const std::exception& error) {
        return std::string("of an error (") + error.what() + ")";
    }
    catch (...) {
    }
    return "of an error";
}

}  // namespace lre
