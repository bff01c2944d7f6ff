// Runs the invocations of one dispatch. It follows the shader, and a line that defines CALL.
//
// The input is the number of invocations, and then each buffer after its length. The output is the buffers.
#include <cstdio>
#include <cstdlib>

// An argument of whatever type the shader declares.
struct Buffer {
    void *bytes;
    template <class T> operator T &() const { return *static_cast<T *>(bytes); }
};

int main() {
    unsigned invocations, lengths[8], count = 0;
    Buffer buffers[8];
    if (!fread(&invocations, sizeof invocations, 1, stdin)) return 1;
    for (; fread(&lengths[count], sizeof lengths[count], 1, stdin); count++) {
        buffers[count].bytes = calloc(lengths[count], 1);
        if (!fread(buffers[count].bytes, lengths[count], 1, stdin)) return 1;
    }
    // It is not cleared for a shader, and may hold NaN.
    static char workgroup[16384];
    __builtin_memset(workgroup, 0xff, sizeof workgroup);
    for (metal::uint3 id{}; id.x < invocations; id.x++) CALL;
    for (unsigned k = 0; k < count; k++) fwrite(buffers[k].bytes, 1, lengths[k], stdout);
}
