#include "support.h"

int main() {
    const char *given = std::getenv("KEYLOOM_SEED");
    const uint64_t seed = given != nullptr ? std::stoull(given) : 0;
    std::cout << "KEYLOOM_SEED=" << seed << std::endl;
    TestIndexAlone(seed);
    TestRefusals();
    TestWorkloads(seed);
    std::cout << "The plug-in's tests have passed." << std::endl;
}
