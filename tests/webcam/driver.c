// The kernel's side of USB webcams, loaded with LD_PRELOAD, so that FFmpeg's own V4L2 code runs.
//
// All state is in the folder $STAND_IN_WEBCAM, which __init__.py writes:
//   dev/videoN   one node's settings, read again at each ioctl so that a test can change them
//   sys/videoN/  its entry in /sys/class/video4linux
//   frames/      for each format and size: a count, count + 1 offsets, and the frames
//   log          what was done to the nodes; a line that starts with "fault" is a misuse
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/videodev2.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define BUFFERS 32 /* as many as uvcvideo grants */
#define MOST_MODES 16
#define MOST_FILES 1024
#define MOST_MAPS 256
#define SYSFS "/sys/class/video4linux/"

typedef struct { char format[8]; unsigned width, height, rate; } Mode;

typedef struct {
    int plug, metadata, denied, busy, eagain, silent, stamped, damaged, mode_count;
    char name[32];
    Mode modes[MOST_MODES];
} Node;

typedef struct {
    char path[PATH_MAX];
    int plug, nonblocking, lock, frames, streaming;
    Mode mode;
    double started, queued_at[BUFFERS];
    unsigned queue[BUFFERS], first, queued;
    long next_frame;
} Handle;

static Handle *handles[MOST_FILES];
static void *maps[MOST_MAPS];
static pthread_mutex_t maps_lock = PTHREAD_MUTEX_INITIALIZER;

static const char *folder(void) { return getenv("STAND_IN_WEBCAM"); }
static Handle *handle_of(int fd) { return fd >= 0 && fd < MOST_FILES ? handles[fd] : NULL; }
static int fail(int code) { errno = code; return -1; }
static void real_close(int fd) { syscall(SYS_close, fd); }
static uint32_t fourcc(const Mode *mode) { uint32_t code; memcpy(&code, mode->format, 4); return code; }
static unsigned buffer_size(const Mode *mode) { return (2 * mode->width * mode->height + 4095) & ~4095u; }

static int real_open(const char *path, int flags, int mode) {
    return syscall(SYS_openat, AT_FDCWD, path, flags, mode);
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void note(const char *format, ...) {
    char path[PATH_MAX], line[200];
    va_list values;
    va_start(values, format);
    int length = vsnprintf(line, sizeof line, format, values);
    va_end(values);
    snprintf(path, sizeof path, "%s/log", folder());
    int fd = real_open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
    if (write(fd, line, length) != length) abort();
    real_close(fd);
}

static int read_node(const char *path, Node *node) {
    char text[1024] = "", *rest = text;
    int fd = real_open(path, O_RDONLY | O_CLOEXEC, 0), used = 0;
    if (fd < 0) return 0;
    if (read(fd, text, sizeof text - 1) <= 0) abort();
    real_close(fd);
    *node = (Node){0};
    sscanf(text, "%31[^\n] %d %d %d %d %d %d %d %d%n", node->name, &node->plug, &node->metadata,
           &node->denied, &node->busy, &node->eagain, &node->silent, &node->stamped,
           &node->damaged, &used);
    for (Mode *mode = node->modes; node->mode_count < MOST_MODES; mode++, node->mode_count++)
        if (sscanf(rest += used, "%4s %u %u %u%n", mode->format, &mode->width, &mode->height,
                   &mode->rate, &used) != 4)
            break;
    return 1;
}

static int is_plugged_in(Handle *handle, Node *node) {
    return read_node(handle->path, node) && node->plug == handle->plug;
}

// As in the kernel, any number of programs may open a camera, but only one may set it up.
static int claim(Handle *handle, const Node *node) {
    char path[PATH_MAX];
    if (node->busy) return fail(EBUSY);
    if (handle->lock >= 0) return 0;
    snprintf(path, sizeof path, "%s/lock%d", folder(), node->plug);
    int fd = real_open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (flock(fd, LOCK_EX | LOCK_NB)) return real_close(fd), fail(EBUSY);
    handle->lock = fd;
    return 0;
}

// Like uvcvideo, it takes the nearest mode that it has, and refuses none.
static Mode nearest(const Node *node, uint32_t format, int width, int height, int rate) {
    Mode best = node->modes[0];
    long least = LONG_MAX;
    for (const Mode *mode = node->modes; mode < node->modes + node->mode_count; mode++) {
        long miss = (fourcc(mode) != format) * 100000000L + abs((int)mode->rate - rate) +
                    1000L * (abs((int)mode->width - width) + abs((int)mode->height - height));
        if (miss < least) least = miss, best = *mode;
    }
    return best;
}

// The mode at `index` among those that differ in their first `depth` of format, size and rate.
static const Mode *listed(const Node *node, unsigned index, int depth, uint32_t format,
                          unsigned width, unsigned height) {
    for (const Mode *mode = node->modes; mode < node->modes + node->mode_count; mode++) {
        int wanted = (depth < 2 || fourcc(mode) == format) &&
                     (depth < 3 || (mode->width == width && mode->height == height));
        for (const Mode *earlier = node->modes; depth < 3 && earlier < mode; earlier++)
            if (fourcc(earlier) == fourcc(mode) &&
                (depth == 1 || (earlier->width == mode->width && earlier->height == mode->height)))
                wanted = 0;
        if (wanted && !index--) return mode;
    }
    return NULL;
}

static unsigned fill(int fd, Handle *handle, const Node *node, unsigned index, double taken) {
    uint32_t count, span[2];
    if (pread(handle->frames, &count, 4, 0) != 4) abort();
    long turn = handle->next_frame % (2 * count);  // forwards, then backwards: no jump
    long frame = turn < count ? turn : 2 * count - 1 - turn;
    if (pread(handle->frames, span, 8, 4 + 4 * frame) != 8) abort();
    ssize_t size = span[1] - span[0];
    unsigned char *bytes = malloc(size);
    if (pread(handle->frames, bytes, size, span[0]) != size) abort();
    if (node->stamped)
        for (uint32_t x = 0, stamp = (uint64_t)(taken * 1000); x < 32 * 4; x++)
            bytes[2 * x] = stamp >> x / 4 & 1 ? 235 : 16, bytes[2 * x + 1] = 128;
    if (node->damaged && handle->next_frame % node->damaged == node->damaged - 1) size = 20;
    if (pwrite(fd, bytes, size, (off_t)index * buffer_size(&handle->mode)) != size) abort();
    free(bytes);
    return size;
}

// A frame goes into the oldest queued buffer, and is lost if none was queued when it was taken.
static int dequeue(int fd, Handle *handle, Node *node, struct v4l2_buffer *buffer) {
    if (!handle->streaming || !handle->queued) return fail(EINVAL);
    unsigned index = handle->queue[handle->first];
    double taken;
    for (;;) {
        double earliest = node->silent ? seconds() : handle->queued_at[index];
        while ((taken = handle->started + (handle->next_frame + 1.0) / handle->mode.rate) < earliest)
            handle->next_frame++;
        if (!node->silent && taken <= seconds()) break;
        if (handle->nonblocking || node->eagain) return fail(EAGAIN);
        usleep(2000);
        if (!is_plugged_in(handle, node)) return fail(ENODEV);
    }
    buffer->index = index;
    buffer->bytesused = fill(fd, handle, node, index, taken);
    buffer->flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
    buffer->sequence = handle->next_frame++;
    buffer->timestamp = (struct timeval){taken, 1e6 * (taken - (long)taken)};
    handle->first = (handle->first + 1) % BUFFERS;
    handle->queued--;
    return 0;
}

static int start(Handle *handle) {
    char path[PATH_MAX];
    Mode *mode = &handle->mode;
    snprintf(path, sizeof path, "%s/frames/%s-%ux%u", folder(), mode->format, mode->width, mode->height);
    if ((handle->frames = real_open(path, O_RDONLY | O_CLOEXEC, 0)) < 0) abort();
    handle->streaming = 1;
    handle->started = seconds();
    note("stream %s %ux%u@%u\n", mode->format, mode->width, mode->height, mode->rate);
    return 0;
}

static int control(int fd, Handle *handle, unsigned request, void *argument) {
    Node node;
    Mode *mode = &handle->mode;
    const Mode *found;
    if (request == VIDIOC_QBUF) {  // counted even when unplugged: the program has let it go
        unsigned index = ((struct v4l2_buffer *)argument)->index;
        if (index >= BUFFERS || handle->queued == BUFFERS) {
            note("fault: a buffer was queued that was not taken\n");
            return fail(EINVAL);
        }
        handle->queue[(handle->first + handle->queued++) % BUFFERS] = index;
        handle->queued_at[index] = seconds();
    }
    if (!is_plugged_in(handle, &node)) return fail(ENODEV);
    if (request == VIDIOC_QUERYCAP) {
        struct v4l2_capability *answer = memset(argument, 0, sizeof *answer);
        strcpy((char *)answer->driver, "uvcvideo");
        strcpy((char *)answer->card, node.name);
        answer->device_caps = V4L2_CAP_STREAMING | (node.metadata ? V4L2_CAP_META_CAPTURE : V4L2_CAP_VIDEO_CAPTURE);
        answer->capabilities = V4L2_CAP_DEVICE_CAPS | V4L2_CAP_STREAMING | V4L2_CAP_META_CAPTURE | V4L2_CAP_VIDEO_CAPTURE;
        return 0;
    }
    if (node.metadata) return fail(request == VIDIOC_ENUM_FMT ? EINVAL : ENOTTY);
    switch (request) {
    case VIDIOC_G_INPUT:
        return *(int *)argument = 0;
    case VIDIOC_ENUM_FMT: {
        struct v4l2_fmtdesc *asked = argument;
        if (!(found = listed(&node, asked->index, 1, 0, 0, 0))) return fail(EINVAL);
        asked->pixelformat = fourcc(found);
        return 0;
    }
    case VIDIOC_ENUM_FRAMESIZES: {
        struct v4l2_frmsizeenum *asked = argument;
        if (!(found = listed(&node, asked->index, 2, asked->pixel_format, 0, 0))) return fail(EINVAL);
        asked->type = V4L2_FRMSIZE_TYPE_DISCRETE;
        asked->discrete = (struct v4l2_frmsize_discrete){found->width, found->height};
        return 0;
    }
    case VIDIOC_ENUM_FRAMEINTERVALS: {
        struct v4l2_frmivalenum *asked = argument;
        found = listed(&node, asked->index, 3, asked->pixel_format, asked->width, asked->height);
        if (!found) return fail(EINVAL);
        asked->type = V4L2_FRMIVAL_TYPE_DISCRETE;
        asked->discrete = (struct v4l2_fract){1, found->rate};
        return 0;
    }
    case VIDIOC_S_FMT:
    case VIDIOC_G_FMT: {
        struct v4l2_pix_format *asked = &((struct v4l2_format *)argument)->fmt.pix;
        if (request == VIDIOC_S_FMT) {
            if (claim(handle, &node)) return -1;
            *mode = nearest(&node, asked->pixelformat, asked->width, asked->height, 30);
        }
        *asked = (struct v4l2_pix_format){mode->width, mode->height, fourcc(mode), V4L2_FIELD_NONE,
                                          2 * mode->width, buffer_size(mode)};
        return 0;
    }
    case VIDIOC_S_PARM:
    case VIDIOC_G_PARM: {
        struct v4l2_captureparm *asked = &((struct v4l2_streamparm *)argument)->parm.capture;
        if (request == VIDIOC_S_PARM)
            *mode = nearest(&node, fourcc(mode), mode->width, mode->height,
                            asked->timeperframe.denominator / asked->timeperframe.numerator);
        asked->capability = V4L2_CAP_TIMEPERFRAME;
        asked->timeperframe = (struct v4l2_fract){1, mode->rate};
        return 0;
    }
    case VIDIOC_REQBUFS:
        ((struct v4l2_requestbuffers *)argument)->count = BUFFERS;
        return claim(handle, &node) ? -1 : ftruncate(fd, (off_t)BUFFERS * buffer_size(mode));
    case VIDIOC_QUERYBUF: {
        struct v4l2_buffer *asked = argument;
        asked->length = buffer_size(mode);
        asked->m.offset = asked->index * asked->length;
        return 0;
    }
    case VIDIOC_STREAMON:
        return start(handle);
    case VIDIOC_DQBUF:
        return dequeue(fd, handle, &node, argument);
    case VIDIOC_ENUMINPUT:
    case VIDIOC_QBUF:
    case VIDIOC_STREAMOFF:
        return 0;
    }
    return fail(ENOTTY);
}

static int open_path(const char *path, int flags, int mode) {
    char moved[PATH_MAX];
    Node node;
    if (folder() && !strncmp(path, SYSFS, strlen(SYSFS))) {
        snprintf(moved, sizeof moved, "%s/sys/%s", folder(), path + strlen(SYSFS));
        return real_open(moved, flags, mode);
    }
    if (!folder() || strncmp(path, "/dev/video", 10)) return real_open(path, flags, mode);
    snprintf(moved, sizeof moved, "%s%s", folder(), path);
    if (!read_node(moved, &node)) return fail(ENOENT);
    if (node.denied) return fail(EACCES);
    int fd = memfd_create("webcam", MFD_CLOEXEC);
    if (fd < 0 || fd >= MOST_FILES) abort();
    Handle *handle = malloc(sizeof *handle);
    *handle = (Handle){.plug = node.plug, .nonblocking = flags & O_NONBLOCK, .lock = -1, .mode = node.modes[0]};
    strcpy(handle->path, moved);
    handles[fd] = handle;
    return fd;
}

int open(const char *path, int flags, ...) {
    va_list more;
    va_start(more, flags);
    int mode = va_arg(more, int);
    va_end(more);
    return open_path(path, flags, mode);
}
int open64(const char *, int, ...) __attribute__((alias("open")));
int __open_2(const char *path, int flags) { return open_path(path, flags, 0); }
int __open64_2(const char *path, int flags) { return open_path(path, flags, 0); }

DIR *opendir(const char *path) {
    char moved[PATH_MAX];
    DIR *(*next)(const char *) = dlsym(RTLD_NEXT, "opendir");
    if (!folder() || strcmp(path, "/dev")) return next(path);
    snprintf(moved, sizeof moved, "%s/dev", folder());
    return next(moved);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list more;
    va_start(more, request);
    void *argument = va_arg(more, void *);
    va_end(more);
    if (handle_of(fd)) return control(fd, handles[fd], request, argument);
    if (folder() && (unsigned)request == VIDIOC_QBUF) note("fault: a buffer was queued after close\n");
    return syscall(SYS_ioctl, fd, request, argument);
}

int close(int fd) {
    Handle *handle = handle_of(fd);
    if (handle) {
        handles[fd] = NULL;
        if (handle->lock >= 0) real_close(handle->lock);
        if (handle->streaming) {
            if (handle->queued < BUFFERS) note("fault: buffers were still held at close\n");
            real_close(handle->frames);
            note("close\n");
        }
        free(handle);
    }
    return syscall(SYS_close, fd);
}

static int swap_map(void *old, void *new) {
    int place = 0;
    pthread_mutex_lock(&maps_lock);
    while (place < MOST_MAPS && maps[place] != old) place++;
    if (place < MOST_MAPS) maps[place] = new;
    pthread_mutex_unlock(&maps_lock);
    return place < MOST_MAPS;
}

void *mmap(void *at, size_t size, int access, int flags, int fd, off_t offset) {
    void *map = (void *)syscall(SYS_mmap, at, size, access, flags, fd, offset);
    if (map != MAP_FAILED && handle_of(fd)) swap_map(NULL, map);
    return map;
}
void *mmap64(void *, size_t, int, int, int, off64_t) __attribute__((alias("mmap")));

// A buffer's addresses are never used again, so touching it after close is a certain SIGSEGV.
int munmap(void *map, size_t size) {
    if (!map || !swap_map(map, NULL)) return syscall(SYS_munmap, map, size);
    return mmap(map, size, PROT_NONE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == map ? 0 : -1;
}
