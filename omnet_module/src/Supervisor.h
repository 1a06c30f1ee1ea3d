// The line to `lre-bridge run`, or to whichever process started this one. bridge/supervisor.py lists the messages.

#ifndef LRE_SUPERVISOR_H
#define LRE_SUPERVISOR_H

#include "../client/Wire.h"

namespace lre::supervisor {

/** Whether the environment names a socket to report to. */
bool hasSocket();

/** Sends a message over the socket, if there is one. When this returns, not even a crash can lose it. */
void tell(JsonObject message);

/** Like tell(), but without a socket it prints the message as a marked line on the standard error. */
void tellOrPrint(const JsonObject& message);

/** Whether a message could not be sent, because the supervisor has ended. */
bool isGone();

}  // namespace lre::supervisor

#endif
