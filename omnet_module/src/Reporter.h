#ifndef LRE_REPORTER_H
#define LRE_REPORTER_H

#include <omnetpp.h>

#include "../client/Client.h"
#include "Ending.h"
#include "Options.h"

namespace lre {

/** Where a result goes in the predecessor's layout. An empty name means nowhere. */
struct TableFiles {
    std::string output, progress;
    bool printProgress = false;
};

/**
 * Takes what the engine reports to where it belongs: first to the supervisor, then to files, scalars and the terminal.
 *
 * Nothing here throws. A file that cannot be written costs no other output; takeProblem() tells of it.
 */
class Reporter
{
  public:
    explicit Reporter(const RunOptions& options) : options(options) {}

    /** Streams are added in the order of their numbers. Their scalars go to `component`, which may be nullptr. */
    void addStream(omnetpp::cComponent *component);
    void addTable(const std::string& group, const TableFiles& files);

    /** After initialization. */
    void start(long resultCount);
    /** Asks for the snapshots that the clock says are due. A run without streams has no client. */
    void requestSnapshots(Client *client, double now);
    void receiveSnapshot(const Reply& reply);

    void reportRefusal(const std::string& message) const;
    void reportEnd(const EndCause& cause) const;
    /** Hands the final results to the supervisor and writes their files. */
    void publish(const Reply& results);
    void recordScalars(const Reply& results) const;
    /** A scalar file tells only the configured limit, and not when or why its run ended. */
    void recordEnd(const EndCause& cause) const;
    void printSummary(const Reply& results) const;

    /** Why files could not be written since the last call, or "". */
    std::string takeProblem();

  private:
    const RunOptions& options;
    std::vector<int> componentIds;
    std::map<std::string, TableFiles> tables;
    std::string problem;
    double nextProgress = 0, nextSave = 0;

    void clear(const std::string& path);
    void write(const std::string& path, const std::string& text);
    void reportProgress(const std::string& fromEngine) const;
};

}  // namespace lre

#endif
