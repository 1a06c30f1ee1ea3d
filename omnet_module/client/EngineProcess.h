#ifndef LRE_ENGINEPROCESS_H
#define LRE_ENGINEPROCESS_H

#include <sys/types.h>

#include <string>

namespace lre {

/**
 * A private engine, as a child process. It ends, and removes its socket, when its standard input closes: so it
 * also does when this process is killed.
 */
class EngineProcess
{
  public:
    /** Starts the engine with that Python interpreter, without waiting for it. Throws EngineError. */
    explicit EngineProcess(const std::string& python);
    ~EngineProcess();
    EngineProcess(const EngineProcess&) = delete;
    EngineProcess& operator=(const EngineProcess&) = delete;

    /** Takes in what the engine has printed, and tells whether it still runs. Never blocks. */
    bool update();
    void kill();

    const std::string& getPython() const { return python; }
    /** Empty until the engine listens. */
    const std::string& getEndpoint() const { return endpoint; }
    const std::string& getLastOutput() const { return output; }
    /** How the process ended, as in "it was killed by signal 9". */
    const std::string& getEnding() const { return ending; }

  private:
    std::string python, endpoint, output, ending;
    pid_t process = 0;
    int lifeline = 0;
    int outputPipe = 0;

    void spawn();
    std::string readOutput();
    void checkExit();
};

}  // namespace lre

#endif
