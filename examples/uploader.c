// A renderer with its own device, memory, layouts and command buffers, and two frames in flight.
// Each frame "draws" by copying two layers of a texture to the screen, which is a buffer here.

#include <subres.h>
#include <vulkan/vulkan.h>

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// Vulkan's results and ours are both negative for a failure.
#define CHECK(call) check((call) >= 0, #call)

enum { SIDE = 64, BYTES = SIDE * SIDE * 4, IN_FLIGHT = 2, SHARED_LAYER = IN_FLIGHT, FRAMES = 8 };
enum { RESTING = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL };

static void check(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "failed: %s\n%s\n", what, subres_last_error());
        exit(1);
    }
}

static int contains_in_any_case(const char *text, const char *part) {
    for (; *text; text++) {
        size_t matched = 0;
        while (part[matched] && tolower((unsigned char)text[matched]) == tolower((unsigned char)part[matched]))
            matched++;
        if (!part[matched])
            return 1;
    }
    return 0;
}

// The first adapter, unless SUBRES_ADAPTER gives an index or part of a name.
static VkPhysicalDevice pick_adapter(VkInstance instance) {
    const char *wanted = getenv("SUBRES_ADAPTER");
    wanted = wanted && *wanted ? wanted : "0";
    char *rest = NULL;
    const unsigned long wanted_index = strtoul(wanted, &rest, 10);
    VkPhysicalDevice adapters[16];
    uint32_t count = 16;
    CHECK(vkEnumeratePhysicalDevices(instance, &count, adapters));
    for (uint32_t index = 0; index < count; index++) {
        VkPhysicalDeviceProperties properties;
        vkGetPhysicalDeviceProperties(adapters[index], &properties);
        if (*rest ? contains_in_any_case(properties.deviceName, wanted) : index == wanted_index) {
            printf("Running on %s.\n", properties.deviceName);
            return adapters[index];
        }
    }
    fprintf(stderr, "failed: none of the %u adapters matches `%s`\n", count, wanted);
    exit(1);
}

// Opens a device of Vulkan 1.1, with host image copy if the driver has it.
static subres_uploader_options open_device(void) {
    subres_uploader_options options = {.size = sizeof options};
    subres_vulkan_device *vulkan = &options.vulkan;
    vulkan->get_instance_proc_addr = (subres_get_instance_proc_addr)vkGetInstanceProcAddr;
    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_1};
    const VkInstanceCreateInfo instance = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    CHECK(vkCreateInstance(&instance, NULL, &vulkan->instance));
    vulkan->physical_device = pick_adapter(vulkan->instance);

    const char *extensions[8];
    uint32_t count = 8;
    CHECK(subres_get_wanted_features(vulkan, &options.features));
    options.features &= SUBRES_FEATURE_HOST_IMAGE_COPY;
    CHECK(subres_get_feature_extensions(options.features | SUBRES_FEATURE_ONLY_VULKAN_1_1, &count, extensions));
    // VkPhysicalDeviceHostImageCopyFeaturesEXT, which older headers lack.
    const struct {
        int32_t type;
        void *next;
        VkBool32 enable;
    } host_copy = {1000270000, NULL, VK_TRUE};
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
    const VkDeviceCreateInfo device = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
                                       options.features ? &host_copy : NULL,
                                       0,
                                       1,
                                       &queue,
                                       0,
                                       NULL,
                                       count,
                                       extensions};
    CHECK(vkCreateDevice(vulkan->physical_device, &device, NULL, &vulkan->device));
    return options;
}

static VkDeviceMemory allocate(VkDevice device, VkDeviceSize size, uint32_t type) {
    const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, size, type};
    VkDeviceMemory memory = VK_NULL_HANDLE;
    CHECK(vkAllocateMemory(device, &info, NULL, &memory));
    return memory;
}

static void draw(VkCommandBuffer commands, VkImage texture, uint32_t layer, VkBuffer screen, VkDeviceSize offset) {
    const VkBufferImageCopy region = {offset, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, layer, 1}, {0}, {SIDE, SIDE, 1}};
    vkCmdCopyImageToBuffer(commands, texture, (VkImageLayout)RESTING, screen, 1, &region);
}

// What a frame writes to its own layer, and then to the shared one.
static const uint8_t *picture(uint32_t frame) {
    static uint8_t bytes[2 * BYTES];
    for (uint32_t index = 0; index < sizeof bytes; index++)
        bytes[index] = (uint8_t)(index % 251 + frame);
    return bytes;
}

int main(void) {
    const subres_uploader_options options = open_device();
    VkDevice device = options.vulkan.device;
    subres_uploader *uploader = NULL;
    CHECK(subres_uploader_create(&options, &uploader));

    VkImageCreateInfo image_info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                                    .imageType = VK_IMAGE_TYPE_2D,
                                    .format = VK_FORMAT_R8G8B8A8_UNORM,
                                    .extent = {SIDE, SIDE, 1},
                                    .mipLevels = 1,
                                    .arrayLayers = IN_FLIGHT + 1,
                                    .samples = VK_SAMPLE_COUNT_1_BIT,
                                    .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
    subres_advice advice = {.size = sizeof advice};
    CHECK(subres_uploader_advise(uploader, &image_info, &advice));
    image_info.usage |= advice.usage;
    VkImage image = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    CHECK(vkCreateImage(device, &image_info, NULL, &image));
    vkGetImageMemoryRequirements(device, image, &needs);
    VkDeviceMemory image_memory = allocate(device, needs.size, advice.memory_types[0]);
    CHECK(vkBindImageMemory(device, image, image_memory, 0));

    const VkBufferCreateInfo buffer_info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 2ULL * BYTES,
                                            .usage =
                                                VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    CHECK(vkCreateBuffer(device, &buffer_info, NULL, &buffer));
    vkGetBufferMemoryRequirements(device, buffer, &needs);
    VkDeviceMemory buffer_memory = allocate(device, needs.size, __builtin_ctz(needs.memoryTypeBits));
    CHECK(vkBindBufferMemory(device, buffer, buffer_memory, 0));

    subres_target *texture = NULL;
    subres_target *screen = NULL;
    CHECK(subres_uploader_import_image(uploader, (uint64_t)image, &image_info, &texture));
    CHECK(subres_uploader_import_buffer(uploader, (uint64_t)buffer, &buffer_info, NULL, &screen));

    VkQueue queue = NULL;
    VkCommandPool pool = VK_NULL_HANDLE;
    VkCommandBuffer commands[IN_FLIGHT];
    VkFence fences[IN_FLIGHT];
    subres_readback *screenshots[IN_FLIGHT];
    vkGetDeviceQueue(device, 0, 0, &queue);
    const VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                               VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    const VkCommandBufferAllocateInfo commands_info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, pool, 0,
                                                       IN_FLIGHT};
    CHECK(vkAllocateCommandBuffers(device, &commands_info, commands));

    for (uint32_t frame = 0; frame < FRAMES + IN_FLIGHT; frame++) {
        static uint8_t seen[2 * BYTES];
        const uint32_t slot = frame % IN_FLIGHT;
        if (frame >= IN_FLIGHT) {
            CHECK(vkWaitForFences(device, 1, &fences[slot], VK_TRUE, UINT64_MAX));
            vkDestroyFence(device, fences[slot], NULL);
            CHECK(subres_uploader_retire(uploader, frame - IN_FLIGHT));
            CHECK(subres_readback_collect(screenshots[slot], seen));
            CHECK(subres_readback_release(screenshots[slot]));
            check(memcmp(seen, picture(frame - IN_FLIGHT), sizeof seen) == 0, "the frame shows what it wrote");
        }
        if (frame >= FRAMES)
            continue;

        // The frame's own layer is idle, and takes one copy where the driver can. The last frame is still using the
        // shared layer, so that is staged, and may as well be generated in place.
        const subres_target_state idle = {frame < IN_FLIGHT ? VK_IMAGE_LAYOUT_UNDEFINED : RESTING, RESTING, 0};
        const subres_target_state busy = {frame == 0 ? VK_IMAGE_LAYOUT_UNDEFINED : RESTING, RESTING, 1};
        subres_rows *rows = NULL;
        subres_rows_layout layout;
        CHECK(subres_uploader_write(uploader, texture, slot, NULL, picture(frame), SIDE * 4, 0, &idle, NULL));
        CHECK(subres_uploader_write_in_place(uploader, texture, SHARED_LAYER, NULL, &busy, &layout, &rows));
        memcpy(layout.data, picture(frame) + BYTES, layout.row_pitch * layout.row_count);
        CHECK(subres_rows_commit(rows));

        // Each record brings the barriers that order it against the draws.
        CHECK(vkBeginCommandBuffer(commands[slot],
                                   &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO}));
        CHECK(subres_uploader_record(uploader, commands[slot], frame, NULL));
        draw(commands[slot], image, slot, buffer, 0);
        draw(commands[slot], image, SHARED_LAYER, buffer, BYTES);
        CHECK(subres_uploader_read(uploader, screen, 0, NULL, seen, 0, 0, &busy, &screenshots[slot]));
        CHECK(subres_uploader_record(uploader, commands[slot], frame, NULL));
        CHECK(vkEndCommandBuffer(commands[slot]));
        const VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, &commands[slot]};
        CHECK(vkCreateFence(device, &(VkFenceCreateInfo){VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL, &fences[slot]));
        CHECK(vkQueueSubmit(queue, 1, &submit, fences[slot]));
    }

    subres_stats stats = {.size = sizeof stats};
    CHECK(subres_uploader_get_stats(uploader, &stats));
    check(stats.host.calls == (advice.staging_reason ? 0 : FRAMES), "idle layers take the advised path");
    printf("%d frames showed what they wrote, with %d host copies%s%s.\n", FRAMES, (int)stats.host.calls,
           advice.staging_reason ? ", since " : "", advice.staging_reason ? advice.staging_reason : "");
    CHECK(subres_target_release(texture));
    CHECK(subres_target_release(screen));
    CHECK(subres_uploader_release(uploader));
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vkDestroyImage(device, image, NULL);
    vkFreeMemory(device, buffer_memory, NULL);
    vkFreeMemory(device, image_memory, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(options.vulkan.instance, NULL);
    return 0;
}
