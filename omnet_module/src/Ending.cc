#include "Ending.h"

#include <omnetpp.h>

#include <csignal>

#include "../client/Connection.h"
#include "Options.h"

using namespace omnetpp;

namespace lre {

using SignalHandler = void (*)(int);

static volatile std::sig_atomic_t signalReceived = 0;
static SignalHandler originalHandlers[2];

static SignalHandler& originalHandler(int number)
{
    return originalHandlers[number != SIGINT];
}

static void noteSignal(int number)
{
    signalReceived = number;
    originalHandler(number)(number == SIGINT ? SIGINT : SIGTERM);
}

/** Cmdenv dies of SIGHUP, which comes when a terminal closes. This lets it end the run as for SIGTERM, unless `nohup` is in force. */
static void replaceHangupHandler(SignalHandler expected, SignalHandler replacement)
{
    struct sigaction present;
    if (sigaction(SIGHUP, nullptr, &present) == 0 && present.sa_handler == expected)
        std::signal(SIGHUP, replacement);
}

static void blockSignals(bool block)
{
    sigset_t numbers;
    sigemptyset(&numbers);
    for (int number : {SIGINT, SIGTERM, SIGHUP})
        sigaddset(&numbers, number);
    pthread_sigmask(block ? SIG_BLOCK : SIG_UNBLOCK, &numbers, nullptr);
}

SignalHold::SignalHold()
{
    blockSignals(true);
}

SignalHold::~SignalHold()
{
    blockSignals(false);
}

Ending::Ending() : startSeconds(secondsNow()), startClock(std::clock())
{
    signalReceived = 0;
}

Ending::~Ending()
{
    if (!watching)
        return;
    replaceHangupHandler(noteSignal, SIG_DFL);
    for (int number : {SIGINT, SIGTERM}) {
        SignalHandler present = std::signal(number, SIG_DFL);
        std::signal(number, present == noteSignal ? originalHandler(number) : present);
    }
}

bool Ending::wasSignalled()
{
    return signalReceived != 0;
}

void Ending::holdSignals()
{
    seesEverySignal = !watching && !getEnvir()->isGUI();
    if (seesEverySignal)
        hold.emplace();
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
        else if (present != noteSignal) {
            originalHandler(number) = present;
            if (number == SIGTERM)
                replaceHangupHandler(SIG_DFL, noteSignal);
        }
    }
    hold.reset();
}

EndCause Ending::describe(bool outOfEvents) const
{
    auto reached = [](const char *name) {
        return EndCause{name, std::string("it reached ") + name + " = " + getEnvir()->getConfig()->getConfigValue(name)};
    };
    if (signalReceived == SIGINT)
        return {"signal", "it was interrupted (SIGINT)"};
    if (signalReceived)
        return {"signal", signalReceived == SIGTERM ? "it was told to end (SIGTERM)" : "its terminal was closed (SIGHUP)"};
    double limit = readLimit("sim-time-limit");
    if (limit >= 0 && simTime() >= SimTime(limit))
        return reached("sim-time-limit");
    if (outOfEvents)
        return {"no-events", "the model had no more events"};
    if (static_cast<double>(std::clock() - startClock) / CLOCKS_PER_SEC >= readLimit("cpu-time-limit"))
        return reached("cpu-time-limit");
    if (secondsNow() - startSeconds >= readLimit("real-time-limit"))
        return reached("real-time-limit");
    if (getEnvir()->isGUI())
        return {"unknown", "the model or the user ended it"};
    if (seesEverySignal)
        return {"model", "the model ended it"};
    return {"unknown", "it was interrupted, or the model ended it"};
}

EndCause Ending::describeCurrentException()
{
    try {
        if (std::current_exception())
            throw;
    }
    catch (const std::exception& error) {
        return {"error", std::string("of an error (") + error.what() + ")"};
    }
    catch (...) {
    }
    return {"error", "of an error"};
}

}  // namespace lre
