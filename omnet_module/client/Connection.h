#ifndef LRE_CONNECTION_H
#define LRE_CONNECTION_H

#include <chrono>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "EngineProcess.h"
#include "Wire.h"

namespace lre {

inline double secondsNow()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

struct ConnectionOptions {
    std::shared_ptr<EngineProcess> engine;  ///< a private engine, or else
    std::string endpoint;                   ///< where another one listens
    double timeout = 30;                    ///< seconds without a sign of life
    std::string engineKeyFile;              ///< for CURVE: the engine's public key, and
    std::string clientKeyFile;              ///< this client's secret key
};

/** A socket to an engine, which throws EngineError when the engine gives no sign of life. */
class Connection
{
  public:
    explicit Connection(const ConnectionOptions& options);

    /** Sends a request and returns its sequence number. The columns are not copied: keep them until it is answered. */
    uint64_t send(Kind kind, const std::string& json, std::initializer_list<std::string_view> columns = {});
    /** The next reply. */
    Reply receive();
    /** The next reply if there is one. Blocks only while the engine seems to be gone. */
    std::optional<Reply> poll();

  private:
    ConnectionOptions options;
    std::unique_ptr<void, void (*)(void *)> context, socket;
    uint64_t sequence = 0;
    double silence = 0;
    double lastLook = secondsNow();
    double lastPing = secondsNow();

    void useCurve();
    void connect();
    void sendHeader(Kind kind, uint64_t number, bool more);
    void sendFrame(std::string_view frame, bool more, bool inPlace = false);
    std::optional<Reply> take(int milliseconds);
    void checkLife();
    [[noreturn]] void fail(const std::string& problem);
};

}  // namespace lre

#endif
