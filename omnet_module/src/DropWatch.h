#ifndef LRE_DROPWATCH_H
#define LRE_DROPWATCH_H

#include <omnetpp.h>

#include <map>

#include "RecorderAttacher.h"
#include "ValueRecorder.h"

namespace lre {

/** Counts what looks like dropped packets, so that no answer passes them over just because nobody has named them. */
class DropWatch
{
  public:
    /** By the path of a module, and then by the name of its statistic. */
    using Counts = std::map<std::string, std::map<std::string, int64_t>>;

    DropWatch();
    /** Once the network is built. */
    void start() { attacher.start(); }
    void attachToBuiltModules() { attacher.attachToBuiltModules(); }

    /** Of the present run. */
    static inline Counts counts;

  private:
    RecorderAttacher attacher;
};

/** The recording mode `lreDrop`. */
class DropRecorder : public ValueRecorder
{
  protected:
    void hear(bool isZero) override;

  private:
    int64_t *count = nullptr;
};

}  // namespace lre

#endif
