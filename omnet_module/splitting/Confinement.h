// Keeps a copied process from changing anything outside itself. Linux only.

#ifndef LRE_CONFINEMENT_H
#define LRE_CONFINEMENT_H

#include <string>
#include <vector>

#if defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))
#define LRE_CAN_COPY 1
#else
#define LRE_CAN_COPY 0
#endif

namespace lre {

/** What a retrial leaves for the main trial to report. It lies in shared memory. */
struct LastWords {
    char failure[2000];
    char errorOutput[1000];  // the end of what the present retrial wrote to stderr
    bool isRefusal;
    bool returned;  // the latest retrial came to its proper end
};

/** The descriptors that this process has open. */
struct OpenFiles {
    std::vector<int> regular;  // a copy shares its position in these with its parent
    std::vector<int> pipes, sockets;

    static OpenFiles find();
};

/**
 * From now on, this process and its copies seem to write, create and delete files, but do not. An attempt to talk to
 * another program ends the process, with the reason in `words`.
 */
void confine(const OpenFiles& files, LastWords *words);

/** Whether a confined process has opened a file since the last call. */
bool hasOpenedFile();

/** Ends a retrial with that message. The first message is kept. */
[[noreturn]] void failRetrial(LastWords *words, const char *message, bool isRefusal = false);

}  // namespace lre

#endif
