#include "Copier.h"

#include <cstdlib>

#if LRE_CAN_COPY

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace lre {

static const int MOST_WAITS_FOR_NAMES = 200;
static const int MILLISECONDS_A_WAIT = 10;

static bool hasForeignThread()
{
    for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task")) {
        std::string name;
        std::getline(std::ifstream(thread.path() / "comm"), name);
        if (thread.path().filename() != std::to_string(getpid()) && !name.empty() && name.compare(0, 3, "ZMQ") != 0)
            return true;
    }
    return false;
}

SharedMemory::SharedMemory(size_t size) : address(mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)), size(size)
{
    if (address == MAP_FAILED)
        throw RetrialError(std::string("there is no memory for the retrials' counts: ") + strerror(errno), false);
}

SharedMemory::~SharedMemory()
{
    munmap(address, size);
}

size_t Copier::countSockets()
{
    return OpenFiles::find().sockets.size();
}

std::string Copier::findObstacle(size_t ownSockets)
{
    if (!std::filesystem::exists("/proc/self/fd"))
        return "/proc is not mounted, so its open files cannot be found";
    if (countSockets() > ownSockets)
        return "it has a socket open, and the program at the other end cannot be copied along";
    // ZeroMQ's threads name themselves when they first run, and on a busy machine that may not have happened yet.
    for (int waits = 0; hasForeignThread(); waits++) {
        if (waits == MOST_WAITS_FOR_NAMES)
            return "it runs a thread of its own, which a copy of the process would lack";
        poll(nullptr, 0, MILLISECONDS_A_WAIT);
    }
    std::ifstream mappings("/proc/self/maps");
    for (std::string line; std::getline(mappings, line);) {
        size_t path = line.find('/');
        if (line.find(" rw-s ") != std::string::npos && path != std::string::npos && line.compare(path, 9, "/dev/zero") != 0)
            return "it has mapped " + line.substr(path) + " into memory for writing, so a retrial would change that file";
    }
    return "";
}

bool Copier::copy()
{
    if (!inRetrial || hasOpenedFile())
        files = OpenFiles::find();
    std::vector<off_t> positions;
    for (int descriptor : files.regular)
        positions.push_back(lseek(descriptor, 0, SEEK_CUR));

    // All retrials hold the writing end of this pipe, so it closes when the last has gone.
    int lifeline[2] = {-1, -1};
    pid_t parent = getpid(), child = inRetrial || pipe2(lifeline, O_CLOEXEC) == 0 ? fork() : -1;
    if (child == 0) {
        becomeRetrial(parent);
        return true;
    }
    std::string failure = child < 0 ? std::string("the process could not be copied: ") + strerror(errno) : "";
    if (inRetrial && child < 0)
        failRetrial(failure);
    bool wasKilled = false;
    if (!inRetrial) {
        close(lifeline[1]);
        wasKilled = child > 0 && !watch(child, lifeline[0]);
        close(lifeline[0]);
    }
    if (child < 0)
        throw RetrialError(failure, false);
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {}

    for (size_t i = 0; i < positions.size(); i++)
        lseek(files.regular[i], positions[i], SEEK_SET);
    if (!wasKilled)
        check(status);
    words->returned = false;
    words->errorOutput[0] = 0;
    return false;
}

void Copier::becomeRetrial(int parent)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(1);
    if (inRetrial)
        return;
    inRetrial = true;
    // Ctrl-C reaches the whole process group, and only the main trial may act on it.
    for (int number : {SIGINT, SIGTERM, SIGHUP})
        signal(number, SIG_IGN);
    static Copier *current;
    current = this;
    atexit([] { current->failRetrial("a retrial called exit()"); });  // runs before the handlers of the main trial
    confine(files, words);
}

bool Copier::watch(int child, int lifeline)
{
    bool wanted = true;
    for (pollfd request = {lifeline, POLLIN, 0}; poll(&request, 1, static_cast<int>(1000 * WATCH_SECONDS)) <= 0;)
        if (wanted && !(wanted = whileWaiting()))
            kill(child, SIGKILL);
    return wanted;
}

void Copier::check(int status)
{
    if (words->returned && !words->failure[0])
        return;
    std::string message = words->failure;
    bool isRefusal = words->isRefusal;
    if (message.empty() && WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS) {  // it had blocked the signal, as system() does
        message = "it starts a thread or another program, which cannot be copied along";
        isRefusal = true;
    }
    else if (message.empty()) {
        message = WIFSIGNALED(status) ? std::string("a retrial crashed: ") + strsignal(WTERMSIG(status))
                                      : "a retrial ended with exit status " + std::to_string(WEXITSTATUS(status));
        if (words->errorOutput[0])
            message += std::string(". Its last output: ") + words->errorOutput;
    }
    if (inRetrial)
        failRetrial(message, isRefusal);
    throw RetrialError(message, isRefusal);
}

void Copier::endRetrial()
{
    words->returned = true;
    _exit(0);
}

void Copier::failRetrial(const std::string& message, bool isRefusal)
{
    lre::failRetrial(words, message.c_str(), isRefusal);
}

}  // namespace lre

#else

namespace lre {

SharedMemory::SharedMemory(size_t size) : address(calloc(size, 1)), size(size) {}
SharedMemory::~SharedMemory() { free(size ? address : nullptr); }

std::string Copier::findObstacle(size_t)
{
    return "that needs Linux on x86-64 or ARM64, for fork() and for keeping the copies from writing files";
}

size_t Copier::countSockets() { return 0; }
bool Copier::copy() { throw RetrialError(findObstacle(0), true); }
void Copier::endRetrial() { abort(); }
void Copier::failRetrial(const std::string&, bool) { abort(); }

}  // namespace lre

#endif
