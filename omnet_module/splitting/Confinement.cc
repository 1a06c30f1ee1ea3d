#include "Confinement.h"

#if LRE_CAN_COPY

#include <dirent.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

namespace lre {

// The filter lets a call pass that has this in its sixth argument, so that the handler can open files itself.
static const uint32_t OWN_CALL = 0x4c524542;

static const int PRETENDED_CALLS[] = {
    SYS_unlinkat, SYS_renameat, SYS_renameat2, SYS_mkdirat, SYS_mknodat, SYS_linkat, SYS_symlinkat, SYS_truncate, SYS_ftruncate,
    SYS_fallocate, SYS_fsync, SYS_fdatasync, SYS_flock, SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat, SYS_utimensat,
#ifdef __x86_64__
    SYS_unlink, SYS_rename, SYS_mkdir, SYS_rmdir, SYS_mknod, SYS_link, SYS_symlink, SYS_chmod, SYS_chown, SYS_lchown,
#endif
};
// The C library falls back on the older calls that the filter knows.
static const int MISSING_CALLS[] = {SYS_sendfile, SYS_splice, SYS_copy_file_range, SYS_io_submit, 425 /* io_uring_setup */,
                                    435 /* clone3 */, 437 /* openat2 */};
static const int HANDLED_CALLS[] = {
    SYS_write, SYS_pwrite64, SYS_writev, SYS_pwritev, SYS_pwritev2, SYS_openat, SYS_socket, SYS_connect, SYS_accept, SYS_accept4,
    SYS_sendto, SYS_sendmsg, SYS_sendmmsg, SYS_recvfrom, SYS_recvmsg, SYS_recvmmsg, SYS_shutdown, SYS_execve, SYS_execveat,
#ifdef __x86_64__
    SYS_open, SYS_creat, SYS_vfork,
#endif
};

static LastWords *confinedWords;
static std::vector<int> channels;  // pipes and sockets
static volatile sig_atomic_t openedFile;

OpenFiles OpenFiles::find()
{
    OpenFiles files;
    DIR *folder = opendir("/proc/self/fd");
    while (dirent *entry = folder ? readdir(folder) : nullptr) {
        int descriptor = atoi(entry->d_name);
        struct stat status;
        if (entry->d_name[0] == '.' || descriptor == STDOUT_FILENO || descriptor == STDERR_FILENO || fstat(descriptor, &status) != 0)
            continue;
        if (S_ISREG(status.st_mode))
            files.regular.push_back(descriptor);
        else if (S_ISSOCK(status.st_mode) && descriptor != STDIN_FILENO)
            files.sockets.push_back(descriptor);
        else if (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode))
            files.pipes.push_back(descriptor);
    }
    if (folder)
        closedir(folder);
    openedFile = false;
    return files;
}

bool hasOpenedFile()
{
    return openedFile;
}

void failRetrial(LastWords *words, const char *message, bool isRefusal)
{
    if (!words->failure[0]) {
        snprintf(words->failure, sizeof words->failure, "%s", message);
        words->isRefusal = isRefusal;
    }
    _exit(1);
}

[[noreturn]] static void refuseContact()
{
    failRetrial(confinedWords, "it starts or talks to another program, which cannot be copied along", true);
}

static long pretendToWrite(long descriptor, const void *bytes, size_t length)
{
    if (std::count(channels.begin(), channels.end(), descriptor))
        refuseContact();
    if (descriptor == STDERR_FILENO) {
        char *kept = confinedWords->errorOutput;
        size_t room = sizeof confinedWords->errorOutput - 1, added = std::min(length, room);
        size_t present = strlen(kept), staying = std::min(present, room - added);
        memmove(kept, kept + present - staying, staying);
        memcpy(kept + staying, static_cast<const char *>(bytes) + length - added, added);
        kept[staying + added] = 0;
    }
    return length;
}

/** A file that is to be written is /dev/null. One that is to be read and written can still be read. */
static long openWithoutWriting(long folder, long path, long flags)
{
    openedFile = true;
    long descriptor = -1;
    bool readsOnly = (flags & O_ACCMODE) == O_RDONLY && !(flags & (O_CREAT | O_TRUNC));
    if (readsOnly || ((flags & O_ACCMODE) != O_WRONLY && !(flags & (O_TRUNC | O_EXCL)) && (flags & O_TMPFILE) != O_TMPFILE))
        descriptor = syscall(SYS_openat, folder, path, flags & ~(O_ACCMODE | O_CREAT), 0L, 0L, static_cast<long>(OWN_CALL));
    if (descriptor < 0 && !readsOnly)
        descriptor = syscall(SYS_openat, static_cast<long>(AT_FDCWD), "/dev/null", static_cast<long>(O_RDWR), 0L, 0L, static_cast<long>(OWN_CALL));
    return descriptor < 0 ? -errno : descriptor;
}

static long emulate(int call, long first, long second, long third)
{
    long length = 0;
    switch (call) {
        case SYS_write:
        case SYS_pwrite64:
            return pretendToWrite(first, reinterpret_cast<const void *>(second), third);
        case SYS_writev:
        case SYS_pwritev:
        case SYS_pwritev2:
            for (const iovec *part = reinterpret_cast<const iovec *>(second); third-- > 0; part++)
                length += pretendToWrite(first, part->iov_base, part->iov_len);
            return length;
        case SYS_openat:
            return openWithoutWriting(first, second, third);
#ifdef __x86_64__
        case SYS_open:
            return openWithoutWriting(AT_FDCWD, first, second);
        case SYS_creat:
            return openWithoutWriting(AT_FDCWD, first, O_WRONLY);
#endif
        default:
            refuseContact();
    }
}

static void handleCall(int, siginfo_t *info, void *context)
{
    int savedError = errno;
#ifdef __x86_64__
    auto& registers = static_cast<ucontext_t *>(context)->uc_mcontext.gregs;
    registers[REG_RAX] = emulate(info->si_syscall, registers[REG_RDI], registers[REG_RSI], registers[REG_RDX]);
#else
    auto& registers = static_cast<ucontext_t *>(context)->uc_mcontext.regs;
    registers[0] = emulate(info->si_syscall, registers[0], registers[1], registers[2]);
#endif
    errno = savedError;
}

static std::vector<sock_filter> writeFilter()
{
    std::vector<sock_filter> filter;
    auto load = [&](size_t offset) { filter.push_back(BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<uint32_t>(offset))); };
    auto loadArgument = [&](int index) { load(offsetof(seccomp_data, args) + 8 * index); };
    auto answerIf = [&](uint16_t test, uint32_t value, uint32_t answer) {
        filter.push_back(BPF_JUMP(static_cast<uint16_t>(BPF_JMP | test | BPF_K), value, 0, 1));
        filter.push_back(BPF_STMT(BPF_RET | BPF_K, answer));
    };
    // For one call, tests an argument against each value. If none fits, the call is answered with `otherwise`.
    auto byArgument = [&](uint32_t call, int index, uint16_t test, const std::vector<int>& values, uint32_t answer, uint32_t otherwise) {
        filter.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 1, 0));
        filter.push_back(BPF_STMT(BPF_JMP | BPF_JA, static_cast<uint32_t>(2 * values.size() + 2)));
        loadArgument(index);
        for (int value : values)
            answerIf(test, value, answer);
        filter.push_back(BPF_STMT(BPF_RET | BPF_K, otherwise));
    };
    const uint32_t succeed = SECCOMP_RET_ERRNO;  // with the error number 0
    load(offsetof(seccomp_data, nr));
    byArgument(SYS_read, 0, BPF_JEQ, channels, SECCOMP_RET_TRAP, SECCOMP_RET_ALLOW);
    byArgument(SYS_readv, 0, BPF_JEQ, channels, SECCOMP_RET_TRAP, SECCOMP_RET_ALLOW);
    byArgument(SYS_clone, 0, BPF_JSET, {CLONE_VM}, SECCOMP_RET_TRAP, SECCOMP_RET_ALLOW);
    byArgument(SYS_fcntl, 1, BPF_JEQ, {F_SETLK, F_SETLKW, F_OFD_SETLK, F_OFD_SETLKW}, succeed, SECCOMP_RET_ALLOW);
    byArgument(SYS_openat, 5, BPF_JEQ, {static_cast<int>(OWN_CALL)}, SECCOMP_RET_ALLOW, SECCOMP_RET_TRAP);
    for (int call : PRETENDED_CALLS)
        answerIf(BPF_JEQ, call, succeed);
    for (int call : MISSING_CALLS)
        answerIf(BPF_JEQ, call, SECCOMP_RET_ERRNO | ENOSYS);
    for (int call : HANDLED_CALLS)
        answerIf(BPF_JEQ, call, SECCOMP_RET_TRAP);
    filter.push_back(BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW));
    return filter;
}

void confine(const OpenFiles& files, LastWords *words)
{
    confinedWords = words;
    channels = files.pipes;
    channels.insert(channels.end(), files.sockets.begin(), files.sockets.end());
    rlimit noCoreFile = {0, 0};
    setrlimit(RLIMIT_CORE, &noCoreFile);
    // OMNeT++'s handler of crashes may start a debugger, and the parent tells of the crash anyway.
    for (int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT})
        signal(number, SIG_DFL);

    struct sigaction action = {};
    action.sa_sigaction = handleCall;
    action.sa_flags = SA_SIGINFO;
    sigaction(SIGSYS, &action, nullptr);
    std::vector<sock_filter> filter = writeFilter();
    sock_fprog program = {static_cast<unsigned short>(filter.size()), filter.data()};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
        failRetrial(words, "this system allows no seccomp filter, which is what keeps a retrial from writing to the model's files", true);
}

}  // namespace lre

#endif
