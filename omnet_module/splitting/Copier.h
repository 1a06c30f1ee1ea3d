#ifndef LRE_COPIER_H
#define LRE_COPIER_H

#include <functional>
#include <stdexcept>
#include <string>

#include "Confinement.h"

namespace lre {

/** A retrial crashed or hung, or the process cannot be copied. */
struct RetrialError : std::runtime_error {
    RetrialError(const std::string& message, bool isRefusal) : std::runtime_error(message), isRefusal(isRefusal) {}
    bool isRefusal;
};

/** Zeroed memory that a process shares with its copies. */
class SharedMemory
{
  public:
    explicit SharedMemory(size_t size);
    SharedMemory(const SharedMemory&) = delete;
    ~SharedMemory();
    void *get() const { return address; }

  private:
    void *address;
    size_t size;
};

/**
 * Copies the process with fork(). A parent waits for its copy, so only one process runs at a time, and no more are
 * alive than there are stages. A copy dies with its parent.
 */
class Copier
{
  public:
    static constexpr double WATCH_SECONDS = 0.1;

    /** Called by the main trial every WATCH_SECONDS while it waits. False kills the retrials. */
    std::function<bool()> whileWaiting;

    /** Why this process cannot be copied, or nothing. It may have `ownSockets` that no retrial uses. */
    static std::string findObstacle(size_t ownSockets);
    static size_t countSockets();

    /** True in the copy. In the caller it gives false once the copy has ended. Only the main trial gets a RetrialError. */
    bool copy();
    bool isRetrial() const { return inRetrial; }
    [[noreturn]] void endRetrial();
    [[noreturn]] void failRetrial(const std::string& message, bool isRefusal = false);

  private:
    SharedMemory memory{sizeof(LastWords)};
    LastWords *const words = static_cast<LastWords *>(memory.get());
    OpenFiles files;
    bool inRetrial = false;

    void becomeRetrial(int parent);
    bool watch(int child, int lifeline);
    void check(int status);
};

}  // namespace lre

#endif
