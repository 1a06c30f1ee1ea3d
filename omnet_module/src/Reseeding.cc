#include "Reseeding.h"

#include <omnetpp.h>

#include <cstring>
#include <string>

using namespace omnetpp;

namespace lre {

/** Hides pinned seeds such as seed-0-mt. cLCG32 has only 256 seed sets, so it gets a pinned seed of ours. */
class SeedConfiguration : public cConfiguration
{
  public:
    explicit SeedConfiguration(int seed) : seed(std::to_string(seed)) {}

    using cConfiguration::getConfigValue;
    using cConfiguration::getPerObjectConfigValue;
    const char *getConfigValue(const char *key) const override
    {
        if (strncmp(key, "seed-", 5) != 0 || !isdigit(key[5]))
            return real->getConfigValue(key);
        return strstr(key, "-lcg32") ? seed.c_str() : nullptr;
    }
    const char *getPerObjectConfigValue(const char *path, const char *key) const override { return real->getPerObjectConfigValue(path, key); }
    const KeyValue& getConfigEntry(const char *key) const override { return real->getConfigEntry(key); }
    const KeyValue& getPerObjectConfigEntry(const char *path, const char *key) const override { return real->getPerObjectConfigEntry(path, key); }
    const char *substituteVariables(const char *value) const override { return real->substituteVariables(value); }

  private:
    std::string seed;
    cConfiguration *real = getEnvir()->getConfig();
};

uint64_t mixSeeds(uint64_t first, uint64_t second)
{
    // The output function of SplitMix64.
    uint64_t z = first + (second + 1) * 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

static void reseed(int index, uint64_t seed)
{
    int count = getEnvir()->getNumRNGs();
    int number = static_cast<int>(1 + seed % (INT32_MAX - 1));  // cLCG32 takes 1 to 2^31 - 2
    SeedConfiguration configuration(number);
    getEnvir()->getRNG(index)->initialize(number / (count + 1), index, count, 0, 1, &configuration);
}

static bool takesSeeds(int index)
{
    cRNG *generator = getEnvir()->getRNG(index);
    if (dynamic_cast<cMersenneTwister *>(generator) || dynamic_cast<cLCG32 *>(generator))
        return true;
    double draws[3];
    for (int i = 0; i < 3; i++) {
        reseed(index, mixSeeds(0, i % 2));
        draws[i] = generator->doubleRand();
    }
    return draws[0] != draws[1] && draws[0] == draws[2];
}

bool reseedGenerators(uint64_t seed)
{
    for (int index = 0; index < getEnvir()->getNumRNGs(); index++) {
        if (!takesSeeds(index))
            return false;
        reseed(index, mixSeeds(seed, index));
    }
    return true;
}

}  // namespace lre
