#include "Output.h"

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>

#include <fcntl.h>
#include <unistd.h>

#include "../client/Wire.h"

namespace lre {

void writeFile(const std::string& path, const std::string& text)
{
    namespace fs = std::filesystem;
    std::error_code error;
    fs::create_directories(fs::path(path).parent_path(), error);
    // Renaming would replace a device such as /dev/null. The random part keeps parallel runs apart.
    bool inPlace = fs::exists(path, error) && !fs::is_regular_file(path, error);
    std::string draft = inPlace ? path : path + "." + std::to_string(std::random_device()()) + ".tmp";
    std::ofstream file(draft, std::ios::binary);
    file << text;
    file.close();
    error = file ? std::error_code() : std::error_code(errno ? errno : EIO, std::generic_category());
    if (!error && !inPlace)
        fs::rename(draft, path, error);
    if (error) {
        if (!inPlace)
            std::remove(draft.c_str());
        throw InputError("Cannot write '" + path + "': " + error.message());
    }
}

void clearFile(const std::string& path)
{
    writeFile(path, "");
    std::error_code ignored;
    if (std::filesystem::is_regular_file(path, ignored))
        std::filesystem::remove(path, ignored);
}

void warn(const std::string& message)
{
    std::cout.flush();
    std::cerr << "<!> Warning from lre-bridge: " + message + "\n" << std::flush;
}

void fillClosedStandardStreams()
{
    for (int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
        if (fcntl(stream, F_GETFD) < 0)
            open("/dev/null", O_RDWR);  // it gets the lowest free number
}

}  // namespace lre
