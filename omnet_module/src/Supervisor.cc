#include "Supervisor.h"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <iostream>

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "Options.h"

namespace lre::supervisor {

static bool gone = false;

bool isGone()
{
    return gone;
}

void tellOrPrint(const JsonObject& message)
{
    if (hasSocket())
        return tell(message);
    std::cout.flush();
    std::cerr << "@lre-bridge " + message.str() + "\n" << std::flush;
}

bool hasSocket()
{
    return readEnvironment("supervisor") != nullptr;
}

/** The connection is never closed, so that the supervisor can tell from its end that this process is over. */
static int openConnection()
{
    sockaddr_un address = {};
    address.sun_family = AF_UNIX;
    strncpy(address.sun_path, readEnvironment("supervisor"), sizeof address.sun_path - 1);
    int connection = socket(AF_UNIX, SOCK_STREAM, 0);
    fcntl(connection, F_SETFD, FD_CLOEXEC);
    while (connect(connection, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0 && errno == EINTR) {
    }
    return connection;
}

void tell(JsonObject message)
{
    if (!hasSocket() || gone)
        return;
    static const int connection = openConnection();
    std::string line = message.integer("pid", getpid()).str();
    std::replace(line.begin(), line.end(), '\n', ' ');
    line += '\n';
    for (size_t sent = 0; sent < line.size() && !gone;) {
        ssize_t count = send(connection, line.data() + sent, line.size() - sent, MSG_NOSIGNAL);
        gone = count < 0 && errno != EINTR;
        sent += std::max<ssize_t>(count, 0);
    }
}

}  // namespace lre::supervisor
