#ifndef LRE_VALUERECORDER_H
#define LRE_VALUERECORDER_H

#include <omnetpp.h>

#include "Names.h"

namespace lre {

/** Hears a statistic of any type, and cares only whether a value is 0 or false. */
class ValueRecorder : public omnetpp::cResultRecorder
{
  protected:
    virtual void hear(bool isZero) = 0;

    using Filter = omnetpp::cResultFilter *;
    using Time = omnetpp::simtime_t_cref;
    using Details = omnetpp::cObject *;
    using cResultRecorder::receiveSignal;
    void receiveSignal(Filter, Time, bool value, Details) override { hear(!value); }
    void receiveSignal(Filter, Time, Signed value, Details) override { hear(value == 0); }
    void receiveSignal(Filter, Time, Unsigned value, Details) override { hear(value == 0); }
    void receiveSignal(Filter, Time, double value, Details) override { hear(value == 0); }
    void receiveSignal(Filter, Time, const omnetpp::SimTime& value, Details) override { hear(value.isZero()); }
    void receiveSignal(Filter, Time, const char *, Details) override { hear(false); }
    void receiveSignal(Filter, Time, omnetpp::cObject *, Details) override { hear(false); }
};

}  // namespace lre

#endif
