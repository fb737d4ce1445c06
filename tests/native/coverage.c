/* What -fsanitize-coverage=trace-pc calls: counts each edge between two blocks of code. */
#include <stdint.h>

uint8_t edge_counts[1 << 16];

void __sanitizer_cov_trace_pc(void) {
    static uint16_t previous;
    /* From a place in this library, so that it is the same wherever that is loaded. */
    uintptr_t place = (uintptr_t)__builtin_return_address(0) - (uintptr_t)edge_counts;
    uint16_t block = (uint16_t)(place * 0x9E3779B97F4A7C15u >> 48);
    edge_counts[block ^ previous] += edge_counts[block ^ previous] < UINT8_MAX;
    previous = block >> 1;
}
