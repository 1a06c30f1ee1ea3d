#include "EngineProcess.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <thread>

#include "Wire.h"

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#else
extern char **environ;
#endif

namespace lre {

// Python would otherwise import a model's own queue.py or random.py from the working directory.
static const char *const ENGINE_PROGRAM =
    "import sys; sys.path[:] = filter(None, sys.path); from lre_bridge.bridge.private import main; main()";
static const std::string ANNOUNCEMENT = "lre-bridge engine listening on ";
static const size_t OUTPUT_KEPT = 1200;

static EngineError cannotStart(const std::string& python, const std::string& cause)
{
    return EngineError("Cannot start a private engine with " + python + " (" + cause +
                       "). Run 'lre-bridge build' again, or set LRE_PYTHON to a Python that has lre-bridge");
}

EngineProcess::EngineProcess(const std::string& python) : python(python)
{
    spawn();
}

EngineProcess::~EngineProcess()
{
    close(lifeline);
    for (int i = 0; i < 1000 && update(); i++)
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    kill();
    update();
    close(outputPipe);
    if (endpoint.rfind("ipc://", 0) == 0) {  // a killed engine leaves these behind
        std::filesystem::path socket = endpoint.substr(6);
        std::error_code ignored;
        std::filesystem::remove(socket, ignored);
        std::filesystem::remove(socket.parent_path(), ignored);
    }
}

bool EngineProcess::update()
{
    if (ending.empty())
        checkExit();
    output += readOutput();
    size_t start = endpoint.empty() ? output.find(ANNOUNCEMENT) : std::string::npos;
    size_t end = output.find('\n', start);
    if (end != std::string::npos) {
        start += ANNOUNCEMENT.size();
        endpoint = output.substr(start, end - start);
    }
    if (output.size() > OUTPUT_KEPT)
        output.erase(0, output.size() - OUTPUT_KEPT);
    return ending.empty();
}

void EngineProcess::spawn()
{
    int input[2] = {-1, -1}, printed[2] = {-1, -1};
    int error = pipe(input) != 0 || pipe(printed) != 0 ? errno : 0;
    pid_t child = 0;
    if (error == 0) {
        for (int end : {input[0], input[1], printed[0], printed[1]})
            fcntl(end, F_SETFD, FD_CLOEXEC);
        fcntl(printed[0], F_SETFL, O_NONBLOCK);
        posix_spawn_file_actions_t files;
        posix_spawn_file_actions_init(&files);
        posix_spawn_file_actions_adddup2(&files, input[0], STDIN_FILENO);
        posix_spawn_file_actions_adddup2(&files, printed[1], STDOUT_FILENO);
        posix_spawn_file_actions_adddup2(&files, printed[1], STDERR_FILENO);
        // In a process group of its own, Ctrl-C leaves it alive to hand over the partial result.
        posix_spawnattr_t attributes;
        posix_spawnattr_init(&attributes);
        posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
        const char *arguments[] = {python.c_str(), "-c", ENGINE_PROGRAM, nullptr};
        error = posix_spawnp(&child, arguments[0], &files, &attributes, const_cast<char **>(arguments), environ);
        posix_spawnattr_destroy(&attributes);
        posix_spawn_file_actions_destroy(&files);
    }
    close(input[0]);
    close(printed[1]);
    if (error != 0) {
        close(input[1]);
        close(printed[0]);
        throw cannotStart(python, strerror(error));
    }
    process = child;
    lifeline = input[1];
    outputPipe = printed[0];
}

std::string EngineProcess::readOutput()
{
    std::string text;
    char chunk[4096];
    for (ssize_t size; text.size() < (1 << 16) && (size = read(outputPipe, chunk, sizeof chunk)) > 0;)
        text.append(chunk, size);
    return text;
}

void EngineProcess::checkExit()
{
    int status = 0;
    pid_t found = waitpid(process, &status, WNOHANG);
    if (found < 0 && errno == ECHILD)  // the model reaps children itself
        ending = "it exited";
    else if (found > 0 && WIFSIGNALED(status))
        ending = "it was killed by signal " + std::to_string(WTERMSIG(status));
    else if (found > 0)
        ending = "it exited with status " + std::to_string(WEXITSTATUS(status));
}

void EngineProcess::kill()
{
    if (!ending.empty())
        return;
    ::kill(process, SIGKILL);
    while (waitpid(process, nullptr, 0) < 0 && errno == EINTR) {
    }
    ending = "it was given up";
}

}  // namespace lre
