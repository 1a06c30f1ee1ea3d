// Preloaded into our simulations on Linux. It notes each file that a run opens or misses, and each folder that it
// lists, so that the run is used again only while those are unchanged.
// A line has the access (r or w), the size, the time of change, and the path.
// It also keeps a run from overwriting the user's files.
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/** The library looks for this symbol, to learn whether files are noted at all. */
const int lreNotesOpenedFiles = 1;

/** The library names the list when a run begins. What is opened before that, such as the ini file, is left out. */
static void note(int folder, const char *path, int isWritten)
{
    const char *list = getenv("LRE_OPENED_FILES");
    if (!list || !path)
        return;
    int earlierError = errno;
    char base[PATH_MAX] = "", line[2 * PATH_MAX + 64];
    if (path[0] != '/') {
        snprintf(line, sizeof line, folder == AT_FDCWD ? "/proc/self/cwd" : "/proc/self/fd/%d", folder);
        if (readlink(line, base, sizeof base - 2) > 0)
            strcat(base, "/");
    }
    struct stat status;
    int exists = fstatat(folder, path, &status, 0) == 0;
    long long size = exists ? status.st_size : -1;
    long long changed = exists ? status.st_mtim.tv_sec * 1000000000LL + status.st_mtim.tv_nsec : -1;
    int length = snprintf(line, sizeof line, "%c %lld %lld %s%s", isWritten ? 'w' : 'r', size, changed, base, path);
    int file = (int)syscall(SYS_openat, AT_FDCWD, list, O_WRONLY | O_APPEND | O_CLOEXEC);
    // The null byte ends the line, as a path may hold any other. A list with a gap must not pass for a whole one.
    if (length >= (int)sizeof line || write(file, line, length + 1) != length + 1)
        unlink(list);
    if (file >= 0)
        close(file);
    errno = earlierError;
}

static struct timespec startOfProcess;

__attribute__((constructor)) static void noteStart(void)
{
    clock_gettime(CLOCK_REALTIME_COARSE, &startOfProcess);
}

static int isOlderThanProcess(struct timespec time)
{
    return time.tv_sec != startOfProcess.tv_sec ? time.tv_sec < startOfProcess.tv_sec : time.tv_nsec <= startOfProcess.tv_nsec;
}

/**
 * The path to open. A file that was there before, such as a pcap that the ini names, is not emptied: the run gets one
 * in its own folder, and meets that again whenever it opens the same file.
 */
static const char *spare(int folder, const char *path, int flags, char substitute[PATH_MAX])
{
    const char *own = getenv("LRE_RUN_FOLDER");
    int earlierError = errno;
    struct stat status, other;
    if (own && path && fstatat(folder, path, &status, 0) == 0 && S_ISREG(status.st_mode) && isOlderThanProcess(status.st_mtim)) {
        const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
        snprintf(substitute, PATH_MAX, "%s/%s", own, name);
        int isOwn = fstatat(AT_FDCWD, substitute, &other, 0) == 0 && other.st_ino == status.st_ino;
        snprintf(substitute, PATH_MAX, "%s/%llu-%s", own, (unsigned long long)status.st_ino, name);
        if (!isOwn && status.st_size && ((flags & O_TRUNC) || faccessat(AT_FDCWD, substitute, F_OK, 0) == 0))
            path = substitute;
    }
    errno = earlierError;
    return path;
}

static int needsMode(int flags)
{
    return (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
}

/** Returns the path to open. */
static const char *prepare(int folder, const char *path, int flags, char substitute[PATH_MAX])
{
    path = spare(folder, path, flags, substitute);
    if ((flags & O_ACCMODE) != O_WRONLY && !(flags & O_TRUNC))
        note(folder, path, 0);
    if ((flags & O_ACCMODE) != O_RDONLY)
        note(folder, path, 1);
    return path;
}

#define MODE_AFTER(flags) \
    va_list rest; \
    va_start(rest, flags); \
    mode_t mode = needsMode(flags) ? va_arg(rest, mode_t) : 0; \
    va_end(rest)

#define WRAP_OPEN(name) \
    int name(const char *path, int flags, ...) \
    { \
        MODE_AFTER(flags); \
        char substitute[PATH_MAX]; \
        path = prepare(AT_FDCWD, path, flags, substitute); \
        return ((int (*)(const char *, int, ...))dlsym(RTLD_NEXT, #name))(path, flags, mode); \
    }

#define WRAP_OPENAT(name) \
    int name(int folder, const char *path, int flags, ...) \
    { \
        MODE_AFTER(flags); \
        char substitute[PATH_MAX]; \
        path = prepare(folder, path, flags, substitute); \
        return ((int (*)(int, const char *, int, ...))dlsym(RTLD_NEXT, #name))(folder, path, flags, mode); \
    }

// Code that was compiled with _FORTIFY_SOURCE calls these in the place of open().
#define WRAP_CHECKED_OPEN(name) \
    int name(const char *path, int flags) \
    { \
        char substitute[PATH_MAX]; \
        path = prepare(AT_FDCWD, path, flags, substitute); \
        return ((int (*)(const char *, int))dlsym(RTLD_NEXT, #name))(path, flags); \
    }

#define WRAP_FOPEN(name) \
    FILE *name(const char *path, const char *mode) \
    { \
        int access = strchr(mode, '+') ? O_RDWR : mode[0] == 'r' ? O_RDONLY : O_WRONLY; \
        char substitute[PATH_MAX]; \
        path = prepare(AT_FDCWD, path, access | (mode[0] == 'w' ? O_TRUNC : 0), substitute); \
        return ((FILE * (*)(const char *, const char *)) dlsym(RTLD_NEXT, #name))(path, mode); \
    }

// A file that is there is noted when it is opened.
#define WRAP_LOOK(name, Type) \
    int name(const char *path, Type argument) \
    { \
        int result = ((int (*)(const char *, Type))dlsym(RTLD_NEXT, #name))(path, argument); \
        if (result != 0 && errno == ENOENT) \
            note(AT_FDCWD, path, 0); \
        return result; \
    }

DIR *opendir(const char *path)
{
    note(AT_FDCWD, path, 0);
    return ((DIR * (*)(const char *)) dlsym(RTLD_NEXT, "opendir"))(path);
}

WRAP_LOOK(access, int)
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33  // before that, these are inline functions
WRAP_LOOK(stat, struct stat *)
WRAP_LOOK(stat64, struct stat64 *)
#endif
WRAP_OPEN(open)
WRAP_OPEN(open64)
WRAP_OPENAT(openat)
WRAP_OPENAT(openat64)
WRAP_CHECKED_OPEN(__open_2)
WRAP_CHECKED_OPEN(__open64_2)
WRAP_FOPEN(fopen)
WRAP_FOPEN(fopen64)
