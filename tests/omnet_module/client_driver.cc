// Drives the plain C++ client: client_driver VALUES_FILE [KEY=VALUE]...
// Prints the number of samples taken and of allocations between batches, and then the result document.

#include <cstdlib>
#include <fstream>
#include <iostream>
#include <new>

#include "Client.h"

static thread_local long allocations = 0;

void *operator new(size_t size)
{
    allocations++;
    if (void *memory = malloc(size ? size : 1))
        return memory;
    throw std::bad_alloc();
}
void *operator new(size_t size, const std::nothrow_t&) noexcept { return malloc(size ? size : 1); }
[[gnu::noinline]] void operator delete(void *memory) noexcept { free(memory); }
[[gnu::noinline]] void operator delete(void *memory, size_t) noexcept { free(memory); }

static void drive(const char *path, lre::TextMap options)
{
    lre::ConnectionOptions connection;
    connection.endpoint = options["endpoint"];
    connection.timeout = options.count("timeout") ? std::stod(options["timeout"]) : 30;
    connection.engineKeyFile = options["engine_key"];
    connection.clientKeyFile = options["client_key"];
    if (options.count("python"))
        connection.engine = std::make_shared<lre::EngineProcess>(options["python"]);
    lre::Client client(connection, lre::RunInfo());

    uint32_t streams = options.count("streams") ? std::stoi(options["streams"]) : 1;
    int64_t perEvent = options.count("per_event") ? std::stol(options["per_event"]) : 1;
    lre::StreamInfo info;
    info.name = options.count("name") ? options["name"] : "x";
    for (const char *setting : {"levels", "method", "max_error", "pool"})
        if (options.count(setting))
            info.settings[setting] = options[setting];
    for (uint32_t i = 0; i < streams; i++) {
        info.module = "m" + std::to_string(i);
        client.declare(info);
    }
    client.synchronize();

    bool meddles = options.count("meddle");
    int64_t lateStart = options.count("late_stream") ? std::stol(options["late_stream"]) : -1;
    std::ifstream file(path, std::ios::binary);
    int64_t taken = 0, allocatingSamples = 0;
    for (double value; !client.shouldStop() && file.read(reinterpret_cast<char *>(&value), sizeof value); taken++) {
        if (taken == lateStart) {
            info.module = "late";
            client.declare(info);
            streams++;
        }
        long before = allocations;
        client.add(taken % streams, static_cast<double>(taken), value, taken / perEvent);
        allocatingSamples += allocations != before;
        if (meddles && taken % 997 == 0) {
            client.requestSnapshot(taken % 2 ? "results" : "progress");
            client.poll();
        }
    }
    std::cout << taken << " " << allocatingSamples << "\n" << client.finish(lre::EndInfo("the file ended")).get("document");
}

int main(int count, char **arguments)
{
    lre::TextMap options;
    for (int i = 2; i < count; i++) {
        std::string word = arguments[i];
        options[word.substr(0, word.find('='))] = word.substr(word.find('=') + 1);
    }
    try {
        drive(arguments[1], options);
        return 0;
    }
    catch (const lre::InputError& error) {
        std::cerr << error.what() << "\n";
        return 2;
    }
    catch (const lre::EngineError& error) {
        std::cerr << error.what() << "\n";
        return 3;
    }
}
