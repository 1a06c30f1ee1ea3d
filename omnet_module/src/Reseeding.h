#ifndef LRE_RESEEDING_H
#define LRE_RESEEDING_H

#include <cstdint>

namespace lre {

/** A number that has nothing in common with the two that it is made from. */
uint64_t mixSeeds(uint64_t first, uint64_t second);

/** Gives every generator of the run new random numbers, whatever seeds the ini pins. False if one does not take them. */
bool reseedGenerators(uint64_t seed);

}  // namespace lre

#endif
