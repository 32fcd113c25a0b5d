// The C API, as a C program uses it. Buffers are exactly as long as their spans, for AddressSanitizer.

#include <subres.h>
#include <vulkan/vulkan.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == SUBRES_S_OK)

enum { BUFFER = 1, TEXTURE_2D = 3, ROW_MAJOR = 1, R8_UINT = 62, D24_UNORM_S8_UINT = 45, COPY_LIST = 3 };
enum { DEFAULT_HEAP = 1, UPLOAD_HEAP = 2, READBACK_HEAP = 3, USAGE_DYNAMIC = 2, USAGE_STAGING = 3 };
enum { MAP_READ = 1, MAP_WRITE_DISCARD = 4, CPU_WRITE = 0x10000, CPU_READ = 0x20000, BIND_VERTEX_BUFFER = 1 };

static const subres_resource_desc TEXTURE = {TEXTURE_2D, 0, 8, 4, 1, 1, R8_UINT, {1, 0}, 0, 0};

static void check(int holds, const char *text, int line) {
    if (!holds) {
        fprintf(stderr, "api.c:%d: failed: %s\nlast error: %s\n", line, text, subres_last_error());
        exit(1);
    }
}

#ifdef _WIN32
// Wine shows a program no layers, so scripts/test-windows puts this one below Wine.
#define fail_validation NULL
#else
static void fail_validation(void *user, uint32_t level, const char *message) {
    (void)user, (void)level;
    check(0, message, __LINE__);
}
#endif

static subres_resource *create(const subres_device *device, uint32_t heap, const subres_resource_desc *desc) {
    const subres_heap_properties properties = {.heap_type = heap};
    subres_resource *resource = NULL;
    OK(subres_device_create_committed_resource(device, &properties, 0, desc, 0, &resource));
    OK(subres_resource_set_name(resource, "made in C"));
    return resource;
}

static subres_resource *create_buffer(const subres_device *device, uint32_t heap, uint64_t size) {
    const subres_resource_desc desc = {BUFFER, 0, size, 1, 1, 1, 0, {1, 0}, ROW_MAJOR, 0};
    return create(device, heap, &desc);
}

static subres_stats stats_of(const subres_device *device) {
    subres_stats stats = {.size = sizeof stats};
    OK(subres_device_get_stats(device, &stats));
    return stats;
}

// Runs the list and releases it.
static void run(const subres_device *device, subres_list *list) {
    subres_queue *queue = NULL;
    subres_fence *fence = NULL;
    const subres_list *lists[] = {list};
    OK(subres_device_create_queue(device, COPY_LIST, &queue));
    OK(subres_device_create_fence(device, 0, &fence));
    CHECK(subres_fence_wait(fence, 1, 0) == SUBRES_DXGI_ERROR_WAIT_TIMEOUT);
    OK(subres_list_close(list));
    OK(subres_queue_execute_command_lists(queue, 1, lists));
    OK(subres_queue_signal(queue, fence, 1));
    OK(subres_fence_wait(fence, 1, UINT64_MAX));
    OK(subres_queue_release(queue));
    OK(subres_fence_release(fence));
    OK(subres_list_release(list));
}

static void a_box_is_written_by_the_cpu_and_read_by_the_gpu(const subres_device *device) {
    subres_resource *texture = create(device, DEFAULT_HEAP, &TEXTURE);
    const uint8_t rows[19] = {1, 2, 3, [16] = 4, 5, 6};
    const subres_box box = {1, 2, 0, 4, 4, 1};
    uint32_t path = 0;
    const subres_stats before = stats_of(device);
    OK(subres_resource_write_to_subresource(texture, 0, &box, rows, 16, 0));
    OK(subres_resource_get_path(texture, &path));
    CHECK(stats_of(device).host.bytes - before.host.bytes == (path == SUBRES_PATH_HOST ? 6 : 0));
    CHECK(stats_of(device).staged.bytes - before.staged.bytes == (path == SUBRES_PATH_STAGED ? 6 : 0));

    subres_resource *readback = create_buffer(device, READBACK_HEAP, 776);
    subres_copy_location to = {.resource = readback, .copy_type = 1};
    const subres_copy_location from = {.resource = texture};
    subres_list *list = NULL;
    OK(subres_get_copyable_footprints(&TEXTURE, 0, 1, 0, &to.placed_footprint, NULL, NULL, NULL));
    OK(subres_device_create_list(device, COPY_LIST, &list));
    OK(subres_list_copy_texture_region(list, &to, 0, 0, 0, &from, NULL));
    OK(subres_resource_release(texture));
    run(device, list);
    void *mapped = NULL;
    const uint8_t expected[776] = {[513] = 1, 2, 3, [769] = 4, 5, 6};
    OK(subres_resource_map(readback, 0, NULL, &mapped));
    CHECK(memcmp(mapped, expected, sizeof expected) == 0);
    OK(subres_resource_unmap(readback, 0, NULL));
    CHECK(subres_resource_unmap(readback, 0, NULL) == SUBRES_E_INVALIDARG);
    OK(subres_resource_release(readback));
}

static void the_gpu_writes_and_the_cpu_reads(const subres_device *device) {
    subres_resource *texture = create(device, DEFAULT_HEAP, &TEXTURE);
    subres_resource *upload = create_buffer(device, UPLOAD_HEAP, 776);
    const subres_subresource_data data = {"abcdefgh.ijklmnop.qrstuvwx.yz012345", 9, -1};
    subres_list *list = NULL;
    uint64_t used = 0;
    OK(subres_device_create_list(device, COPY_LIST, &list));
    OK(subres_list_update_subresources(list, texture, upload, 0, 0, 1, &data, &used));
    run(device, list);
    const subres_box box = {6, 1, 0, 8, 3, 1};
    char read[5] = {'-', '-', '-', '-', '-'};
    OK(subres_resource_force_path(texture, SUBRES_PATH_STAGED));
    OK(subres_resource_read_from_subresource(texture, read, 3, 0, 0, &box));
    CHECK(used == 776 && memcmp(read, "op-wx", 5) == 0);
    OK(subres_resource_release(texture));
    OK(subres_resource_release(upload));
}

static void a_texture_tells_its_image_type(const subres_device *device) {
    subres_resource *texture = create(device, DEFAULT_HEAP, &TEXTURE);
    subres_vulkan_resource handles = {.size = sizeof handles};
    OK(subres_resource_get_vulkan(texture, &handles));
    OK(subres_resource_release(texture));
    CHECK(handles.image_type == VK_IMAGE_TYPE_2D);
}

static void fill_between_our_commands(const subres_device *device) {
    subres_resource *buffer = create_buffer(device, DEFAULT_HEAP, 8);
    subres_vulkan_resource handles = {.size = sizeof handles};
    const subres_use use = {buffer, 1};
    subres_list *list = NULL;
    VkCommandBuffer commands = NULL;
    OK(subres_resource_get_vulkan(buffer, &handles));
    OK(subres_device_create_list(device, COPY_LIST, &list));
    OK(subres_list_vulkan_commands(list, 1, &use, &commands));
    vkCmdFillBuffer(commands, (VkBuffer)handles.buffer, 4, 4, 7); // NOLINT(performance-no-int-to-ptr)
    run(device, list);
    uint32_t words[2] = {9, 9};
    OK(subres_resource_read_from_subresource(buffer, words, 0, 0, 0, NULL));
    OK(subres_resource_release(buffer));
    CHECK(words[0] == 0 && words[1] == 7);
}

// Copies `source` to a STAGING twin, compares that with `expected`, and releases both.
static void expect_contents(const subres_device *device, subres_context *context, subres_d3d11_resource *source,
                            subres_d3d11_desc desc, const void *expected) {
    desc.usage = USAGE_STAGING, desc.bind_flags = 0, desc.cpu_access_flags = CPU_READ;
    subres_d3d11_resource *staging = NULL;
    subres_d3d11_mapped_subresource mapped;
    OK(subres_device_create_d3d11_resource(device, &desc, NULL, &staging));
    OK(subres_context_copy_subresource_region(context, staging, 0, 0, 0, 0, source, 0, NULL));
    OK(subres_context_map(context, staging, 0, MAP_READ, 0, &mapped));
    CHECK(mapped.depth_pitch == 16 && memcmp(mapped.data, expected, 16) == 0);
    OK(subres_context_unmap(context, staging, 0));
    OK(subres_d3d11_resource_release(staging));
    OK(subres_d3d11_resource_release(source));
}

static void the_context_updates_and_maps(const subres_device *device) {
    subres_context *context = NULL;
    subres_d3d11_resource *resource = NULL;
    OK(subres_device_create_context(device, SUBRES_API_11_0, &context));
    const subres_d3d11_desc depth = {sizeof depth, TEXTURE_2D, 2, 2, 1, 1, D24_UNORM_S8_UINT, {1, 0}, 0, 0, 0};
    const uint32_t first[] = {0x11000001, 0x22000002, 0x33000003, 0x44000004}, texel = 0x55ABCDEF;
    const subres_d3d11_subresource_data initial = {first, 8, 0};
    const subres_box box = {0, 1, 0, 1, 2, 1};
    OK(subres_device_create_d3d11_resource(device, &depth, &initial, &resource));
    OK(subres_context_update_subresource(context, resource, 0, &box, &texel, 0, 0, 0));
    expect_contents(device, context, resource, depth, (const uint32_t[]){first[0], first[1], texel, first[3]});

    const subres_d3d11_desc dynamic = {.size = sizeof dynamic,
                                       .dimension = BUFFER,
                                       .width = 16,
                                       .usage = USAGE_DYNAMIC,
                                       .bind_flags = BIND_VERTEX_BUFFER,
                                       .cpu_access_flags = CPU_WRITE};
    subres_d3d11_mapped_subresource mapped;
    OK(subres_device_create_d3d11_resource(device, &dynamic, NULL, &resource));
    CHECK(subres_context_update_subresource(context, resource, 0, NULL, first, 0, 0, 0) == SUBRES_E_INVALIDARG);
    OK(subres_context_map(context, resource, 0, MAP_WRITE_DISCARD, 0, &mapped));
    memcpy(mapped.data, first, sizeof first);
    OK(subres_context_unmap(context, resource, 0));
    expect_contents(device, context, resource, dynamic, first);
    OK(subres_context_flush(context, NULL));
    OK(subres_context_release(context));
}

static void footprints_may_overlap_and_a_failure_is_all_ones(void) {
    union {
        subres_resource_desc desc;
        subres_placed_footprint placed;
    } shared = {TEXTURE};
    uint64_t total = 0, row_sizes[2] = {0};
    uint32_t rows[2] = {0};
    OK(subres_get_copyable_footprints(&shared.desc, 0, 1, 512, &shared.placed, rows, row_sizes, &total));
    CHECK(shared.placed.offset == 512 && shared.placed.footprint.row_pitch == 256 && rows[0] == 4 && total == 776);
    subres_placed_footprint placed[2];
    CHECK(subres_get_copyable_footprints(&TEXTURE, 0, 2, 0, placed, rows, row_sizes, &total) == SUBRES_E_INVALIDARG);
    CHECK((placed[1].offset & row_sizes[1] & total) == UINT64_MAX &&
          (placed[1].footprint.row_pitch & rows[1]) == UINT32_MAX);
}

static void *fail_on_another_thread(void *passed) {
    const int began_clean = subres_last_error()[0] == '\0';
    *(int *)passed =
        began_clean && subres_list_close(NULL) == SUBRES_E_POINTER && strstr(subres_last_error(), "`list`") != NULL;
    return NULL;
}

static void each_thread_has_its_own_error(void) {
    pthread_t thread;
    int passed = 0;
    CHECK(subres_device_wait_idle(NULL) == SUBRES_E_POINTER);
    CHECK(pthread_create(&thread, NULL, fail_on_another_thread, &passed) == 0 && pthread_join(thread, NULL) == 0);
    CHECK(passed && strstr(subres_last_error(), "`device`") != NULL);
}

static void structs_of_other_versions_work(const subres_device *device) {
    // An older header, whose structs end after their second field.
    const uint32_t old_options[2] = {sizeof old_options, SUBRES_RULES_WINDOWS};
    uint32_t *old_info = calloc(2, sizeof(uint32_t));
    subres_device *other = NULL;
    old_info[0] = 2 * sizeof(uint32_t);
    OK(subres_device_create((const subres_device_options *)old_options, &other));
    OK(subres_device_get_info(other, (subres_device_info *)old_info));
    OK(subres_device_release(other));
    CHECK(old_info[1] & SUBRES_FEATURE_TIMELINE_SEMAPHORE);
    free(old_info);

    struct {
        subres_device_options known;
        // Later versions may give these a meaning.
        uint64_t room[64], later;
    } options = {.known = {.size = sizeof options}, .later = 1};
    struct {
        subres_stats known;
        uint64_t room[64], later;
    } stats = {.known = {.size = sizeof stats}, .later = 1};
    CHECK(subres_device_create(&options.known, &other) == SUBRES_E_INVALIDARG && other == NULL);
    options.known.reserved = 1;
    options.later = 0;
    CHECK(subres_device_create(&options.known, &other) == SUBRES_E_INVALIDARG && other == NULL);
    OK(subres_device_get_stats(device, &stats.known));
    CHECK(stats.known.submissions > 0 && stats.later == 0);
}

static void count_message(void *count, uint32_t level, const char *message) {
    *(int *)count += level == 3 && strstr(message, "using ") != NULL;
}

static void the_log_callback_can_be_removed(void) {
    int count = 0;
    subres_device *device = NULL;
    for (int round = 0; round < 2; ++round) {
        OK(subres_set_log_callback(round == 0 ? count_message : NULL, &count, 3));
        OK(subres_device_create(NULL, &device));
        OK(subres_device_release(device));
        CHECK(count == 1);
    }
}

static void count_lock(void *locks, VkQueue queue) { ((int *)locks)[0] += queue != NULL; }
static void count_unlock(void *locks, VkQueue queue) { ((int *)locks)[1] += queue != NULL; }

static void an_adopted_device_is_locked_and_left_alive(const subres_device *opened) {
    int locks[2] = {0, 0};
    subres_vulkan_queue queue = {0};
    subres_adopted_device adopted = {.size = sizeof adopted,
                                     .queue_count = 1,
                                     .queues = &queue,
                                     .lock_queue = count_lock,
                                     .unlock_queue = count_unlock,
                                     .lock_user = locks};
    OK(subres_device_get_vulkan(opened, &adopted.vulkan));
    OK(subres_device_get_queue_family(opened, 0, &queue.family));
    OK(subres_get_wanted_features(&adopted.vulkan, &adopted.features));
    adopted.features &= SUBRES_FEATURE_TIMELINE_SEMAPHORE | SUBRES_FEATURE_MEMORY_BUDGET;
    const char *extensions[4];
    uint32_t count = 4;
    OK(subres_get_feature_extensions(adopted.features, &count, extensions));

    const float priority = 1;
    const VkDeviceQueueCreateInfo queues = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, queue.family, 1, &priority};
    const VkPhysicalDeviceVulkan12Features features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                       .timelineSemaphore = VK_TRUE};
    const VkDeviceCreateInfo info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features, 0, 1, &queues, 0, NULL, count, extensions, NULL};
    CHECK(vkCreateDevice(adopted.vulkan.physical_device, &info, NULL, &adopted.vulkan.device) == VK_SUCCESS);
    vkGetDeviceQueue(adopted.vulkan.device, queue.family, 0, &queue.queue);

    subres_device *device = NULL;
    OK(subres_device_adopt(&adopted, NULL, &device));
    a_box_is_written_by_the_cpu_and_read_by_the_gpu(device);
    CHECK(locks[0] > 0 && (uint64_t)locks[0] == stats_of(device).submissions && locks[1] == locks[0]);
    OK(subres_device_release(device));
    CHECK(vkDeviceWaitIdle(adopted.vulkan.device) == VK_SUCCESS);
    vkDestroyDevice(adopted.vulkan.device, NULL);
}

static void maps_and_pitches_follow_windows(void) {
    const subres_device_options options = {
        .size = sizeof options, .rules = SUBRES_RULES_WINDOWS_STRICT, .validation = fail_validation};
    subres_device *device = NULL;
    subres_context *context = NULL;
    OK(subres_device_create(&options, &device));
    OK(subres_device_create_context(device, SUBRES_API_11_1, &context));
    // A buffer is mapped in place, and depth with stencil through a copy.
    for (uint32_t dimension = BUFFER; dimension <= TEXTURE_2D; dimension += TEXTURE_2D - BUFFER) {
        const subres_d3d11_desc desc = {
            sizeof desc,   dimension, dimension == BUFFER ? 8 : 2, 3, 1, 1, D24_UNORM_S8_UINT, {1, 0},
            USAGE_STAGING, 0,         CPU_READ | CPU_WRITE};
        const uint8_t row[8] = {1, 2, 3, 4, 5, 6, 7, 8};
        const subres_d3d11_subresource_data initial = {row, 0, 0};
        const uint32_t map_read_write = 3;
        subres_d3d11_resource *resource = NULL;
        subres_d3d11_mapped_subresource first = {&device, 11, 12}, second = {0};
        OK(subres_device_create_d3d11_resource(device, &desc, &initial, &resource));
        OK(subres_context_update_subresource(context, resource, 0, NULL, row, 0, 0, 0));
        CHECK(subres_context_map(context, resource, 1, MAP_READ, 0, &first) == SUBRES_E_INVALIDARG);
        CHECK(first.data == NULL && first.row_pitch == 11 && first.depth_pitch == 12);

        OK(subres_context_map(context, resource, 0, map_read_write, 0, &first));
        CHECK(memcmp((uint8_t *)first.data + first.depth_pitch - 8, row, 8) == 0);
        *(uint8_t *)first.data = 9;
        OK(subres_context_map(context, resource, 0, MAP_READ, 0, &second));
        CHECK(second.data == first.data);
        OK(subres_context_unmap(context, resource, 0));
        OK(subres_context_unmap(context, resource, 0));
        OK(subres_context_map(context, resource, 0, MAP_READ, 0, &second));
        CHECK(*(uint8_t *)second.data == 9);
        OK(subres_d3d11_resource_release(resource));
    }
    OK(subres_context_release(context));
    OK(subres_device_release(device));
}

int main(void) {
    const subres_device_options options = {.size = sizeof options, .validation = fail_validation};
    subres_device *device = NULL;
    OK(subres_device_create(&options, &device));
    a_box_is_written_by_the_cpu_and_read_by_the_gpu(device);
    the_gpu_writes_and_the_cpu_reads(device);
    a_texture_tells_its_image_type(device);
    fill_between_our_commands(device);
    the_context_updates_and_maps(device);
    maps_and_pitches_follow_windows();
    footprints_may_overlap_and_a_failure_is_all_ones();
    each_thread_has_its_own_error();
    structs_of_other_versions_work(device);
    an_adopted_device_is_locked_and_left_alive(device);
    the_log_callback_can_be_removed();
    OK(subres_device_release(device));
    puts("The C API passed.");
    return 0;
}
