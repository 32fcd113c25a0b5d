// A user's first program: it writes two texels, and reads them back.

#include <stdio.h>
#include <subres.h>

#ifdef NEIGHBOUR
_Bool neighbour_survives_a_panic(void);
#endif

int main(void) {
#ifdef NEIGHBOUR
    if (!neighbour_survives_a_panic())
        return 1;
#endif
    const subres_heap_properties heap = {.heap_type = 1};
    const subres_resource_desc desc = {3, 0, 2, 1, 1, 1, 28, {1, 0}, 0, 0};
    const uint32_t texels[2] = {0xFF0000FF, 0xFF00FF00};
    uint32_t read[2] = {0};
    subres_device *device = NULL;
    subres_resource *texture = NULL;
    if (subres_device_create(NULL, &device) < 0 ||
        subres_device_create_committed_resource(device, &heap, 0, &desc, 0, &texture) < 0 ||
        subres_resource_write_to_subresource(texture, 0, NULL, texels, sizeof texels, 0) < 0 ||
        subres_resource_read_from_subresource(texture, read, sizeof read, 0, 0, NULL) < 0) {
        fprintf(stderr, "%s\n", subres_last_error());
        return 1;
    }
    subres_resource_release(texture);
    subres_device_release(device);
    printf("The installed library gave back %08X %08X.\n", read[0], read[1]);
    return read[0] != texels[0] || read[1] != texels[1];
}
