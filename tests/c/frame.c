// A frame through the C API: passes, deferred contexts and linear textures. A copy stands in for each draw.

#include <subres.h>
#include <vulkan/vulkan.h>

#include <stdio.h>
#include <stdlib.h>
#include <threads.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == SUBRES_S_OK)

enum { BUFFER = 1, TEXTURE_2D = 3, R32_UINT = 42, CUSTOM_HEAP = 4, WRITE_BACK = 3, POOL_L0 = 1 };
enum { USAGE_DEFAULT = 0, USAGE_DYNAMIC = 2, USAGE_STAGING = 3, CPU_WRITE = 0x10000, CPU_READ = 0x20000 };
enum { MAP_READ = 1, MAP_WRITE_DISCARD = 4, MAP_WRITE_NO_OVERWRITE = 5, BIND_SHADER_RESOURCE = 8, DRAWS = 64 };

static const subres_extras LINEAR = {.size = sizeof LINEAR, .linear = 1};

// Each draw copies the second word of `constants` to its own word of `target`.
typedef struct {
    const subres_device *device;
    subres_context *context;
    subres_d3d11_resource *constants, *target;
    VkCommandBuffer commands;
    int passes;
} Frame;

static void check(int holds, const char *text, int line) {
    if (!holds) {
        fprintf(stderr, "frame.c:%d: failed: %s\nlast error: %s\n", line, text, subres_last_error());
        exit(1);
    }
}

static void fail_validation(void *user, uint32_t level, const char *message) {
    (void)user, (void)level;
    check(0, message, __LINE__);
}

static subres_d3d11_resource *create(const Frame *frame, uint32_t dimension, uint32_t width, uint32_t usage) {
    subres_d3d11_desc desc = {sizeof desc, dimension, width, 2, 1, 1, R32_UINT, {1, 0}, usage, 0, CPU_READ};
    if (usage != USAGE_STAGING) {
        desc.bind_flags = BIND_SHADER_RESOURCE, desc.cpu_access_flags = usage == USAGE_DYNAMIC ? CPU_WRITE : 0;
    }
    subres_d3d11_resource *resource = NULL;
    OK(subres_device_create_d3d11_resource_with_extras(frame->device, &desc, NULL, &LINEAR, &resource));
    return resource;
}

static void end_pass(void *user, VkCommandBuffer commands) {
    Frame *frame = user;
    CHECK(commands == frame->commands);
    frame->commands = NULL;
}

static subres_hresult draw(void *user, subres_context *context, uint64_t index) {
    Frame *frame = user;
    if (frame->commands == NULL) {
        const subres_d3d11_use use = {frame->target, 1};
        OK(subres_context_begin_draws(context, 1, &use, end_pass, frame, &frame->commands));
        ++frame->passes;
    }
    subres_binding from, to;
    OK(subres_context_bind(context, frame->constants, 0, &from));
    OK(subres_context_bind(context, frame->target, 1, &to));
    CHECK(from.offset % 256 == 0 && from.image == 0 && from.id != to.id);
    const VkBufferCopy region = {from.offset + 4, to.offset + 4 * index, 4};
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    vkCmdCopyBuffer(frame->commands, (VkBuffer)from.buffer, (VkBuffer)to.buffer, 1, &region);
    return SUBRES_S_OK;
}

static subres_hresult refuse(void *user, subres_context *context, uint64_t mark) {
    (void)user, (void)context, (void)mark;
    return SUBRES_DXGI_ERROR_WAIT_TIMEOUT;
}

// Compares a STAGING resource's words with `first` and those after it, and releases it.
static void expect_words(const Frame *frame, subres_d3d11_resource *staging, uint32_t first, uint32_t count) {
    subres_d3d11_mapped_subresource mapped;
    OK(subres_context_map(frame->context, staging, 0, MAP_READ, 0, &mapped));
    for (uint32_t index = 0; index < count; ++index) {
        CHECK(((const uint32_t *)mapped.data)[index] == first + index);
    }
    OK(subres_context_unmap(frame->context, staging, 0));
    OK(subres_d3d11_resource_release(staging));
}

static void discards_leave_the_pass_open_and_a_copy_ends_it(Frame *frame) {
    subres_d3d11_resource *staging = create(frame, BUFFER, 4 * DRAWS, USAGE_STAGING);
    for (uint32_t index = 0; index < DRAWS; ++index) {
        subres_d3d11_mapped_subresource mapped;
        OK(subres_context_map(frame->context, frame->constants, 0, MAP_WRITE_DISCARD, 0, &mapped));
        ((uint32_t *)mapped.data)[1] = 100 + index;
        OK(subres_context_unmap(frame->context, frame->constants, 0));
        draw(frame, frame->context, index);
    }
    OK(subres_context_copy_resource(frame->context, staging, frame->target));
    subres_stats stats = {.size = sizeof stats};
    subres_binding binding;
    OK(subres_device_get_stats(frame->device, &stats));
    CHECK(frame->passes == 1 && frame->commands == NULL && stats.pass_breaks_for_copies == 1);
    CHECK(stats.pass_breaks_for_updates + stats.pass_breaks_for_maps + stats.pass_breaks_for_memory == 0);
    CHECK(subres_context_bind(frame->context, frame->constants, 0, &binding) == SUBRES_E_INVALIDARG);
    expect_words(frame, staging, 100, DRAWS);
}

static int record_draws(void *user) {
    void **arguments = user;
    subres_deferred_context *deferred = arguments[0];
    const subres_d3d11_resource *constants = arguments[1];
    subres_d3d11_mapped_subresource mapped;
    CHECK(subres_deferred_context_map(deferred, constants, 0, MAP_READ, 0, &mapped) == SUBRES_E_INVALIDARG);
    CHECK(subres_deferred_context_map(deferred, constants, 0, MAP_WRITE_NO_OVERWRITE, 0, &mapped) ==
          SUBRES_D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD);
    for (uint32_t index = 0; index < DRAWS; ++index) {
        OK(subres_deferred_context_map(deferred, constants, 0, MAP_WRITE_DISCARD, 0, &mapped));
        ((uint32_t *)mapped.data)[1] = 200 + index;
        OK(subres_deferred_context_unmap(deferred, constants, 0));
        OK(subres_deferred_context_mark(deferred, index));
    }
    CHECK(subres_deferred_context_unmap(deferred, constants, 0) == SUBRES_E_INVALIDARG);
    return 0;
}

static void a_list_from_another_thread_runs_inside_another(Frame *frame) {
    subres_d3d11_resource *staging = create(frame, BUFFER, 4 * DRAWS, USAGE_STAGING);
    subres_d3d11_resource *shifted = create(frame, BUFFER, 4 * DRAWS + 4, USAGE_STAGING);
    subres_deferred_context *deferred = NULL;
    subres_deferred_list *inner = NULL, *outer = NULL;
    OK(subres_device_create_deferred_context(frame->device, SUBRES_API_11_1, &deferred));
    thrd_t thread;
    void *arguments[] = {deferred, frame->constants};
    CHECK(thrd_create(&thread, record_draws, arguments) == thrd_success && thrd_join(thread, NULL) == thrd_success);
    OK(subres_deferred_context_finish(deferred, &inner));

    const subres_box first_word = {0, 0, 0, 4, 1, 1};
    const uint32_t word = 199;
    OK(subres_deferred_context_execute_command_list(deferred, inner));
    OK(subres_deferred_context_copy_resource(deferred, staging, frame->target));
    OK(subres_deferred_context_copy_subresource_region(deferred, shifted, 0, 4, 0, 0, staging, 0, NULL));
    OK(subres_deferred_context_update_subresource(deferred, shifted, 0, &first_word, &word, 0, 0, 0));
    OK(subres_deferred_context_finish(deferred, &outer));
    OK(subres_deferred_context_release(deferred));

    CHECK(subres_context_execute_command_list(frame->context, inner, refuse, NULL) == SUBRES_DXGI_ERROR_WAIT_TIMEOUT);
    OK(subres_context_execute_command_list(frame->context, inner, NULL, NULL));
    OK(subres_deferred_list_release(inner));
    frame->passes = 0;
    OK(subres_context_execute_command_list(frame->context, outer, draw, frame));
    OK(subres_deferred_list_release(outer));
    CHECK(frame->passes == 1);
    expect_words(frame, staging, 200, DRAWS);
    expect_words(frame, shifted, 199, DRAWS + 1);

    draw(frame, frame->context, 0);
    OK(subres_context_end_draws(frame->context));
    CHECK(frame->commands == NULL);
}

static void a_dynamic_texture_maps_at_its_pitch(const Frame *frame) {
    subres_d3d11_resource *texture = create(frame, TEXTURE_2D, 1, USAGE_DYNAMIC);
    subres_d3d11_resource *staging = create(frame, TEXTURE_2D, 1, USAGE_STAGING);
    subres_d3d11_mapped_subresource mapped;
    subres_stats before = {.size = sizeof before}, after = before;
    uint32_t is_linear = 2;
    OK(subres_d3d11_resource_is_linear(texture, &is_linear));
    OK(subres_device_get_stats(frame->device, &before));
    OK(subres_context_map(frame->context, texture, 0, MAP_WRITE_DISCARD, 0, &mapped));
    ((uint32_t *)mapped.data)[0] = 7, ((uint32_t *)mapped.data)[mapped.row_pitch / 4] = 8;
    OK(subres_context_unmap(frame->context, texture, 0));
    OK(subres_device_get_stats(frame->device, &after));
    CHECK(after.staged.calls - before.staged.calls == 1 - is_linear);
    OK(subres_context_copy_resource(frame->context, staging, texture));
    OK(subres_d3d11_resource_release(texture));
    expect_words(frame, staging, 7, 2);
}

static void a_direct3d_12_texture_maps_with_a_pointer(const subres_device *device) {
    const subres_heap_properties heap = {CUSTOM_HEAP, WRITE_BACK, POOL_L0};
    const subres_resource_desc desc = {TEXTURE_2D, 0, 1, 2, 1, 1, R32_UINT, {1, 0}, 0, 0};
    subres_resource *texture = NULL;
    uint32_t path = 0;
    OK(subres_device_create_resource(device, &heap, 0, NULL, 0, &desc, 0, &LINEAR, &texture));
    OK(subres_resource_get_path(texture, &path));
    if (path == SUBRES_PATH_DIRECT) {
        const uint32_t words[] = {7, 8};
        subres_pitches pitches;
        void *data = NULL;
        OK(subres_resource_write_to_subresource(texture, 0, NULL, words, 4, 0));
        OK(subres_resource_get_pitches(texture, 0, &pitches));
        OK(subres_resource_map(texture, 0, NULL, &data));
        CHECK(((const uint32_t *)data)[0] == 7 && ((const uint32_t *)data)[pitches.row_pitch / 4] == 8);
        OK(subres_resource_unmap(texture, 0, NULL));
    } else {
        fputs("SKIP frame.c: linear textures\n", stderr);
    }
    OK(subres_resource_release(texture));
}

int main(void) {
    const subres_device_options options = {.size = sizeof options, .validation = fail_validation};
    subres_device *device = NULL;
    OK(subres_device_create(&options, &device));
    Frame frame = {.device = device};
    OK(subres_device_create_context(device, SUBRES_API_11_1, &frame.context));
    frame.constants = create(&frame, BUFFER, 16, USAGE_DYNAMIC);
    frame.target = create(&frame, BUFFER, 4 * DRAWS, USAGE_DEFAULT);
    discards_leave_the_pass_open_and_a_copy_ends_it(&frame);
    a_list_from_another_thread_runs_inside_another(&frame);
    a_dynamic_texture_maps_at_its_pitch(&frame);
    a_direct3d_12_texture_maps_with_a_pointer(device);
    OK(subres_d3d11_resource_release(frame.constants));
    OK(subres_d3d11_resource_release(frame.target));
    OK(subres_context_release(frame.context));
    OK(subres_device_release(device));
    puts("A frame in C passed.");
    return 0;
}
