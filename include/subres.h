// subres: Direct3D's uploads and readbacks on Vulkan. Generated from src/ffi; do not edit.
//
// - Calls return an HRESULT. After a failure, subres_last_error() says why, and bad input has changed nothing.
// - A pointer may be null where its comment says so, or if it is an array of no entries. Elsewhere null gives
//   E_POINTER. Any other pointer must be valid and aligned, and data must span its box and pitches.
// - Formats, states, flags and other enumerations have Direct3D's numbers.
// - In a struct that starts with `size`, set that field to the struct's sizeof, for outputs too. Such structs grow
//   in later versions, and zero in a new field keeps the old behaviour.
// - Each handle is released once, in any order. A call that fails to create one stores null.
// - Any thread may make any call. Only one at a time may use a list or a context.
// - Callbacks must not unwind or call this library, and must stay callable from any thread while they are set.
// - Texts are UTF-8.

#ifndef SUBRES_H
#define SUBRES_H

#include <stddef.h>
#include <stdint.h>

// Follow Microsoft's pages where they differ from Windows.
#define SUBRES_RULES_DOCUMENTED 0

// Follow the Windows runtime.
#define SUBRES_RULES_WINDOWS 1

// Follow the Windows runtime, also in what it refuses.
#define SUBRES_RULES_WINDOWS_STRICT 2

// STRICT, and four more of Windows' refusals: a Direct3D 12 resolve without a typed format, a watch of no fences, and in
// Direct3D 10 and 11 an update of a STAGING buffer, and a copy of part of a texture that is bound as depth-stencil.
#define SUBRES_RULES_WINDOWS_EXACT 3

// No path is forced.
#define SUBRES_PATH_AUTO 0

// Host image copy.
#define SUBRES_PATH_HOST 1

// One copy to or from a CPU-visible buffer.
#define SUBRES_PATH_DIRECT 2

// Through staging.
#define SUBRES_PATH_STAGED 3

// Detect unified memory.
#define SUBRES_UMA_DETECT 0

// Treat the memory as unified.
#define SUBRES_UMA_YES 1

// Treat the memory as discrete.
#define SUBRES_UMA_NO 2

// `timelineSemaphore`, the one feature that is required.
#define SUBRES_FEATURE_TIMELINE_SEMAPHORE 1

// `hostImageCopy`, from `VK_EXT_host_image_copy` or Vulkan 1.4.
#define SUBRES_FEATURE_HOST_IMAGE_COPY 2

// `VK_EXT_memory_budget`.
#define SUBRES_FEATURE_MEMORY_BUDGET 4

// `textureCompressionBC`.
#define SUBRES_FEATURE_TEXTURE_COMPRESSION_BC 8

// `samplerYcbcrConversion`.
#define SUBRES_FEATURE_PLANAR_VIDEO 16

// `ycbcrImageArrays`, from `VK_EXT_ycbcr_image_arrays`.
#define SUBRES_FEATURE_PLANAR_VIDEO_ARRAYS 32

// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyBuffer`.
#define SUBRES_FEATURE_RESERVED_BUFFERS 64

// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage2D`.
#define SUBRES_FEATURE_RESERVED_TEXTURES_2D 128

// `sparseBinding`, `sparseResidencyAliased` and `sparseResidencyImage3D`.
#define SUBRES_FEATURE_RESERVED_TEXTURES_3D 256

// `VK_EXT_depth_range_unrestricted`.
#define SUBRES_FEATURE_UNRESTRICTED_DEPTH 512

// `bufferDeviceAddress`.
#define SUBRES_FEATURE_BUFFER_DEVICE_ADDRESS 1024

// `VK_EXT_debug_utils`, enabled on the instance.
#define SUBRES_FEATURE_DEBUG_UTILS 2048

// The device or its instance has only Vulkan 1.1, so extensions stand in for what later versions have.
#define SUBRES_FEATURE_ONLY_VULKAN_1_1 4096

// Likewise for Vulkan 1.2.
#define SUBRES_FEATURE_ONLY_VULKAN_1_2 8192

// `VK_EXT_external_memory_host`.
#define SUBRES_FEATURE_HOST_MEMORY_IMPORT 16384

// `transformFeedback`, from `VK_EXT_transform_feedback`.
#define SUBRES_FEATURE_TRANSFORM_FEEDBACK 32768

// Direct3D 10.0. These four have the numbers of `D3D_FEATURE_LEVEL`.
#define SUBRES_API_10_0 40960

// Direct3D 10.1, which can transfer depth-stencil resources.
#define SUBRES_API_10_1 41216

// Direct3D 11.0.
#define SUBRES_API_11_0 45056

// Direct3D 11.1 and later: boxes on constant buffers, copy flags, and maps of DEFAULT resources.
#define SUBRES_API_11_1 45312

// The calls of 11.1, with the limits of feature level 10.0.
#define SUBRES_API_11_1_AT_LEVEL_10_0 45472

typedef struct VkCommandBuffer_T VkCommandBuffer_T;

typedef struct VkDevice_T VkDevice_T;

typedef struct VkInstance_T VkInstance_T;

typedef struct VkPhysicalDevice_T VkPhysicalDevice_T;

typedef struct VkQueue_T VkQueue_T;

// A device's one immediate context. Each call acts as if all earlier ones had finished.
typedef struct subres_context subres_context;

// A buffer or a texture of Direct3D 10 or 11. Its planes are packed together.
typedef struct subres_d3d11_resource subres_d3d11_resource;

// Records updates, copies, maps and marks, which stay invisible until their list is executed. Only one thread at a
// time may use it.
typedef struct subres_deferred_context subres_deferred_context;

// What a deferred context has recorded. It can be executed any number of times.
typedef struct subres_deferred_list subres_deferred_list;

// A Vulkan device that follows Direct3D 12's rules.
typedef struct subres_device subres_device;

// A 64-bit value that the CPU and queues signal and wait for. It may go backwards.
typedef struct subres_fence subres_fence;

// Memory that placed resources and tiles share.
typedef struct subres_heap subres_heap;

// Copies and barriers for a queue. A refused command changes nothing, and the list stays usable.
typedef struct subres_list subres_list;

// Runs command lists in order. No call on it waits for a fence. After `E_OUTOFMEMORY` the work
// stays queued, and goes out with the next call on a queue or fence, so do not repeat the call.
typedef struct subres_queue subres_queue;

// A staged read.
typedef struct subres_readback subres_readback;

// A buffer or a texture of Direct3D 12.
typedef struct subres_resource subres_resource;

// Rows of staging memory that the caller fills. Commit or release them, but not both.
typedef struct subres_rows subres_rows;

// An image or buffer that an uploader can write and read.
typedef struct subres_target subres_target;

// Writes and reads the caller's own images and buffers. It has no queue and no thread, never submits, and never
// waits for the GPU.
//
// A user of host copies alone needs only `subres_uploader_create`, `_advise_in`, `_try_host_write` and `_release`.
// It imports nothing, and never calls `_record`, `_retire` or `_trim`.
typedef struct subres_uploader subres_uploader;

// Remembers that fences reached their values, even if they have gone back since.
typedef struct subres_watch subres_watch;

// An `HRESULT`: 0 for success, and negative for a failure.
typedef int32_t subres_hresult;

// A `PFN_vkGetInstanceProcAddr`. Cast it both ways, since its calling convention differs between platforms.
typedef void (*subres_get_instance_proc_addr)(void);

// The handles of a Vulkan device.
typedef struct subres_vulkan_device {
  subres_get_instance_proc_addr get_instance_proc_addr;
  struct VkInstance_T *instance;
  struct VkPhysicalDevice_T *physical_device;
  struct VkDevice_T *device;
} subres_vulkan_device;

// A queue, and the index of its family.
typedef struct subres_vulkan_queue {
  struct VkQueue_T *queue;
  uint32_t family;
} subres_vulkan_queue;

// Receives a queue.
typedef void (*subres_queue_callback)(void *user, struct VkQueue_T *queue);

// A device that the caller created, and will destroy after releasing all of our objects.
typedef struct subres_adopted_device {
  uint32_t size;
  // The `SUBRES_FEATURE_` flags that the caller enabled.
  uint32_t features;
  struct subres_vulkan_device vulkan;
  uint32_t queue_count;
  // One queue of each family that will touch our resources. One must have graphics and compute.
  const struct subres_vulkan_queue *queues;
  // Called around each of our uses of a queue, on the thread that uses it. Give both or neither.
  subres_queue_callback lock_queue;
  subres_queue_callback unlock_queue;
  void *lock_user;
} subres_adopted_device;

// Receives a message on any thread. The level runs from 1 (error) through warning and info to 4 (debug).
typedef void (*subres_log_callback)(void *user, uint32_t level, const char *message);

// What the paths cost the calling thread, in nanoseconds, as `subres info` shows them.
typedef struct subres_prices {
  double host_call;
  double host_byte;
  // On top of `host_byte`, for the first to touch an image's memory.
  double first_touch_byte;
  double staged_call;
  double staged_byte;
} subres_prices;

// How to open or adopt a device. Zero is the default in every field but `size`.
typedef struct subres_device_options {
  uint32_t size;
  // A `SUBRES_RULES_` value.
  uint32_t rules;
  // `SUBRES_PATH_HOST` or `SUBRES_PATH_STAGED` forces that path. `SUBRES_PATH_AUTO` reads the variable `SUBRES_PATH`.
  uint32_t path;
  // A `SUBRES_UMA_` value.
  uint32_t uma;
  // The most staging memory to hold. The default is 64 MiB.
  uint64_t staging_cap;
  // An adapter's index in digits, or part of its name. The default is the variable `SUBRES_ADAPTER`, else the best.
  const char *adapter;
  // The Vulkan loader to use in place of the system's.
  subres_get_instance_proc_addr get_instance_proc_addr;
  // Turns on the validation layer, and receives its errors.
  subres_log_callback validation;
  void *validation_user;
  // Nonzero gives every buffer a device address.
  uint32_t buffer_device_address;
  // How many threads, the caller's among them, may share one host copy of 32 MiB or more. The default is 1.
  uint32_t host_copy_threads;
  // Must be zero. Programs of the first release count on a refusal if it is not.
  uint64_t reserved;
  // Nonzero runs every queue on one queue family, so that no resource is shared.
  uint32_t single_queue_family;
  // Nonzero keeps blocks of memory small and images unmapped, as a 32-bit process always does.
  uint32_t conserve_address_space;
  // Nonzero starts no thread, which leaves it to `subres_device_tidy` to free idle memory. A Windows DLL needs
  // this, since a thread cannot be joined while a DLL is being unloaded.
  uint64_t no_background_thread;
  // The prices by which a transfer chooses between a host copy and staging. Null measures them.
  const struct subres_prices *prices;
  // Nonzero takes a host copy at any price, which takes the least memory.
  uint64_t prefer_host;
} subres_device_options;

// A value of one of our timeline semaphores. Only wait on it.
typedef struct subres_timeline_point {
  // A `VkSemaphore`.
  uint64_t semaphore;
  uint64_t value;
} subres_timeline_point;

// `D3D12_BOX`, `D3D11_BOX` and `D3D10_BOX`.
typedef struct subres_box {
  uint32_t left;
  uint32_t top;
  uint32_t front;
  uint32_t right;
  uint32_t bottom;
  uint32_t back;
} subres_box;

// A render target or depth-stencil view, and the value that a clear gives it.
typedef struct subres_clear {
  // The view's `DXGI_FORMAT`: any whose texels are as large as the texture's, or UNKNOWN for its own.
  uint32_t format;
  uint32_t mip;
  // Layers of an array, or slices of a volume. A count beyond the last means up to the last.
  uint32_t first_layer;
  uint32_t layer_count;
  // 0 clears colour. Else DEPTH (1), STENCIL (2) or both.
  uint32_t flags;
  float colour[4];
  float depth;
  uint32_t stencil;
} subres_clear;

// A `D3D12_RECT`.
typedef struct subres_rect {
  int32_t left;
  int32_t top;
  int32_t right;
  int32_t bottom;
} subres_rect;

// An unordered-access view, and the value that a clear gives it.
typedef struct subres_unordered_clear {
  // The view's `DXGI_FORMAT`. A texture's may be UNKNOWN for its own. A raw or structured view is one of R32_UINT.
  uint32_t format;
  // A buffer ignores it.
  uint32_t mip;
  // Elements of a buffer. Else layers or slices, as in `subres_clear`.
  uint64_t first;
  uint64_t count;
  // 0: each channel takes the low bits of its value. Else the values are the bits of floats, and are converted.
  uint32_t is_float;
  uint32_t values[4];
  // Ignored.
  uint32_t padding;
} subres_unordered_clear;

// `D3D11_MAPPED_SUBRESOURCE`.
typedef struct subres_d3d11_mapped_subresource {
  void *data;
  uint32_t row_pitch;
  uint32_t depth_pitch;
} subres_d3d11_mapped_subresource;

// `D3D12_HEAP_PROPERTIES`.
typedef struct subres_heap_properties {
  uint32_t heap_type;
  uint32_t cpu_page_property;
  uint32_t memory_pool_preference;
  uint32_t creation_node_mask;
  uint32_t visible_node_mask;
} subres_heap_properties;

// `DXGI_SAMPLE_DESC`.
typedef struct subres_sample_desc {
  uint32_t count;
  uint32_t quality;
} subres_sample_desc;

// `D3D12_RESOURCE_DESC`. The layout is ROW_MAJOR (1) for a buffer, and UNKNOWN (0) or
// 64KB_UNDEFINED_SWIZZLE (2) for a texture.
typedef struct subres_resource_desc {
  uint32_t dimension;
  uint64_t alignment;
  uint64_t width;
  uint32_t height;
  uint16_t depth_or_array_size;
  uint16_t mip_levels;
  uint32_t format;
  struct subres_sample_desc sample_desc;
  uint32_t layout;
  uint32_t flags;
} subres_resource_desc;

// `D3D12_HEAP_DESC`.
typedef struct subres_heap_desc {
  uint64_t size_in_bytes;
  struct subres_heap_properties properties;
  uint64_t alignment;
  uint32_t flags;
} subres_heap_desc;

// `D3D12_RESOURCE_ALLOCATION_INFO`.
typedef struct subres_allocation_info {
  uint64_t size_in_bytes;
  uint64_t alignment;
} subres_allocation_info;

// One description for `D3D11_BUFFER_DESC` and the three `D3D11_TEXTURE*_DESC`s. A buffer ignores
// the fields from `height` to `sample_desc`, and a 1D texture ignores `height`. Only a 2D texture
// reads `sample_desc`.
typedef struct subres_d3d11_desc {
  uint32_t size;
  // A `D3D11_RESOURCE_DIMENSION`.
  uint32_t dimension;
  // Texels, or bytes of a buffer.
  uint32_t width;
  uint32_t height;
  uint32_t depth_or_array_size;
  uint32_t mip_levels;
  uint32_t format;
  struct subres_sample_desc sample_desc;
  uint32_t usage;
  uint32_t bind_flags;
  uint32_t cpu_access_flags;
} subres_d3d11_desc;

// `D3D11_SUBRESOURCE_DATA`.
typedef struct subres_d3d11_subresource_data {
  const void *data;
  uint32_t row_pitch;
  uint32_t slice_pitch;
} subres_d3d11_subresource_data;

// The Vulkan object behind a resource. The fields of the other kind are zero.
typedef struct subres_vulkan_resource {
  uint32_t size;
  // The `VkFormat`, which may stand in for one that the driver lacks.
  int32_t format;
  // A `VkBuffer`.
  uint64_t buffer;
  // A `VkImage`.
  uint64_t image;
  // The `VkComponentMapping` with which a view reads the image as Direct3D would.
  int32_t components[4];
  // The `VkImageLayout` in which the image rests.
  int32_t layout;
  uint32_t image_usage;
  uint32_t image_flags;
  uint32_t extent[3];
  // When the resource's clears, layout and writes so far are done.
  struct subres_timeline_point ready;
  // The `VkImageType`. A 1D texture is a 2D image of one row where the driver has no 1D image of its format.
  int64_t image_type;
} subres_vulkan_resource;

// Does the caller's work at a mark. Unlike other callbacks it may call this library, also on `context`. A failure
// stops the list, and becomes its result.
typedef subres_hresult (*subres_mark_callback)(void *user, struct subres_context *context, uint64_t mark);

// What a device says about itself. The texts live as long as its handle.
typedef struct subres_device_info {
  uint32_t size;
  // The `SUBRES_FEATURE_` flags in use.
  uint32_t features;
  const char *adapter;
  const char *driver;
  uint32_t uma;
  uint32_t cache_coherent_uma;
  uint32_t large_bar;
  uint32_t vulkan_api_version;
  // `D3D12_TILED_RESOURCES_TIER`.
  uint32_t tiled_resources_tier;
  // Nonzero if there can be GPU_UPLOAD heaps.
  uint32_t gpu_upload_heaps;
} subres_device_info;

// The CPU reads and writes on one path, and the bytes that they moved.
typedef struct subres_path_stats {
  uint64_t calls;
  uint64_t bytes;
} subres_path_stats;

// Totals since the device was created.
typedef struct subres_stats {
  uint32_t size;
  struct subres_path_stats host;
  struct subres_path_stats direct;
  struct subres_path_stats staged;
  uint64_t submissions;
  uint64_t staging_bytes;
  uint64_t peak_staging_bytes;
  // Always zero, as programs of the first release expect.
  uint64_t reserved;
  // The memory of the buffer through which the GPU makes the copies that Vulkan cannot make in one step.
  uint64_t scratch_bytes;
  // The memory of the earlier versions of discarded buffers.
  uint64_t renamed_bytes;
  // The render passes that the context ended unasked: for an update or a copy of what the pass had used, for a map,
  // and at the bound on staging or renamed memory.
  uint64_t pass_breaks_for_updates;
  uint64_t pass_breaks_for_copies;
  uint64_t pass_breaks_for_maps;
  uint64_t pass_breaks_for_memory;
  // The staged calls that could have been host copies, at a higher price.
  uint64_t staged_as_cheaper;
} subres_stats;

// What a device can do with a plain 2D texture of one format.
typedef struct subres_format_support {
  uint32_t size;
  // Planes, as Direct3D 12 counts them.
  uint32_t plane_count;
  // It can be created, copied and sampled.
  uint32_t texture;
  // It can take the host path.
  uint32_t host_copy;
  // `D3D12_FORMAT_SUPPORT1`, whose bits are also those of `D3D11_FORMAT_SUPPORT`.
  uint32_t support1;
  // `D3D12_FORMAT_SUPPORT2`.
  uint32_t support2;
  // The sum of the sample counts that a texture can have.
  uint32_t sample_counts;
} subres_format_support;

// The bytes of one Vulkan memory heap that the process may use and does use, and that this device holds.
typedef struct subres_memory_budget {
  uint64_t budget;
  uint64_t usage;
  uint64_t allocated;
} subres_memory_budget;

// A resource that the caller's draws touch.
typedef struct subres_d3d11_use {
  const struct subres_d3d11_resource *resource;
  // Nonzero if they may write it.
  uint32_t writes;
} subres_d3d11_use;

// Ends the caller's render pass in `commands`.
typedef void (*subres_end_pass_callback)(void *user, struct VkCommandBuffer_T *commands);

// What to bind for a resource, until it is next mapped or updated. The fields of the other kind are zero.
typedef struct subres_binding {
  // A `VkBuffer`, which other resources may share.
  uint64_t buffer;
  // Where the resource starts in it. It is a multiple of 256, and so serves as a dynamic offset.
  uint64_t offset;
  // A `VkImage`. Only a DYNAMIC linear texture ever gets another.
  uint64_t image;
  // Stands for this buffer or image, and never for another. Key views and descriptor sets by it.
  uint64_t id;
} subres_binding;

// Vulkan properties that a resource gets besides those that its description implies. They must be valid for
// it, with the features that the device has enabled. Zero adds nothing.
typedef struct subres_extras {
  uint32_t size;
  // `VkBufferUsageFlags`.
  uint32_t buffer_usage;
  // `VkImageUsageFlags`.
  uint32_t image_usage;
  // `VkImageCreateFlags`.
  uint32_t image_flags;
  // The `VkImageLayout` in which a texture rests. Copies change it and change it back. Zero is GENERAL.
  int32_t layout;
  uint32_t view_format_count;
  // More `VkFormat`s that views may have.
  const int32_t *view_formats;
  // Nonzero asks for a linear image, which maps with a pointer and takes the direct path. The texture must be
  // committed and CPU-visible, or in Direct3D 11 have CPU access, and rest in GENERAL. Where that or the driver does
  // not allow it, it is an ordinary one.
  uint64_t linear;
} subres_extras;

// An image or a buffer of the caller's, bound to its memory, with both transfer usages. It must match its
// description, and live until its resource is released and the GPU has finished with it.
typedef struct subres_import {
  uint32_t size;
  // Its `VkImageUsageFlags` or `VkBufferUsageFlags`.
  uint32_t usage;
  // A `VkImage`, or zero.
  uint64_t image;
  // A `VkBuffer`, if `image` is zero.
  uint64_t buffer;
  // The image's `VkFormat`.
  int32_t format;
  // The `VkImageLayout` in which the image rests.
  int32_t layout;
  // Nonzero if the image is still in UNDEFINED, and its first use is to move it to `layout`.
  uint64_t undefined;
} subres_import;

// `D3D12_SUBRESOURCE_FOOTPRINT`.
typedef struct subres_footprint {
  uint32_t format;
  uint32_t width;
  uint32_t height;
  uint32_t depth;
  uint32_t row_pitch;
} subres_footprint;

// `D3D12_PLACED_SUBRESOURCE_FOOTPRINT`.
typedef struct subres_placed_footprint {
  uint64_t offset;
  struct subres_footprint footprint;
} subres_placed_footprint;

// A `D3D12_RESOURCE_BARRIER`, with our handles and no union.
typedef struct subres_barrier {
  // TRANSITION (0), ALIASING (1) or UAV (2).
  uint32_t barrier_type;
  // NONE (0), BEGIN_ONLY (1) or END_ONLY (2). A split barrier acts at its end.
  uint32_t flags;
  // The resource in transition, or the one that starts to use aliased memory, which may be null.
  const struct subres_resource *resource;
  // The resource that stops using aliased memory, or null.
  const struct subres_resource *resource_before;
  // `UINT32_MAX` means all.
  uint32_t subresource;
  uint32_t state_before;
  uint32_t state_after;
} subres_barrier;

// A `D3D12_TEXTURE_COPY_LOCATION`, with our handle and no union.
typedef struct subres_copy_location {
  const struct subres_resource *resource;
  // SUBRESOURCE_INDEX (0) or PLACED_FOOTPRINT (1).
  uint32_t copy_type;
  uint32_t subresource;
  struct subres_placed_footprint placed_footprint;
} subres_copy_location;

// `D3D12_SUBRESOURCE_DATA`.
typedef struct subres_subresource_data {
  const void *data;
  ptrdiff_t row_pitch;
  ptrdiff_t slice_pitch;
} subres_subresource_data;

// A resource that the caller's commands touch.
typedef struct subres_use {
  const struct subres_resource *resource;
  // Nonzero if they may write it.
  uint32_t writes;
} subres_use;

// `D3D12_RANGE`.
typedef struct subres_range {
  size_t begin;
  size_t end;
} subres_range;

// Bytes from one row of blocks to the next, and from one slice to the next.
typedef struct subres_pitches {
  uint64_t row_pitch;
  uint64_t depth_pitch;
} subres_pitches;

// Where lent rows lie. They are tight, those of all slices are counted together, and a buffer's box is one row.
typedef struct subres_rows_layout {
  // It holds the bytes of earlier transfers, and may be uncached. Write every byte, and read none.
  void *data;
  size_t row_pitch;
  size_t row_count;
} subres_rows_layout;

// A `D3D12_WRITEBUFFERIMMEDIATE_PARAMETER`, with a buffer and an offset for the address.
typedef struct subres_immediate_write {
  const struct subres_resource *buffer;
  uint64_t offset;
  uint32_t value;
} subres_immediate_write;

// `D3D12_PACKED_MIP_INFO`.
typedef struct subres_packed_mip_info {
  uint8_t num_standard_mips;
  uint8_t num_packed_mips;
  uint32_t num_tiles_for_packed_mips;
  uint32_t start_tile_index_in_overall_resource;
} subres_packed_mip_info;

// `D3D12_TILE_SHAPE`.
typedef struct subres_tile_shape {
  uint32_t width_in_texels;
  uint32_t height_in_texels;
  uint32_t depth_in_texels;
} subres_tile_shape;

// `D3D12_SUBRESOURCE_TILING`.
typedef struct subres_subresource_tiling {
  uint32_t width_in_tiles;
  uint16_t height_in_tiles;
  uint16_t depth_in_tiles;
  uint32_t start_tile_index_in_overall_resource;
} subres_subresource_tiling;

// `D3D12_TILED_RESOURCE_COORDINATE`.
typedef struct subres_tile_coordinate {
  uint32_t x;
  uint32_t y;
  uint32_t z;
  uint32_t subresource;
} subres_tile_coordinate;

// `D3D12_TILE_REGION_SIZE`.
typedef struct subres_tile_region_size {
  uint32_t num_tiles;
  uint32_t use_box;
  uint32_t width;
  uint16_t height;
  uint16_t depth;
} subres_tile_region_size;

// What the caller knows of the mip and layer, or the bytes, that a transfer reaches. A buffer ignores the layouts.
// If either is for depth alone or for stencil alone, both are those of the transfer's plane.
typedef struct subres_target_state {
  // The `VkImageLayout` that it is in: now if it is idle, and else where the transfer will be recorded. While an
  // earlier transfer with it is still to be recorded, that one's counts.
  int32_t layout;
  // The `VkImageLayout` to leave it in. Zero keeps `layout`, or leads from UNDEFINED to GENERAL.
  int32_t final_layout;
  // Nonzero if the caller's commands may be using it, or have been recorded and must come first.
  uint32_t busy;
} subres_target_state;

// A write of a run of whole subresources, or of one box, and how far it has come.
typedef struct subres_upload {
  uint32_t first_subresource;
  uint32_t subresource_count;
  // An entry for each subresource. Their bytes may lie anywhere.
  const struct subres_subresource_data *data;
  // Null, or the box of the one subresource.
  const struct subres_box *region;
  // That of all the subresources. The first call that takes anything moves them all to the final layout, where later
  // ones look for them. A call that is staged sets `busy`, which must then stay set, so that the rest is staged too.
  struct subres_target_state state;
  // The bytes that `subres_uploader_upload` has taken so far, without padding. It starts at zero.
  uint64_t done;
} subres_upload;

// What one call took of an upload.
typedef struct subres_uploaded {
  uint64_t bytes;
  uint64_t left;
  // The fewest bytes that the next call can take. With a smaller budget it takes none.
  uint64_t least;
  // A `SUBRES_PATH_` value, which is AUTO if it took nothing.
  uint32_t path;
} subres_uploaded;

// How to make an uploader. Zero is the default in every field after `vulkan`.
typedef struct subres_uploader_options {
  uint32_t size;
  // The `SUBRES_FEATURE_` flags that the caller enabled. None is needed.
  uint32_t features;
  // A device of Vulkan 1.1 or later, which must outlive every object of the uploader.
  struct subres_vulkan_device vulkan;
  // `SUBRES_PATH_STAGED` stages everything, and `SUBRES_PATH_HOST` advises host transfer usage even where it
  // slows the GPU. `SUBRES_PATH_AUTO` reads the variable `SUBRES_PATH`.
  uint64_t path;
  // The most staging memory to hold. The default is 64 MiB.
  uint64_t staging_cap;
  // As in `subres_device_options`. Advice heeds the two, and writes do with `stages_by_price`.
  const struct subres_prices *prices;
  uint64_t prefer_host;
  // Nonzero lets an idle write be staged where that is cheaper. Any write may then need `subres_uploader_record`.
  uint64_t stages_by_price;
  // Null, or the three numbers of the `minImageTransferGranularity` of the family that runs what is recorded. Staged
  // boxes are cut only on it, and one that is off it is refused. By default they are cut at multiples of 64 blocks.
  const uint32_t *granularity;
  // Nonzero if every layout that is given for depth or for stencil is that plane's alone, whatever its name.
  uint64_t separate_depth_stencil_layouts;
} subres_uploader_options;

// What an image needs for the cheapest writes that do not slow the GPU.
typedef struct subres_advice {
  uint32_t size;
  // The `VkImageUsageFlags` to add. Staged reads also need TRANSFER_SRC.
  uint32_t usage;
  uint32_t memory_type_count;
  // The memory types that the image can then have, best first.
  uint32_t memory_types[32];
  // Why host transfer usage is not advised, as a static text, or null if it is.
  const char *staging_reason;
  // The `VkMemoryPropertyFlags` of the best memory type.
  uint64_t memory_flags;
} subres_advice;

// The memory of a buffer that the caller keeps mapped, all of it.
typedef struct subres_mapped_memory {
  // A `VkDeviceMemory`.
  uint64_t memory;
  uint64_t memory_size;
  // Where the buffer is bound in the memory.
  uint64_t offset;
  // The buffer's first byte.
  void *data;
  uint32_t memory_type;
} subres_mapped_memory;

// Success.
#define SUBRES_S_OK 0

// The call declined, which is no failure.
#define SUBRES_S_FALSE 1

// The input breaks a rule.
#define SUBRES_E_INVALIDARG -2147024809

// A required pointer is null.
#define SUBRES_E_POINTER -2147467261

// No suitable memory has room.
#define SUBRES_E_OUTOFMEMORY -2147024882

// `E_NOT_SUFFICIENT_BUFFER`: the transfer needs more staging memory than is free under the cap.
#define SUBRES_E_STAGING_FULL -2147024774

// A Vulkan call failed.
#define SUBRES_E_FAIL -2147467259

// A bug in the library.
#define SUBRES_E_UNEXPECTED -2147418113

// No adapter matches.
#define SUBRES_DXGI_ERROR_NOT_FOUND -2005270526

// The driver or the forced path cannot do this.
#define SUBRES_DXGI_ERROR_UNSUPPORTED -2005270524

// The device is lost.
#define SUBRES_DXGI_ERROR_DEVICE_REMOVED -2005270523

// A map was told not to wait, and the GPU still uses the resource.
#define SUBRES_DXGI_ERROR_WAS_STILL_DRAWING -2005270518

// A deferred context mapped with WRITE_NO_OVERWRITE before WRITE_DISCARD.
#define SUBRES_D3D11_ERROR_DEFERRED_CONTEXT_MAP_WITHOUT_INITIAL_DISCARD -2005139452

// A fence did not reach its value in time.
#define SUBRES_DXGI_ERROR_WAIT_TIMEOUT -2005270489

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The `SUBRES_FEATURE_` flags that we would like enabled, out of those that the physical device
// offers. `vulkan->device` is not read. Add DEBUG_UTILS, BUFFER_DEVICE_ADDRESS and TRANSFORM_FEEDBACK if you enable
// them.
subres_hresult subres_get_wanted_features(const struct subres_vulkan_device *vulkan, uint32_t *out);

// Fills at most `*count` static names of the device extensions that `features` need. With null
// `names` it only counts.
subres_hresult subres_get_feature_extensions(uint32_t features, uint32_t *count, const char **names);

// Works on the caller's device. `options` may be null, and those that choose and create a device are ignored.
subres_hresult subres_device_adopt(const struct subres_adopted_device *adopted,
                                   const struct subres_device_options *options,
                                   struct subres_device **out);

// The Vulkan objects behind the device. Do not destroy them.
subres_hresult subres_device_get_vulkan(const struct subres_device *device, struct subres_vulkan_device *out);

// The Vulkan queue family on which queues of a `D3D12_COMMAND_LIST_TYPE` run.
subres_hresult subres_device_get_queue_family(const struct subres_device *device, uint32_t list_type, uint32_t *out);

// Lends the `VkQueue` for a `D3D12_COMMAND_LIST_TYPE`, locked. The callback must not call this library.
subres_hresult subres_device_with_queue(const struct subres_device *device,
                                        uint32_t list_type,
                                        subres_queue_callback callback,
                                        void *user);

// Submits the staged writes so far, and gives the point at which they are done.
subres_hresult subres_device_flush_uploads(const struct subres_device *device, struct subres_timeline_point *out);

// Says why this thread's last failed call failed. The text is never null, and is valid until the
// thread's next failure.
const char *subres_last_error(void);

// Creates the context for a `SUBRES_API_` version. A device has at most one at a time.
subres_hresult subres_device_create_context(const struct subres_device *device,
                                            uint32_t version,
                                            struct subres_context **out);

// Submits the context's work, and gives up the handle.
subres_hresult subres_context_release(struct subres_context *context);

// `Flush`, which ends the open pass first. `done` is null, or receives the point at which the work so far is done.
subres_hresult subres_context_flush(struct subres_context *context, struct subres_timeline_point *done);

// `UpdateSubresource1`, and with no flags, `UpdateSubresource`. A null box means the whole subresource.
subres_hresult subres_context_update_subresource(struct subres_context *context,
                                                 const struct subres_d3d11_resource *dst,
                                                 uint32_t subresource,
                                                 const struct subres_box *region,
                                                 const void *data,
                                                 uint32_t row_pitch,
                                                 uint32_t depth_pitch,
                                                 uint32_t copy_flags);

// `CopyResource`.
subres_hresult subres_context_copy_resource(struct subres_context *context,
                                            const struct subres_d3d11_resource *dst,
                                            const struct subres_d3d11_resource *src);

// `CopySubresourceRegion`. A null box means all of the source.
subres_hresult subres_context_copy_subresource_region(struct subres_context *context,
                                                      const struct subres_d3d11_resource *dst,
                                                      uint32_t dst_subresource,
                                                      uint32_t x,
                                                      uint32_t y,
                                                      uint32_t z,
                                                      const struct subres_d3d11_resource *src,
                                                      uint32_t src_subresource,
                                                      const struct subres_box *region);

// `CopySubresourceRegion1`. The flags are checked, and change no result.
subres_hresult subres_context_copy_subresource_region1(struct subres_context *context,
                                                       const struct subres_d3d11_resource *dst,
                                                       uint32_t dst_subresource,
                                                       uint32_t x,
                                                       uint32_t y,
                                                       uint32_t z,
                                                       const struct subres_d3d11_resource *src,
                                                       uint32_t src_subresource,
                                                       const struct subres_box *region,
                                                       uint32_t copy_flags);

// `ResolveSubresource`, for colour.
subres_hresult subres_context_resolve_subresource(struct subres_context *context,
                                                  const struct subres_d3d11_resource *dst,
                                                  uint32_t dst_subresource,
                                                  const struct subres_d3d11_resource *src,
                                                  uint32_t src_subresource,
                                                  uint32_t format);

// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
subres_hresult subres_context_clear(struct subres_context *context,
                                    const struct subres_d3d11_resource *texture,
                                    const struct subres_clear *clear,
                                    uint32_t rect_count,
                                    const struct subres_rect *rects);

// As `subres_list_clear_unordered`.
subres_hresult subres_context_clear_unordered(struct subres_context *context,
                                              const struct subres_d3d11_resource *resource,
                                              const struct subres_unordered_clear *clear,
                                              uint32_t rect_count,
                                              const struct subres_rect *rects);

// `Map`. `out` is null for a DEFAULT texture, and for nothing else. A linear one maps either way.
// Under Windows' rules, a second map takes the place of the first.
subres_hresult subres_context_map(struct subres_context *context,
                                  const struct subres_d3d11_resource *resource,
                                  uint32_t subresource,
                                  uint32_t map_type,
                                  uint32_t map_flags,
                                  struct subres_d3d11_mapped_subresource *out);

// `Unmap`.
subres_hresult subres_context_unmap(struct subres_context *context,
                                    const struct subres_d3d11_resource *resource,
                                    uint32_t subresource);

// `CreateCommittedResource`.
subres_hresult subres_device_create_committed_resource(const struct subres_device *device,
                                                       const struct subres_heap_properties *properties,
                                                       uint32_t heap_flags,
                                                       const struct subres_resource_desc *desc,
                                                       uint32_t state,
                                                       struct subres_resource **out);

// `CreatePlacedResource`.
subres_hresult subres_device_create_placed_resource(const struct subres_device *device,
                                                    const struct subres_heap *heap,
                                                    uint64_t offset,
                                                    const struct subres_resource_desc *desc,
                                                    uint32_t state,
                                                    struct subres_resource **out);

// `CreateReservedResource`.
subres_hresult subres_device_create_reserved_resource(const struct subres_device *device,
                                                      const struct subres_resource_desc *desc,
                                                      uint32_t state,
                                                      struct subres_resource **out);

// `CreateHeap`.
subres_hresult subres_device_create_heap(const struct subres_device *device,
                                         const struct subres_heap_desc *desc,
                                         struct subres_heap **out);

// `OpenExistingHeapFromAddress1`: a heap for buffers in the caller's own memory. `size` is a multiple of 64 KiB, and
// `address` of the driver's alignment, which is usually a page. The bytes must live until the heap, its buffers and
// the lists that use them are released, and `subres_device_wait_idle` has then returned.
subres_hresult subres_device_open_heap_from_address(const struct subres_device *device,
                                                    void *address,
                                                    uint64_t size,
                                                    struct subres_heap **out);

// `GetResourceAllocationInfo`. `offsets` is null, or receives where each of the `count` resources starts.
subres_hresult subres_device_get_resource_allocation_info(const struct subres_device *device,
                                                          uint32_t count,
                                                          const struct subres_resource_desc *descs,
                                                          struct subres_allocation_info *out,
                                                          uint64_t *offsets);

// Names the heap for debuggers.
subres_hresult subres_heap_set_name(const struct subres_heap *heap, const char *name);

// Gives up the handle. The memory lives as long as any resource uses it.
subres_hresult subres_heap_release(struct subres_heap *heap);

// `CreateBuffer` and `CreateTexture*`. `initial` has one entry for each subresource, or is null, and
// then the resource reads as zero.
subres_hresult subres_device_create_d3d11_resource(const struct subres_device *device,
                                                   const struct subres_d3d11_desc *desc,
                                                   const struct subres_d3d11_subresource_data *initial,
                                                   struct subres_d3d11_resource **out);

// Gives up the handle and its maps. The GPU may still be using the resource.
subres_hresult subres_d3d11_resource_release(struct subres_d3d11_resource *resource);

// Names the resource for debuggers.
subres_hresult subres_d3d11_resource_set_name(const struct subres_d3d11_resource *resource, const char *name);

// The Vulkan object, whose every use must be declared to the context. A map that discards a DYNAMIC buffer or a
// linear texture can change it. From then on a buffer is always a whole Vulkan buffer, which makes discards and
// updates slower. `subres_context_bind` avoids that.
subres_hresult subres_d3d11_resource_get_vulkan(const struct subres_d3d11_resource *resource,
                                                struct subres_vulkan_resource *out);

// Whether a texture got the linear image that its extras asked for.
subres_hresult subres_d3d11_resource_is_linear(const struct subres_d3d11_resource *resource, uint32_t *out);

// `ID3D11Device3::WriteToSubresource`, for a DEFAULT texture that is mapped without a pointer.
subres_hresult subres_d3d11_resource_write_to_subresource(const struct subres_d3d11_resource *resource,
                                                          uint32_t subresource,
                                                          const struct subres_box *region,
                                                          const void *data,
                                                          uint32_t row_pitch,
                                                          uint32_t depth_pitch);

// `ID3D11Device3::ReadFromSubresource`, for a DEFAULT texture that is mapped without a pointer.
subres_hresult subres_d3d11_resource_read_from_subresource(const struct subres_d3d11_resource *resource,
                                                           void *data,
                                                           uint32_t row_pitch,
                                                           uint32_t depth_pitch,
                                                           uint32_t subresource,
                                                           const struct subres_box *region);

// `CreateDeferredContext`, for a `SUBRES_API_` version.
subres_hresult subres_device_create_deferred_context(const struct subres_device *device,
                                                     uint32_t version,
                                                     struct subres_deferred_context **out);

// Gives up the handle, with all that it has recorded and mapped.
subres_hresult subres_deferred_context_release(struct subres_deferred_context *context);

// `UpdateSubresource1`, and with no flags, `UpdateSubresource`. The data is copied now.
subres_hresult subres_deferred_context_update_subresource(struct subres_deferred_context *context,
                                                          const struct subres_d3d11_resource *dst,
                                                          uint32_t subresource,
                                                          const struct subres_box *region,
                                                          const void *data,
                                                          uint32_t row_pitch,
                                                          uint32_t depth_pitch,
                                                          uint32_t copy_flags);

// `CopyResource`.
subres_hresult subres_deferred_context_copy_resource(struct subres_deferred_context *context,
                                                     const struct subres_d3d11_resource *dst,
                                                     const struct subres_d3d11_resource *src);

// `CopySubresourceRegion`. A null box means all of the source.
subres_hresult subres_deferred_context_copy_subresource_region(struct subres_deferred_context *context,
                                                               const struct subres_d3d11_resource *dst,
                                                               uint32_t dst_subresource,
                                                               uint32_t x,
                                                               uint32_t y,
                                                               uint32_t z,
                                                               const struct subres_d3d11_resource *src,
                                                               uint32_t src_subresource,
                                                               const struct subres_box *region);

// `CopySubresourceRegion1`. The flags are checked, and change no result.
subres_hresult subres_deferred_context_copy_subresource_region1(struct subres_deferred_context *context,
                                                                const struct subres_d3d11_resource *dst,
                                                                uint32_t dst_subresource,
                                                                uint32_t x,
                                                                uint32_t y,
                                                                uint32_t z,
                                                                const struct subres_d3d11_resource *src,
                                                                uint32_t src_subresource,
                                                                const struct subres_box *region,
                                                                uint32_t copy_flags);

// `ResolveSubresource`, for colour.
subres_hresult subres_deferred_context_resolve_subresource(struct subres_deferred_context *context,
                                                           const struct subres_d3d11_resource *dst,
                                                           uint32_t dst_subresource,
                                                           const struct subres_d3d11_resource *src,
                                                           uint32_t src_subresource,
                                                           uint32_t format);

// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
subres_hresult subres_deferred_context_clear(struct subres_deferred_context *context,
                                             const struct subres_d3d11_resource *texture,
                                             const struct subres_clear *clear,
                                             uint32_t rect_count,
                                             const struct subres_rect *rects);

// As `subres_list_clear_unordered`.
subres_hresult subres_deferred_context_clear_unordered(struct subres_deferred_context *context,
                                                       const struct subres_d3d11_resource *resource,
                                                       const struct subres_unordered_clear *clear,
                                                       uint32_t rect_count,
                                                       const struct subres_rect *rects);

// `Map`, with WRITE_DISCARD, or after that with WRITE_NO_OVERWRITE. Rows are tight.
subres_hresult subres_deferred_context_map(struct subres_deferred_context *context,
                                           const struct subres_d3d11_resource *resource,
                                           uint32_t subresource,
                                           uint32_t kind,
                                           uint32_t map_flags,
                                           struct subres_d3d11_mapped_subresource *out);

// `Unmap`.
subres_hresult subres_deferred_context_unmap(struct subres_deferred_context *context,
                                             const struct subres_d3d11_resource *resource,
                                             uint32_t subresource);

// Records a number that executing the list hands back at this place.
subres_hresult subres_deferred_context_mark(struct subres_deferred_context *context, uint64_t mark);

// `ExecuteCommandList` on a deferred context, which records all that the list holds.
subres_hresult subres_deferred_context_execute_command_list(struct subres_deferred_context *context,
                                                            const struct subres_deferred_list *list);

// `FinishCommandList`. Nothing may still be mapped.
subres_hresult subres_deferred_context_finish(struct subres_deferred_context *context,
                                              struct subres_deferred_list **out);

// Gives up the handle.
subres_hresult subres_deferred_list_release(struct subres_deferred_list *list);

// `ExecuteCommandList`. `at_mark` may be null, and is else called at each of the list's marks. A list that uses a
// mapped subresource is refused whole.
subres_hresult subres_context_execute_command_list(struct subres_context *context,
                                                   const struct subres_deferred_list *list,
                                                   subres_mark_callback at_mark,
                                                   void *user);

// `D3D12CreateDevice`. `options` may be null.
subres_hresult subres_device_create(const struct subres_device_options *options, struct subres_device **out);

// Gives up the handle. The device lives until all that was made from it is released too.
subres_hresult subres_device_release(struct subres_device *device);

// The adapter, its architecture, and the features in use.
subres_hresult subres_device_get_info(const struct subres_device *device, struct subres_device_info *out);

// What each path has done so far.
subres_hresult subres_device_get_stats(const struct subres_device *device, struct subres_stats *out);

// What the device can do with a `DXGI_FORMAT`.
subres_hresult subres_device_get_format_support(const struct subres_device *device,
                                                uint32_t format,
                                                struct subres_format_support *out);

// Fills at most `*count` budgets, one for each Vulkan memory heap. With null `budgets` it only counts.
subres_hresult subres_device_get_memory_budgets(const struct subres_device *device,
                                                uint32_t *count,
                                                struct subres_memory_budget *budgets);

// `GetCustomHeapProperties`, for any `D3D12_HEAP_TYPE` but CUSTOM.
subres_hresult subres_device_get_custom_heap_properties(const struct subres_device *device,
                                                        uint32_t heap_type,
                                                        struct subres_heap_properties *out);

// `GetDeviceRemovedReason`.
subres_hresult subres_device_get_removed_reason(const struct subres_device *device);

// `RemoveDevice`.
subres_hresult subres_device_remove(const struct subres_device *device);

// Submits staged writes, and waits for all work but what is held behind a fence.
subres_hresult subres_device_wait_idle(const struct subres_device *device);

// Frees finished work, and memory that has been idle for a second. It neither submits nor waits. Call it about
// once a frame on a device with no background thread.
subres_hresult subres_device_tidy(const struct subres_device *device);

// Waits as `subres_device_wait_idle` does, then gives idle memory back to the driver.
subres_hresult subres_device_trim(const struct subres_device *device);

// Gives a command buffer for the caller's draws, ordered after all earlier calls. It may be recorded
// into until the next call on the context, by when any render pass must have ended. Bound state does
// not carry over. Images are in their resting layouts, and must be left so.
subres_hresult subres_context_vulkan_commands(struct subres_context *context,
                                              uint32_t count,
                                              const struct subres_d3d11_use *uses,
                                              struct VkCommandBuffer_T **out);

// Gives a command buffer for one render pass, ordered after all earlier calls. `uses` declares its attachments, and
// `subres_context_bind` what each draw uses. The context stays usable while the pass is open. Where a transfer must
// come between two draws, that call runs `end_pass` first. Ending the draws, a flush, the next pass and
// releasing the context run it too. The buffer may be recorded into until it returns.
// Bound state does not carry over.
subres_hresult subres_context_begin_draws(struct subres_context *context,
                                          uint32_t count,
                                          const struct subres_d3d11_use *uses,
                                          subres_end_pass_callback end_pass,
                                          void *user,
                                          struct VkCommandBuffer_T **out);

// Declares that the next draws of the open pass use a resource, and says what to bind. It records nothing.
// `writes` is nonzero if they may write it.
subres_hresult subres_context_bind(struct subres_context *context,
                                   const struct subres_d3d11_resource *resource,
                                   uint32_t writes,
                                   struct subres_binding *out);

// Runs the open pass's `end_pass`, if that has not run yet.
subres_hresult subres_context_end_draws(struct subres_context *context);

// Creates a resource with extras: a committed one if `properties` is given, else a placed one at `offset` if `heap`
// is, else a reserved one. Both may be null.
subres_hresult subres_device_create_resource(const struct subres_device *device,
                                             const struct subres_heap_properties *properties,
                                             uint32_t heap_flags,
                                             const struct subres_heap *heap,
                                             uint64_t offset,
                                             const struct subres_resource_desc *desc,
                                             uint32_t state,
                                             const struct subres_extras *extras,
                                             struct subres_resource **out);

// As `subres_device_get_resource_allocation_info`, for resources that all have these extras.
subres_hresult subres_device_get_resource_allocation_info_with_extras(const struct subres_device *device,
                                                                      uint32_t count,
                                                                      const struct subres_resource_desc *descs,
                                                                      const struct subres_extras *extras,
                                                                      struct subres_allocation_info *out,
                                                                      uint64_t *offsets);

// As `subres_device_create_d3d11_resource`, with extras.
subres_hresult subres_device_create_d3d11_resource_with_extras(const struct subres_device *device,
                                                               const struct subres_d3d11_desc *desc,
                                                               const struct subres_d3d11_subresource_data *initial,
                                                               const struct subres_extras *extras,
                                                               struct subres_d3d11_resource **out);

// Makes a resource in a DEFAULT heap of the caller's object, such as a swapchain's image, without owning it.
subres_hresult subres_device_import_resource(const struct subres_device *device,
                                             const struct subres_import *object,
                                             const struct subres_resource_desc *desc,
                                             uint32_t state,
                                             struct subres_resource **out);

// The same for Direct3D 10 and 11. The description has DEFAULT usage and no CPU access.
subres_hresult subres_device_import_d3d11_resource(const struct subres_device *device,
                                                   const struct subres_import *object,
                                                   const struct subres_d3d11_desc *desc,
                                                   struct subres_d3d11_resource **out);

// `GetCopyableFootprints`, which needs no device. The three arrays have `count` entries. Any output
// may be null, or overlap `desc`. A bad description or range fills every output with ones.
subres_hresult subres_get_copyable_footprints(const struct subres_resource_desc *desc,
                                              uint32_t first,
                                              uint32_t count,
                                              uint64_t base_offset,
                                              struct subres_placed_footprint *layouts,
                                              uint32_t *rows,
                                              uint64_t *row_sizes,
                                              uint64_t *total);

// `subres_get_copyable_footprints` under a device's rules, which may allow more mips than the full chain.
subres_hresult subres_device_get_copyable_footprints(const struct subres_device *device,
                                                     const struct subres_resource_desc *desc,
                                                     uint32_t first,
                                                     uint32_t count,
                                                     uint64_t base_offset,
                                                     struct subres_placed_footprint *layouts,
                                                     uint32_t *rows,
                                                     uint64_t *row_sizes,
                                                     uint64_t *total);

// `CreateCommandList`, for a `D3D12_COMMAND_LIST_TYPE`. The list is open, and needs no allocator.
subres_hresult subres_device_create_list(const struct subres_device *device,
                                         uint32_t list_type,
                                         struct subres_list **out);

// Gives up the handle. The list may still be executing.
subres_hresult subres_list_release(struct subres_list *list);

// Names the list in the label that surrounds its commands in a capture.
subres_hresult subres_list_set_name(struct subres_list *list, const char *name);

// `Close`.
subres_hresult subres_list_close(struct subres_list *list);

// `Reset`. The list may still be executing.
subres_hresult subres_list_reset(struct subres_list *list);

// `ResourceBarrier`.
subres_hresult subres_list_resource_barrier(struct subres_list *list,
                                            uint32_t count,
                                            const struct subres_barrier *barriers);

// `CopyBufferRegion`.
subres_hresult subres_list_copy_buffer_region(struct subres_list *list,
                                              const struct subres_resource *dst,
                                              uint64_t dst_offset,
                                              const struct subres_resource *src,
                                              uint64_t src_offset,
                                              uint64_t size);

// `CopyResource`.
subres_hresult subres_list_copy_resource(struct subres_list *list,
                                         const struct subres_resource *dst,
                                         const struct subres_resource *src);

// `CopyTextureRegion`. A null box means all of the source.
subres_hresult subres_list_copy_texture_region(struct subres_list *list,
                                               const struct subres_copy_location *dst,
                                               uint32_t x,
                                               uint32_t y,
                                               uint32_t z,
                                               const struct subres_copy_location *src,
                                               const struct subres_box *region);

// `UpdateSubresources` of `d3dx12.h`. `used` is null, or receives the bytes used in the intermediate buffer.
subres_hresult subres_list_update_subresources(struct subres_list *list,
                                               const struct subres_resource *dst,
                                               const struct subres_resource *intermediate,
                                               uint64_t offset,
                                               uint32_t first,
                                               uint32_t count,
                                               const struct subres_subresource_data *data,
                                               uint64_t *used);

// Gives a command buffer for the caller's own commands, ordered after all that came before in the
// list. It may be recorded into until the next call on the list, by when any render pass must have
// ended. Images are in layout GENERAL, and must be left so.
subres_hresult subres_list_vulkan_commands(struct subres_list *list,
                                           uint32_t count,
                                           const struct subres_use *uses,
                                           struct VkCommandBuffer_T **out);

// Sends the process's messages up to `max_level` to `callback`, or with null, nowhere, as at the
// start. Once this returns, the callback before it is no longer called.
subres_hresult subres_set_log_callback(subres_log_callback callback, void *user, uint32_t max_level);

// `CreateCommandQueue`, for a `D3D12_COMMAND_LIST_TYPE`.
subres_hresult subres_device_create_queue(const struct subres_device *device,
                                          uint32_t list_type,
                                          struct subres_queue **out);

// Gives up the handle. The queue's work goes on.
subres_hresult subres_queue_release(struct subres_queue *queue);

// `ExecuteCommandLists`.
subres_hresult subres_queue_execute_command_lists(const struct subres_queue *queue,
                                                  uint32_t count,
                                                  const struct subres_list *const *lists);

// `ID3D12CommandQueue::Signal`.
subres_hresult subres_queue_signal(const struct subres_queue *queue, const struct subres_fence *fence, uint64_t value);

// `ID3D12CommandQueue::Wait`. The signal may come later.
subres_hresult subres_queue_wait(const struct subres_queue *queue, const struct subres_fence *fence, uint64_t value);

// `CreateFence`.
subres_hresult subres_device_create_fence(const struct subres_device *device,
                                          uint64_t initial,
                                          struct subres_fence **out);

// Gives up the handle. Queues may still be waiting for the fence, or be about to signal it.
subres_hresult subres_fence_release(struct subres_fence *fence);

// `GetCompletedValue`. It is `UINT64_MAX` once the device is lost.
subres_hresult subres_fence_get_completed_value(const struct subres_fence *fence, uint64_t *out);

// `ID3D12Fence::Signal`.
subres_hresult subres_fence_signal(const struct subres_fence *fence, uint64_t value);

// Blocks until the fence is at least at `value`. A timeout of `UINT64_MAX` never ends.
subres_hresult subres_fence_wait(const struct subres_fence *fence, uint64_t value, uint64_t timeout_ns);

// The first half of `SetEventOnCompletion`: starts to look out for `value` now.
subres_hresult subres_fence_create_watch(const struct subres_fence *fence, uint64_t value, struct subres_watch **out);

// The first half of `SetEventOnMultipleFenceCompletion`. `flags` is WAIT_ALL (0) or WAIT_ANY (1).
subres_hresult subres_device_create_watch(const struct subres_device *device,
                                          uint32_t count,
                                          const struct subres_fence *const *fences,
                                          const uint64_t *values,
                                          uint32_t flags,
                                          struct subres_watch **out);

// Blocks until one of the watches has ended, so that one thread can serve any number of events.
subres_hresult subres_watch_wait_any(uint32_t count, const struct subres_watch *const *watches, uint64_t timeout_ns);

// Blocks until the watch has ended. A timeout of `UINT64_MAX` never ends.
subres_hresult subres_watch_wait(const struct subres_watch *watch, uint64_t timeout_ns);

// Gives up the handle.
subres_hresult subres_watch_release(struct subres_watch *watch);

// Gives up the handle and its maps. The GPU may still be using the resource.
subres_hresult subres_resource_release(struct subres_resource *resource);

// Names the resource for debuggers.
subres_hresult subres_resource_set_name(const struct subres_resource *resource, const char *name);

// The number of mips, which a description may have left to the library.
subres_hresult subres_resource_get_mip_levels(const struct subres_resource *resource, uint16_t *out);

// The `SUBRES_PATH_` value that a CPU write takes while no GPU work is pending.
subres_hresult subres_resource_get_path(const struct subres_resource *resource, uint32_t *out);

// The `SUBRES_PATH_` value that a CPU read of more than 256 bytes takes.
subres_hresult subres_resource_get_read_path(const struct subres_resource *resource, uint32_t *out);

// Makes CPU transfers take one `SUBRES_PATH_` value. If that path cannot serve, the error says why.
subres_hresult subres_resource_force_path(const struct subres_resource *resource, uint32_t path);

// `WriteToSubresource`. A null box means the whole subresource.
subres_hresult subres_resource_write_to_subresource(const struct subres_resource *resource,
                                                    uint32_t subresource,
                                                    const struct subres_box *region,
                                                    const void *data,
                                                    uint32_t row_pitch,
                                                    uint32_t depth_pitch);

// `ReadFromSubresource`. A null box means the whole subresource.
subres_hresult subres_resource_read_from_subresource(const struct subres_resource *resource,
                                                     void *data,
                                                     uint32_t row_pitch,
                                                     uint32_t depth_pitch,
                                                     uint32_t subresource,
                                                     const struct subres_box *region);

// `Map`. A null range means all. `data` may be null, and must be for a texture that is not linear. A failure leaves it alone.
subres_hresult subres_resource_map(const struct subres_resource *resource,
                                   uint32_t subresource,
                                   const struct subres_range *read,
                                   void **data);

// The row and depth pitch of a subresource of a linear texture.
subres_hresult subres_resource_get_pitches(const struct subres_resource *resource,
                                           uint32_t subresource,
                                           struct subres_pitches *out);

// `Unmap`. A null range means all. One outside the buffer is an error, but still unmaps, and counts as all.
subres_hresult subres_resource_unmap(const struct subres_resource *resource,
                                     uint32_t subresource,
                                     const struct subres_range *written);

// Settles the resource's clears and layout, and hands out its Vulkan object. From then on, either
// declare each use to `subres_list_vulkan_commands`, or synchronise it and keep the resource alive yourself.
subres_hresult subres_resource_get_vulkan(const struct subres_resource *resource, struct subres_vulkan_resource *out);

// Lends rows of staging memory for a box, so that a decoder makes no copy of its own. A null box means the whole
// subresource. One that is larger than the staging cap gives `SUBRES_E_STAGING_FULL`.
subres_hresult subres_resource_write_in_place(const struct subres_resource *resource,
                                              uint32_t subresource,
                                              const struct subres_box *region,
                                              struct subres_rows_layout *layout,
                                              struct subres_rows **out);

// Writes the rows to their box, as a write made now would, and gives up the handle, also after a failure.
subres_hresult subres_rows_commit(struct subres_rows *rows);

// Gives up the handle, and writes nothing.
subres_hresult subres_rows_release(struct subres_rows *rows);

// `ClearRenderTargetView` and `ClearDepthStencilView`. No rectangles mean the whole view.
subres_hresult subres_list_clear(struct subres_list *list,
                                 const struct subres_resource *texture,
                                 const struct subres_clear *clear,
                                 uint32_t rect_count,
                                 const struct subres_rect *rects);

// `ClearUnorderedAccessViewUint` and `ClearUnorderedAccessViewFloat`. No rectangles mean the whole view. In a buffer, one
// counts the view's elements from `left` to `right`.
subres_hresult subres_list_clear_unordered(struct subres_list *list,
                                           const struct subres_resource *resource,
                                           const struct subres_unordered_clear *clear,
                                           uint32_t rect_count,
                                           const struct subres_rect *rects);

// `ResolveSubresource`, and `ResolveSubresourceRegion` in mode AVERAGE, for colour. A null box means all of the source.
subres_hresult subres_list_resolve_subresource(struct subres_list *list,
                                               const struct subres_resource *dst,
                                               uint32_t dst_subresource,
                                               uint32_t x,
                                               uint32_t y,
                                               const struct subres_resource *src,
                                               uint32_t src_subresource,
                                               const struct subres_box *region,
                                               uint32_t format);

// `WriteBufferImmediate`. The writes follow all earlier commands, which serves each of Direct3D's modes.
subres_hresult subres_list_write_buffer_immediate(struct subres_list *list,
                                                  uint32_t count,
                                                  const struct subres_immediate_write *writes);

// `DiscardResource`, for whole subresources. A `count` of `UINT32_MAX` means all from `first` on.
subres_hresult subres_list_discard_resource(struct subres_list *list,
                                            const struct subres_resource *resource,
                                            uint32_t first,
                                            uint32_t count);

// `GetResourceTiling`. Any output may be null. `*count` limits `tilings`, and receives how many were filled.
subres_hresult subres_resource_get_tiling(const struct subres_resource *resource,
                                          uint32_t *total_tiles,
                                          struct subres_packed_mip_info *packed_mips,
                                          struct subres_tile_shape *tile_shape,
                                          uint32_t *count,
                                          uint32_t first,
                                          struct subres_subresource_tiling *tilings);

// `CopyTiles`.
subres_hresult subres_list_copy_tiles(struct subres_list *list,
                                      const struct subres_resource *resource,
                                      const struct subres_tile_coordinate *start,
                                      const struct subres_tile_region_size *size,
                                      const struct subres_resource *buffer,
                                      uint64_t offset,
                                      uint32_t flags);

// `UpdateTileMappings`. Null `sizes` mean one tile each, or with null `starts` too, the whole
// resource. Null `tile_counts` mean one tile each, or for a single range, all the regions' tiles.
// `range_flags` may be null, and so may `heap` and `heap_offsets` if no range needs them.
subres_hresult subres_queue_update_tile_mappings(const struct subres_queue *queue,
                                                 const struct subres_resource *resource,
                                                 uint32_t region_count,
                                                 const struct subres_tile_coordinate *starts,
                                                 const struct subres_tile_region_size *sizes,
                                                 const struct subres_heap *heap,
                                                 uint32_t range_count,
                                                 const uint32_t *range_flags,
                                                 const uint32_t *heap_offsets,
                                                 const uint32_t *tile_counts);

// `CopyTileMappings`.
subres_hresult subres_queue_copy_tile_mappings(const struct subres_queue *queue,
                                               const struct subres_resource *dst,
                                               const struct subres_tile_coordinate *dst_start,
                                               const struct subres_resource *src,
                                               const struct subres_tile_coordinate *src_start,
                                               const struct subres_tile_region_size *size);

// Takes as much of an upload as fits, up to `max_bytes`, and says what is left. Call it again with the same upload, in
// a later frame, until nothing is. What one call takes is one host call, but for rows that must be packed first, or is
// staged as by `subres_uploader_write`.
//
// Uploads leave a quarter of the staging cap to other transfers, unless their smallest piece is over half of it. While
// the rest is in use, a staged one takes nothing, which is no failure. `SUBRES_E_STAGING_FULL` means that its smallest
// piece is larger than the cap, or so near it that it fits only once all staging is free.
subres_hresult subres_uploader_upload(const struct subres_uploader *uploader,
                                      const struct subres_target *target,
                                      struct subres_upload *upload,
                                      uint64_t max_bytes,
                                      struct subres_uploaded *out);

// Writes all of an upload during the call, to a `VkImage` that was created with the `VkImageCreateInfo` `info`. Or it
// declines, changes nothing, and gives `SUBRES_S_FALSE`: the image is busy, the driver cannot be trusted with the copy,
// or staging is cheaper. `reason` is null, or receives that as a static text, and else null.
//
// It keeps nothing of the image. Unless the state is busy, nothing else may use those subresources during the call.
subres_hresult subres_uploader_try_host_write(const struct subres_uploader *uploader,
                                              uint64_t image,
                                              const void *info,
                                              const struct subres_upload *upload,
                                              const char **reason);

// Makes an uploader on the caller's device.
subres_hresult subres_uploader_create(const struct subres_uploader_options *options, struct subres_uploader **out);

// Gives up the handle. The GPU must have finished with all that was recorded.
subres_hresult subres_uploader_release(struct subres_uploader *uploader);

// As `subres_uploader_advise_in`, for an image that will rest in GENERAL.
subres_hresult subres_uploader_advise(const struct subres_uploader *uploader,
                                      const void *info,
                                      struct subres_advice *out);

// Advises on an image that the caller is about to create, and that will rest in the `VkImageLayout` `layout`.
//
// `info` is its `VkImageCreateInfo`. Of its `pNext` this reads a `VkImageFormatListCreateInfo`. Beside any other
// struct it advises no host transfer usage, and creates an image to learn the memory types. Else it does that only when
// it first gives some advice for a kind of image.
subres_hresult subres_uploader_advise_in(const struct subres_uploader *uploader,
                                         const void *info,
                                         int32_t layout,
                                         struct subres_advice *out);

// Takes a `VkImage` with its `VkImageCreateInfo`, without owning it. It must live until its last transfer has run.
// Subresources are numbered as in Direct3D 12.
subres_hresult subres_uploader_import_image(const struct subres_uploader *uploader,
                                            uint64_t image,
                                            const void *info,
                                            struct subres_target **out);

// As `subres_uploader_import_image`, with the index of the image's memory type. If that is cached, the CPU can
// read the image.
subres_hresult subres_uploader_import_image_in(const struct subres_uploader *uploader,
                                               uint64_t image,
                                               const void *info,
                                               uint32_t memory_type,
                                               struct subres_target **out);

// Takes a `VkBuffer` with its `VkBufferCreateInfo`, likewise. Its boxes count bytes. `mapped` may be null, and else
// lets idle bytes take the direct path.
subres_hresult subres_uploader_import_buffer(const struct subres_uploader *uploader,
                                             uint64_t buffer,
                                             const void *info,
                                             const struct subres_mapped_memory *mapped,
                                             struct subres_target **out);

// Gives up the handle, and destroys nothing.
subres_hresult subres_target_release(struct subres_target *target);

// Gives a target up. Its transfers that are not yet recorded never happen, so it can be destroyed as soon as what is
// recorded has run. Later transfers with it are refused. Its handle must still be released.
subres_hresult subres_uploader_cancel(const struct subres_uploader *uploader, const struct subres_target *target);

// Writes as `WriteToSubresource` does: at once if the target is idle and can take one copy, and else where
// `subres_uploader_record` is next called. `path` is null, or receives the `SUBRES_PATH_` value taken, which is
// AUTO for an empty box. If staging has no room, the result is `SUBRES_E_STAGING_FULL`, and nothing has changed.
subres_hresult subres_uploader_write(const struct subres_uploader *uploader,
                                     const struct subres_target *target,
                                     uint32_t subresource,
                                     const struct subres_box *region,
                                     const void *data,
                                     uint32_t row_pitch,
                                     uint32_t depth_pitch,
                                     const struct subres_target_state *state,
                                     uint32_t *path);

// Lends rows of staging memory for a box, whose commit is a staged write.
subres_hresult subres_uploader_write_in_place(const struct subres_uploader *uploader,
                                              const struct subres_target *target,
                                              uint32_t subresource,
                                              const struct subres_box *region,
                                              const struct subres_target_state *state,
                                              struct subres_rows_layout *layout,
                                              struct subres_rows **out);

// Reads as `ReadFromSubresource` does. If `*out` is null, `data` is filled. Else the read is staged, and `data`
// is left alone.
subres_hresult subres_uploader_read(const struct subres_uploader *uploader,
                                    const struct subres_target *from,
                                    uint32_t subresource,
                                    const struct subres_box *region,
                                    void *data,
                                    uint32_t row_pitch,
                                    uint32_t depth_pitch,
                                    const struct subres_target_state *state,
                                    struct subres_readback **out);

// Fills `data` at the pitches that the read was given. Until the frame that recorded the read is retired, the
// result is `SUBRES_DXGI_ERROR_WAS_STILL_DRAWING`.
subres_hresult subres_readback_collect(const struct subres_readback *readback, void *data);

// Gives up the handle, and its staging memory.
subres_hresult subres_readback_release(struct subres_readback *readback);

// Records all that is staged, with its barriers and layout changes, outside a render pass. The command buffer must
// run once, after those of earlier calls, on one queue family that owns the targets and can make their copies.
// `frame` is any number that does not fall. `recorded` is null, or receives whether there was anything.
subres_hresult subres_uploader_record(const struct subres_uploader *uploader,
                                      struct VkCommandBuffer_T *commands,
                                      uint64_t frame,
                                      uint32_t *recorded);

// As `subres_uploader_record`, on one queue family, for targets that another will use. It releases the subresources
// and bytes of EXCLUSIVE targets that it has transfers for, and records their acquisition into `acquiring`. That must
// run once, after `commands` by a semaphore. An upload is handed over whole, with its last bytes.
subres_hresult subres_uploader_record_handover(const struct subres_uploader *uploader,
                                               struct VkCommandBuffer_T *commands,
                                               uint32_t family,
                                               struct VkCommandBuffer_T *acquiring,
                                               uint32_t acquiring_family,
                                               uint64_t frame,
                                               uint32_t *recorded);

// Says that the GPU has finished what was recorded for `frame` and earlier ones, which frees their staging.
subres_hresult subres_uploader_retire(const struct subres_uploader *uploader, uint64_t frame);

// Gives the staging memory that is not in use back to the driver.
subres_hresult subres_uploader_trim(const struct subres_uploader *uploader);

// What each path has done so far.
subres_hresult subres_uploader_get_stats(const struct subres_uploader *uploader, struct subres_stats *out);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SUBRES_H */
