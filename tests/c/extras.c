// Extras, imports, rows, the device with no thread, and what examples/uploader.c leaves out of the uploader.

#include <subres.h>
#include <vulkan/vulkan.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == SUBRES_S_OK)

enum { TEXTURE_2D = 3, R8_UINT = 62, DEFAULT_HEAP = 1, BIND_SHADER_RESOURCE = 8, DIRECT_LIST = 0 };

static const subres_resource_desc TEXTURE = {TEXTURE_2D, 0, 4, 2, 1, 1, R8_UINT, {1, 0}, 0, 0};
static const subres_d3d11_desc TEXTURE_11 = {sizeof TEXTURE_11,   TEXTURE_2D, 4, 2, 1, 1, R8_UINT, {1, 0}, 0,
                                             BIND_SHADER_RESOURCE};
static const int32_t VIEWS[] = {VK_FORMAT_R8_UNORM};
static const subres_extras EXTRAS = {.size = sizeof EXTRAS,
                                     .layout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
                                     .view_format_count = 1,
                                     .view_formats = VIEWS};

static void check(int holds, const char *text, int line) {
    if (!holds) {
        fprintf(stderr, "extras.c:%d: failed: %s\nlast error: %s\n", line, text, subres_last_error());
        exit(1);
    }
}

static void fail_validation(void *user, uint32_t level, const char *message) {
    (void)user, (void)level;
    check(0, message, __LINE__);
}

static void expect(const subres_resource *texture, const char *expected) {
    char seen[8];
    OK(subres_resource_read_from_subresource(texture, seen, 4, 0, 0, NULL));
    CHECK(memcmp(seen, expected, sizeof seen) == 0);
}

static void only_committed_rows_are_written(const subres_resource *texture) {
    const subres_box box = {1, 0, 0, 3, 2, 1};
    subres_rows_layout layout;
    subres_rows *rows = NULL;
    OK(subres_resource_write_in_place(texture, 0, &box, &layout, &rows));
    CHECK(layout.row_pitch == 2 && layout.row_count == 2);
    memcpy(layout.data, (const char[]){'a', 'b', 'c', 'd'}, 4);
    OK(subres_rows_commit(rows));
    OK(subres_resource_write_in_place(texture, 0, NULL, &layout, &rows));
    memset(layout.data, '!', 8);
    OK(subres_rows_release(rows));
    CHECK(subres_resource_write_in_place(texture, 1, NULL, &layout, &rows) == SUBRES_E_INVALIDARG && !rows);
    expect(texture, "\0ab\0\0cd\0");
}

static void extras_reach_placed_and_direct3d_11_textures(const subres_device *device) {
    subres_allocation_info info;
    OK(subres_device_get_resource_allocation_info_with_extras(device, 1, &TEXTURE, &EXTRAS, &info, NULL));
    CHECK(info.size_in_bytes >= 8 && info.alignment == 65536);
    subres_d3d11_resource *texture = NULL;
    subres_vulkan_resource handles = {.size = sizeof handles};
    OK(subres_device_create_d3d11_resource_with_extras(device, &TEXTURE_11, NULL, &EXTRAS, &texture));
    OK(subres_d3d11_resource_get_vulkan(texture, &handles));
    CHECK(handles.layout == EXTRAS.layout && handles.image_flags & VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT);
    OK(subres_d3d11_resource_release(texture));
}

// `owner` stands for the caller's image.
static void an_image_is_imported_by_either_api(const subres_device *device, const subres_resource *owner) {
    subres_vulkan_resource handles = {.size = sizeof handles};
    OK(subres_resource_get_vulkan(owner, &handles));
    OK(subres_device_wait_idle(device));
    const subres_import object = {sizeof object, handles.image_usage, handles.image, 0, handles.format, handles.layout};
    subres_d3d11_resource *texture_11 = NULL;
    subres_context *context = NULL;
    OK(subres_device_import_d3d11_resource(device, &object, &TEXTURE_11, &texture_11));
    OK(subres_device_create_context(device, SUBRES_API_11_0, &context));
    OK(subres_context_update_subresource(context, texture_11, 0, NULL, "imported", 4, 0, 0));
    OK(subres_context_flush(context, NULL));
    OK(subres_context_release(context));
    OK(subres_d3d11_resource_release(texture_11));
    OK(subres_device_wait_idle(device));
    subres_resource *texture = NULL;
    OK(subres_device_import_resource(device, &object, &TEXTURE, 0, &texture));
    expect(texture, "imported");
    OK(subres_resource_release(texture));
}

static uint32_t coherent_type(VkPhysicalDevice adapter) {
    VkPhysicalDeviceMemoryProperties table;
    vkGetPhysicalDeviceMemoryProperties(adapter, &table);
    uint32_t index = 0;
    while (!(table.memoryTypes[index].propertyFlags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
        index++;
    return index;
}

static void a_mapped_buffer_is_direct_and_full_staging_says_so(const subres_device *owner) {
    subres_uploader_options options = {.size = sizeof options, .staging_cap = 4096};
    subres_uploader *uploader = NULL;
    OK(subres_device_get_vulkan(owner, &options.vulkan));
    OK(subres_uploader_create(&options, &uploader));

    VkDevice device = options.vulkan.device;
    const VkMemoryAllocateInfo allocation = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 65536,
                                             coherent_type(options.vulkan.physical_device)};
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 5000,
                                     .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    char *bytes = NULL;
    OK(vkCreateBuffer(device, &info, NULL, &buffer));
    OK(vkAllocateMemory(device, &allocation, NULL, &memory));
    OK(vkBindBufferMemory(device, buffer, memory, 0));
    OK(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&bytes));

    const subres_mapped_memory mapped = {(uint64_t)memory, 65536, 0, bytes, allocation.memoryTypeIndex};
    const subres_target_state idle = {0};
    const subres_target_state busy = {.busy = 1};
    const subres_box box = {7, 0, 0, 10, 1, 1};
    subres_target *target = NULL;
    subres_readback *readback = NULL;
    uint32_t path = 0;
    char seen[3];
    OK(subres_uploader_import_buffer(uploader, (uint64_t)buffer, &info, &mapped, &target));
    OK(subres_uploader_write(uploader, target, 0, &box, "abc", 0, 0, &idle, &path));
    OK(subres_uploader_read(uploader, target, 0, &box, seen, 0, 0, &idle, &readback));
    CHECK(path == SUBRES_PATH_DIRECT && !readback && memcmp(bytes + 7, "abc", 3) == 0 && memcmp(seen, "abc", 3) == 0);
    CHECK(subres_uploader_write(uploader, target, 0, NULL, bytes, 0, 0, &busy, NULL) == SUBRES_E_STAGING_FULL);
    CHECK(strstr(subres_last_error(), "5000") && strstr(subres_last_error(), "4096"));
    const VkImageCreateInfo image = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO};
    subres_target *refused = NULL;
    CHECK(subres_uploader_import_image_in(uploader, 1, &image, 32, &refused) == SUBRES_E_INVALIDARG);
    CHECK(!refused && strstr(subres_last_error(), "memory type is 32"));
    OK(subres_uploader_trim(uploader));
    OK(subres_target_release(target));
    OK(subres_uploader_release(uploader));
    vkDestroyBuffer(device, buffer, NULL);
    vkFreeMemory(device, memory, NULL);
}

static void an_upload_goes_on_where_it_stopped_and_a_bare_write_may_decline(const subres_device *owner) {
    const uint32_t granularity[3] = {1, 1, 1};
    subres_uploader_options options = {.size = sizeof options, .granularity = granularity};
    subres_uploader *uploader = NULL;
    OK(subres_device_get_vulkan(owner, &options.vulkan));
    OK(subres_get_wanted_features(&options.vulkan, &options.features));
    options.features &= SUBRES_FEATURE_HOST_IMAGE_COPY;
    options.prefer_host = 1;
    OK(subres_uploader_create(&options, &uploader));

    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8_UNORM,
                              .extent = {2, 2, 1},
                              .mipLevels = 2,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
    subres_advice advice = {.size = sizeof advice};
    OK(subres_uploader_advise_in(uploader, &info, VK_IMAGE_LAYOUT_GENERAL, &advice));
    CHECK(advice.memory_flags & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    info.usage |= advice.usage;
    VkDevice device = options.vulkan.device;
    VkImage image = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    OK(vkCreateImage(device, &info, NULL, &image));
    vkGetImageMemoryRequirements(device, image, &needs);
    const VkMemoryAllocateInfo allocation = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
                                             advice.memory_types[0]};
    OK(vkAllocateMemory(device, &allocation, NULL, &memory));
    OK(vkBindImageMemory(device, image, memory, 0));
    subres_target *target = NULL;
    OK(subres_uploader_import_image(uploader, (uint64_t)image, &info, &target));

    const subres_subresource_data mips[2] = {{"ab-cd", 3, 0}, {"e", 0, 0}};
    subres_upload upload = {.subresource_count = 2, .data = mips};
    const char *reason = "";
    const subres_hresult result = subres_uploader_try_host_write(uploader, (uint64_t)image, &info, &upload, &reason);
    CHECK(advice.staging_reason ? result == SUBRES_S_FALSE && reason : result == SUBRES_S_OK && !reason);
    if (result == SUBRES_S_OK) {
        const subres_target_state idle = {VK_IMAGE_LAYOUT_GENERAL};
        subres_readback *readback = NULL;
        char seen[5];
        OK(subres_uploader_read(uploader, target, 0, NULL, seen, 2, 0, &idle, &readback));
        OK(subres_uploader_read(uploader, target, 1, NULL, seen + 4, 1, 0, &idle, &readback));
        CHECK(!readback && memcmp(seen, "abcde", 5) == 0);
    }
    upload.state.busy = 1;
    CHECK(subres_uploader_try_host_write(uploader, (uint64_t)image, &info, &upload, NULL) == SUBRES_S_FALSE);

    subres_uploaded taken;
    OK(subres_uploader_upload(uploader, target, &upload, 3, &taken));
    CHECK(taken.path == SUBRES_PATH_STAGED && taken.bytes == 2 && taken.left == 3 && taken.least == 1);
    CHECK(upload.done == 2 && upload.state.busy == 1);
    OK(subres_uploader_upload(uploader, target, &upload, UINT64_MAX, &taken));
    CHECK(taken.bytes == 3 && taken.left == 0);
    OK(subres_uploader_cancel(uploader, target));
    CHECK(subres_uploader_upload(uploader, target, &upload, 1, &taken) == SUBRES_E_INVALIDARG);
    vkDestroyImage(device, image, NULL);
    vkFreeMemory(device, memory, NULL);
    OK(subres_target_release(target));
    OK(subres_uploader_release(uploader));
}

// A buffer of 8 bytes that the CPU can see, and two command buffers that are recording.
typedef struct {
    VkDevice device;
    VkBuffer buffer;
    VkDeviceMemory memory;
    const char *bytes;
    uint32_t family;
    VkCommandPool pool;
    VkCommandBuffer commands[2];
} Frame;

static const VkBufferCreateInfo FRAME_BUFFER = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 8,
                                                .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};

static Frame begin_frame(const subres_device *owner, const subres_uploader_options *options) {
    Frame frame = {.device = options->vulkan.device};
    const VkMemoryAllocateInfo allocation = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 65536,
                                             coherent_type(options->vulkan.physical_device)};
    OK(vkCreateBuffer(frame.device, &FRAME_BUFFER, NULL, &frame.buffer));
    OK(vkAllocateMemory(frame.device, &allocation, NULL, &frame.memory));
    OK(vkBindBufferMemory(frame.device, frame.buffer, frame.memory, 0));
    OK(vkMapMemory(frame.device, frame.memory, 0, VK_WHOLE_SIZE, 0, (void **)&frame.bytes));

    OK(subres_device_get_queue_family(owner, DIRECT_LIST, &frame.family));
    const VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = frame.family};
    OK(vkCreateCommandPool(frame.device, &pool, NULL, &frame.pool));
    const VkCommandBufferAllocateInfo two = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = frame.pool,
                                             .commandBufferCount = 2};
    const VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    OK(vkAllocateCommandBuffers(frame.device, &two, frame.commands));
    OK(vkBeginCommandBuffer(frame.commands[0], &begin));
    OK(vkBeginCommandBuffer(frame.commands[1], &begin));
    return frame;
}

// The device has no thread, so nothing else uses its queue.
static void run_commands(const Frame *frame, VkCommandBuffer commands) {
    const VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    VkQueue queue = VK_NULL_HANDLE;
    vkGetDeviceQueue(frame->device, frame->family, 0, &queue);
    OK(vkEndCommandBuffer(commands));
    OK(vkQueueSubmit(queue, 1, &submit, VK_NULL_HANDLE));
    OK(vkQueueWaitIdle(queue));
}

static void a_handover_records_what_is_staged_and_a_refused_one_keeps_it(const subres_device *owner) {
    subres_uploader_options options = {.size = sizeof options};
    subres_uploader *uploader = NULL;
    OK(subres_device_get_vulkan(owner, &options.vulkan));
    OK(subres_uploader_create(&options, &uploader));
    const Frame frame = begin_frame(owner, &options);
    VkCommandBuffer ours = frame.commands[0], theirs = frame.commands[1];
    const uint32_t family = frame.family;
    uint32_t family_count = 0, recorded = 9;
    vkGetPhysicalDeviceQueueFamilyProperties(options.vulkan.physical_device, &family_count, NULL);

    // Within one family, one command buffer may stand for both.
    OK(subres_uploader_record_handover(uploader, ours, family, ours, family, 5, &recorded));
    CHECK(recorded == 0);

    const subres_target_state busy = {.busy = 1};
    subres_target *target = NULL;
    OK(subres_uploader_import_buffer(uploader, (uint64_t)frame.buffer, &FRAME_BUFFER, NULL, &target));
    OK(subres_uploader_write(uploader, target, 0, NULL, "handover", 0, 0, &busy, NULL));

    const uint32_t other_family = family == 0 ? 1 : 0;
    const char *two_families = family_count > 1 ? "of two families" : "queue family";
    const struct {
        VkCommandBuffer commands, acquiring;
        uint32_t family, acquiring_family;
        uint64_t frame;
        subres_hresult result;
        const char *cause;
    } refusals[] = {
        {NULL, theirs, family, family, 9, SUBRES_E_POINTER, "`commands`"},
        {ours, NULL, family, family, 9, SUBRES_E_POINTER, "`acquiring`"},
        {ours, theirs, family_count, family, 9, SUBRES_E_INVALIDARG, "queue family"},
        {ours, theirs, family, family_count, 9, SUBRES_E_INVALIDARG, "queue family"},
        {ours, theirs, family, VK_QUEUE_FAMILY_IGNORED, 9, SUBRES_E_INVALIDARG, "queue family"},
        {ours, ours, family, other_family, 9, SUBRES_E_INVALIDARG, two_families},
        {ours, theirs, family, family, 4, SUBRES_E_INVALIDARG, "the frame"},
    };
    for (size_t i = 0; i < sizeof refusals / sizeof *refusals; i++) {
        const subres_hresult result =
            subres_uploader_record_handover(uploader, refusals[i].commands, refusals[i].family, refusals[i].acquiring,
                                            refusals[i].acquiring_family, refusals[i].frame, NULL);
        CHECK(result == refusals[i].result && strstr(subres_last_error(), refusals[i].cause));
    }

    OK(subres_uploader_record_handover(uploader, ours, family, theirs, family, 6, &recorded));
    CHECK(recorded == 1);
    // The copy belongs in the first command buffer.
    run_commands(&frame, ours);
    CHECK(memcmp(frame.bytes, "handover", 8) == 0);
    run_commands(&frame, theirs);
    OK(subres_uploader_retire(uploader, 6));

    OK(subres_target_release(target));
    OK(subres_uploader_release(uploader));
    vkDestroyCommandPool(frame.device, frame.pool, NULL);
    vkDestroyBuffer(frame.device, frame.buffer, NULL);
    vkFreeMemory(frame.device, frame.memory, NULL);
}

int main(void) {
    const subres_device_options options = {
        .size = sizeof options, .validation = fail_validation, .no_background_thread = 1};
    const subres_heap_properties heap = {.heap_type = DEFAULT_HEAP};
    subres_device *device = NULL;
    subres_resource *texture = NULL;
    OK(subres_device_create(&options, &device));
    OK(subres_device_create_resource(device, &heap, 0, NULL, 0, &TEXTURE, 0, &EXTRAS, &texture));
    only_committed_rows_are_written(texture);
    extras_reach_placed_and_direct3d_11_textures(device);
    an_image_is_imported_by_either_api(device, texture);
    a_mapped_buffer_is_direct_and_full_staging_says_so(device);
    an_upload_goes_on_where_it_stopped_and_a_bare_write_may_decline(device);
    a_handover_records_what_is_staged_and_a_refused_one_keeps_it(device);
    OK(subres_resource_release(texture));
    OK(subres_device_tidy(device));
    OK(subres_device_release(device));
    puts("The C API's extras passed.");
    return 0;
}
