#include "StudyRun.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "Supervisor.h"

using namespace omnetpp;

namespace lre::study {

static bool wasCopied = false;

static void flushOutput()
{
    std::cout.flush();
    fflush(nullptr);
}

bool canBeCopied()
{
    std::error_code error;
    std::filesystem::directory_iterator threads("/proc/self/task", error);
    return !error && std::distance(threads, {}) == 1;
}

void continueInCopy()
{
    flushOutput();
    pid_t copy = fork();
    if (copy < 0)
        throw cRuntimeError("Cannot copy the process: %s", strerror(errno));
    if (copy == 0) {
        wasCopied = true;
        return;
    }
    int status = 0;
    while (waitpid(copy, &status, 0) < 0 && errno == EINTR) {
    }
    JsonObject end;
    end.integer("pid", copy).integer("status", WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status));
    supervisor::tell(JsonObject().raw("copy_ended", end.str()));
    if (supervisor::isGone())
        std::_Exit(0);
    throw cRuntimeError("This run was carried out by a copy of the process");
}

void endCopy(int status)
{
    if (!wasCopied)
        return;
    // The model's static objects may still have files to close, so they are destroyed as at any other end.
    std::exit(status);
}

void beginFiles(const RunOptions& options)
{
    std::filesystem::path folder = std::filesystem::absolute(options.scalarFile).parent_path();
    flushOutput();
    int log = open((folder / "run.log").c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (log >= 0) {
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        close(log);
    }
    if (notesOpenedFiles()) {
        std::ofstream(folder / "opened").close();
        setenv("LRE_OPENED_FILES", (folder / "opened").c_str(), 1);
    }
}

void spareOtherFiles(const RunOptions& options)
{
    if (!notesOpenedFiles())
        return;
    std::error_code ignored;  // OMNeT++ reports a folder that cannot be made
    std::filesystem::path folder = std::filesystem::absolute(options.scalarFile).parent_path();
    std::filesystem::create_directories(folder, ignored);
    setenv("LRE_RUN_FOLDER", folder.c_str(), 1);
}

bool notesOpenedFiles()
{
    return dlsym(RTLD_DEFAULT, "lreNotesOpenedFiles") != nullptr;
}

}  // namespace lre::study
