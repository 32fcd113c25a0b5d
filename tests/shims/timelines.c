// A Vulkan driver that wraps the one in $SUBRES_WRAPPED_DRIVER, and keeps the values of timeline semaphores for it,
// since a kernel that does nothing keeps none. Work finishes as soon as its waits are met, in order on each queue.
// Every call still reaches the wrapped driver, but for the host's signals, waits and queries of those semaphores.
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <vulkan/vulkan.h>

typedef struct Timeline {
    struct Timeline *next;
    VkSemaphore handle;
    uint64_t value;
} Timeline;

typedef struct {
    VkSemaphore semaphore;
    uint64_t value;
} Point;

// A submission that has not finished.
typedef struct Job {
    struct Job *next;
    VkQueue queue;
    uint32_t wait_count, signal_count;
    // The waits, and then the signals.
    Point points[];
} Job;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t progress = PTHREAD_COND_INITIALIZER;
static Timeline *timelines;
// Oldest first.
static Job *jobs;

static struct {
    PFN_vkGetDeviceProcAddr GetDeviceProcAddr;
    PFN_vkCreateSemaphore CreateSemaphore;
    PFN_vkDestroySemaphore DestroySemaphore;
    PFN_vkQueueSubmit QueueSubmit;
    PFN_vkQueueSubmit2 QueueSubmit2;
    PFN_vkQueueBindSparse QueueBindSparse;
    PFN_vkQueueWaitIdle QueueWaitIdle;
} wrapped;

static const void *find_in_chain(const VkBaseInStructure *link, VkStructureType type) {
    while (link && link->sType != type) {
        link = link->pNext;
    }
    return link;
}

// The link that holds a semaphore's timeline. For a binary semaphore it holds null.
static Timeline **link_of(VkSemaphore semaphore) {
    Timeline **link = &timelines;
    while (*link && (*link)->handle != semaphore) {
        link = &(*link)->next;
    }
    return link;
}

static bool is_reached(Point point) {
    const Timeline *timeline = *link_of(point.semaphore);
    return !timeline || timeline->value >= point.value;
}

static void reach(Point point) {
    Timeline *timeline = *link_of(point.semaphore);
    if (timeline) {
        timeline->value = point.value;
    }
}

static const Job *oldest_job_on(VkQueue queue) {
    const Job *job = jobs;
    while (job && job->queue != queue) {
        job = job->next;
    }
    return job;
}

static bool can_finish(const Job *job) {
    for (uint32_t index = 0; index < job->wait_count; ++index) {
        if (!is_reached(job->points[index])) {
            return false;
        }
    }
    return oldest_job_on(job->queue) == job;
}

static void finish_jobs(void) {
    Job **link = &jobs;
    while (*link) {
        Job *job = *link;
        if (!can_finish(job)) {
            link = &job->next;
            continue;
        }
        for (uint32_t index = 0; index < job->signal_count; ++index) {
            reach(job->points[job->wait_count + index]);
        }
        *link = job->next;
        free(job);
        // Its signals may have let an older job go.
        link = &jobs;
    }
    pthread_cond_broadcast(&progress);
}

static Job *new_job(VkQueue queue, uint32_t wait_count, uint32_t signal_count) {
    Job *job = malloc(sizeof *job + (wait_count + signal_count) * sizeof *job->points);
    *job = (Job){NULL, queue, wait_count, signal_count};
    return job;
}

static void start_job(Job *job) {
    pthread_mutex_lock(&lock);
    Job **link = &jobs;
    while (*link) {
        link = &(*link)->next;
    }
    *link = job;
    finish_jobs();
    pthread_mutex_unlock(&lock);
}

// For the calls that give their semaphores in two arrays, and the values in a chained struct.
static void start_job_of(VkQueue queue, const void *chain, uint32_t wait_count, const VkSemaphore *waits,
                         uint32_t signal_count, const VkSemaphore *signals) {
    const VkTimelineSemaphoreSubmitInfo *values =
        find_in_chain(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    Job *job = new_job(queue, wait_count, signal_count);
    for (uint32_t index = 0; index < wait_count; ++index) {
        const bool has_value = values && index < values->waitSemaphoreValueCount;
        job->points[index] = (Point){waits[index], has_value ? values->pWaitSemaphoreValues[index] : 0};
    }
    for (uint32_t index = 0; index < signal_count; ++index) {
        const bool has_value = values && index < values->signalSemaphoreValueCount;
        job->points[wait_count + index] =
            (Point){signals[index], has_value ? values->pSignalSemaphoreValues[index] : 0};
    }
    start_job(job);
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    const VkResult result = wrapped.QueueSubmit(queue, count, infos, fence);
    for (uint32_t index = 0; result == VK_SUCCESS && index < count; ++index) {
        const VkSubmitInfo *info = &infos[index];
        start_job_of(queue, info->pNext, info->waitSemaphoreCount, info->pWaitSemaphores, info->signalSemaphoreCount,
                     info->pSignalSemaphores);
    }
    return result;
}

static VkResult QueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *infos, VkFence fence) {
    const VkResult result = wrapped.QueueBindSparse(queue, count, infos, fence);
    for (uint32_t index = 0; result == VK_SUCCESS && index < count; ++index) {
        const VkBindSparseInfo *info = &infos[index];
        start_job_of(queue, info->pNext, info->waitSemaphoreCount, info->pWaitSemaphores, info->signalSemaphoreCount,
                     info->pSignalSemaphores);
    }
    return result;
}

static void copy_points(Point *points, const VkSemaphoreSubmitInfo *infos, uint32_t count) {
    for (uint32_t index = 0; index < count; ++index) {
        points[index] = (Point){infos[index].semaphore, infos[index].value};
    }
}

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *infos, VkFence fence) {
    const VkResult result = wrapped.QueueSubmit2(queue, count, infos, fence);
    for (uint32_t index = 0; result == VK_SUCCESS && index < count; ++index) {
        const VkSubmitInfo2 *info = &infos[index];
        Job *job = new_job(queue, info->waitSemaphoreInfoCount, info->signalSemaphoreInfoCount);
        copy_points(job->points, info->pWaitSemaphoreInfos, job->wait_count);
        copy_points(job->points + job->wait_count, info->pSignalSemaphoreInfos, job->signal_count);
        start_job(job);
    }
    return result;
}

static VkResult QueueWaitIdle(VkQueue queue) {
    pthread_mutex_lock(&lock);
    while (oldest_job_on(queue)) {
        pthread_cond_wait(&progress, &lock);
    }
    pthread_mutex_unlock(&lock);
    return wrapped.QueueWaitIdle(queue);
}

static VkResult CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                                const VkAllocationCallbacks *callbacks, VkSemaphore *created) {
    const VkSemaphoreTypeCreateInfo *type = find_in_chain(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    const VkResult result = wrapped.CreateSemaphore(device, info, callbacks, created);
    if (result == VK_SUCCESS && type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE) {
        Timeline *timeline = malloc(sizeof *timeline);
        pthread_mutex_lock(&lock);
        *timeline = (Timeline){timelines, *created, type->initialValue};
        timelines = timeline;
        pthread_mutex_unlock(&lock);
    }
    return result;
}

static void DestroySemaphore(VkDevice device, VkSemaphore semaphore, const VkAllocationCallbacks *callbacks) {
    pthread_mutex_lock(&lock);
    Timeline **link = link_of(semaphore);
    Timeline *timeline = *link;
    if (timeline) {
        *link = timeline->next;
        free(timeline);
    }
    pthread_mutex_unlock(&lock);
    wrapped.DestroySemaphore(device, semaphore, callbacks);
}

// NOLINTBEGIN(misc-unused-parameters): a semaphore's handle alone says which it is.
static VkResult SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info) {
    pthread_mutex_lock(&lock);
    reach((Point){info->semaphore, info->value});
    finish_jobs();
    pthread_mutex_unlock(&lock);
    return VK_SUCCESS;
}

static VkResult GetSemaphoreCounterValue(VkDevice device, VkSemaphore semaphore, uint64_t *value) {
    pthread_mutex_lock(&lock);
    const Timeline *timeline = *link_of(semaphore);
    *value = timeline ? timeline->value : 0;
    pthread_mutex_unlock(&lock);
    return VK_SUCCESS;
}

static bool is_met(const VkSemaphoreWaitInfo *info) {
    uint32_t reached = 0;
    for (uint32_t index = 0; index < info->semaphoreCount; ++index) {
        reached += is_reached((Point){info->pSemaphores[index], info->pValues[index]});
    }
    return info->flags & VK_SEMAPHORE_WAIT_ANY_BIT ? reached > 0 : reached == info->semaphoreCount;
}

static struct timespec deadline_in(uint64_t nanoseconds) {
    const uint64_t second = 1000000000;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const uint64_t fraction = now.tv_nsec + nanoseconds % second;
    return (struct timespec){now.tv_sec + (time_t)(nanoseconds / second + fraction / second),
                             (long)(fraction % second)};
}

static VkResult WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    const struct timespec deadline = deadline_in(timeout);
    bool is_late = timeout == 0;
    pthread_mutex_lock(&lock);
    while (!is_met(info) && !is_late) {
        is_late = pthread_cond_timedwait(&progress, &lock, &deadline) == ETIMEDOUT;
    }
    const VkResult result = is_met(info) ? VK_SUCCESS : VK_TIMEOUT;
    pthread_mutex_unlock(&lock);
    return result;
}
// NOLINTEND(misc-unused-parameters)

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name);

// Gives our function of that name if there is one, and else the driver's.
static PFN_vkVoidFunction intercept(const char *name, PFN_vkVoidFunction theirs) {
#define IS(function) (theirs && (strcmp(name, "vk" #function) == 0 || strcmp(name, "vk" #function "KHR") == 0))
#define REPLACE(function)                                                                                              \
    if (IS(function)) {                                                                                                \
        return (PFN_vkVoidFunction)function;                                                                           \
    }
#define WRAP(function)                                                                                                 \
    if (IS(function)) {                                                                                                \
        wrapped.function = (PFN_vk##function)theirs;                                                                   \
        return (PFN_vkVoidFunction)function;                                                                           \
    }
    WRAP(GetDeviceProcAddr)
    WRAP(CreateSemaphore)
    WRAP(DestroySemaphore)
    WRAP(QueueSubmit)
    WRAP(QueueSubmit2)
    WRAP(QueueBindSparse)
    WRAP(QueueWaitIdle)
    REPLACE(SignalSemaphore)
    REPLACE(GetSemaphoreCounterValue)
    REPLACE(WaitSemaphores)
    return theirs;
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    return intercept(name, wrapped.GetDeviceProcAddr(device, name));
}

static void *wrapped_symbol(const char *name) {
    const char *path = getenv("SUBRES_WRAPPED_DRIVER");
    void *driver = path ? dlopen(path, RTLD_NOW) : NULL;
    if (!driver) {
        fprintf(stderr, "cannot load the driver in SUBRES_WRAPPED_DRIVER: %s\n", path ? dlerror() : "it is not set");
        abort();
    }
    return dlsym(driver, name);
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    VkResult (*negotiate)(uint32_t *) = wrapped_symbol(__func__);
    return negotiate(version);
}

PFN_vkVoidFunction vk_icdGetPhysicalDeviceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr find = wrapped_symbol(__func__);
    return find(instance, name);
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr find = wrapped_symbol(__func__);
    PFN_vkVoidFunction theirs = find(instance, name);
    return strcmp(name, "vkGetDeviceProcAddr") == 0 ? intercept(name, theirs) : theirs;
}
