/* Scans each record on stdin (a 4-byte length, then the bytes) and writes its value and time.
 * Every record gets a block of exactly its size, so that a sanitizer sees any read past it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "scan.h"

int main(int argc, char **argv) {
    const fqn_scan_shape shape = {argc > 1 ? argv[1] : NULL, argc > 2 ? argv[2] : NULL, 0, true,
                                  SIZE_MAX};
    uint32_t size;
    while (fread(&size, sizeof size, 1, stdin) == 1) {
        char *text = malloc((size_t)size + 1);
        if (!text || fread(text, 1, size, stdin) != size) {
            return 1;
        }
        text[size] = '\0';
        double value;
        int64_t time;
        if (fqn_scan(&shape, text, size, 1, &value, &time) < 0) {
            value = NAN;
        }
        free(text);
        fwrite(&value, sizeof value, 1, stdout);
        fwrite(&time, sizeof time, 1, stdout);
    }
    return 0;
}
