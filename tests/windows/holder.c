// A DLL that keeps a device until it is unloaded, and so releases it under the loader's lock, as a layer may.

#include <subres.h>
#include <windows.h>

static subres_device *device;
static subres_resource *texture;
static int *released;

// Leaves a staged write on its way to the GPU. The unloading counts its successful releases in `count`.
__declspec(dllexport) subres_hresult hold(int *count) {
    const subres_device_options options = {
        .size = sizeof options, .path = SUBRES_PATH_STAGED, .no_background_thread = 1};
    const subres_heap_properties heap = {.heap_type = 1};
    const subres_resource_desc desc = {3, 0, 1, 1, 1, 1, 28, {1, 0}, 0, 0};
    const uint32_t texel = 0xFF0000FF;
    subres_timeline_point point;
    released = count;
    // After a failure the later calls get null handles, so the last result says whether all worked.
    subres_device_create(&options, &device);
    subres_device_create_committed_resource(device, &heap, 0, &desc, 0, &texture);
    const subres_hresult result = subres_resource_write_to_subresource(texture, 0, NULL, &texel, sizeof texel, 0);
    return result < 0 ? result : subres_device_flush_uploads(device, &point);
}

BOOL WINAPI DllMain(HINSTANCE module, DWORD reason, void *process_is_ending) {
    (void)module;
    if (reason == DLL_PROCESS_DETACH && process_is_ending == NULL && released != NULL) {
        *released += subres_resource_release(texture) == SUBRES_S_OK;
        *released += subres_device_release(device) == SUBRES_S_OK;
    }
    return TRUE;
}
