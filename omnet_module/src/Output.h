#ifndef LRE_OUTPUT_H
#define LRE_OUTPUT_H

#include <string>

namespace lre {

/** Replaces a file in one step, making its folder if need be. Throws InputError. */
void writeFile(const std::string& path, const std::string& text);

/** Shows that a file can be written, and removes what an earlier run left there. Throws InputError. */
void clearFile(const std::string& path);

void warn(const std::string& message);

/** Opens the null device in place of a closed standard stream, so that what is printed cannot land in a socket or a result file. */
void fillClosedStandardStreams();

}  // namespace lre

#endif
