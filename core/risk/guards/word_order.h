#pragma once

#include <span>

#include "core/verifier/words.h"

namespace reprise {

// Whether two words each stand where the other did: from Paris to Rome, and from Rome to Paris. A
// word that moves along with the one before it, as in "to Rome from Paris", has not traded places,
// and nor have the two sides of an "and". It is also true if one place holds another word in each
// prompt, and both words are in both.
bool WordsTradedPlaces(std::span<const TextWord> a, std::span<const TextWord> b);

}  // namespace reprise
