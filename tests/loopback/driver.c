/* Stands in for the v4l2loopback kernel module, by LD_PRELOAD. pyvirtualcam's own code is real.
 *
 * $LOOPBACK_FOLDER holds, for /dev/videoN:
 *   videoN          the frames written to it, one after another
 *   videoN.state    one of the words below, or "free"
 *   videoN.format   what sysfs shows; if it is there beforehand, a reader holds that format
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char *file_of(char *path, int device, const char *suffix) {
    snprintf(path, PATH_MAX, "%s/video%d%s", getenv("LOOPBACK_FOLDER"), device, suffix);
    return path;
}

static int is(int device, const char *state) {
    char path[PATH_MAX], word[16] = "";
    FILE *file = fopen(file_of(path, device, ".state"), "r");
    if (file) {
        if (fscanf(file, "%15s", word) != 1) word[0] = 0;
        fclose(file);
    }
    return !strcmp(word, state);
}

static int fail(int code) {
    errno = code;
    return -1;
}

int open(const char *name, int flags, ...) {
    char path[PATH_MAX];
    int device;
    va_list rest;
    va_start(rest, flags);
    mode_t mode = va_arg(rest, mode_t);
    va_end(rest);
    if (sscanf(name, "/dev/video%d", &device) == 1) {
        if (is(device, "denied")) return fail(EACCES);
        name = file_of(path, device, "");
        flags = (flags & ~O_SYNC) | O_APPEND;
    } else if (sscanf(name, "/sys/class/video4linux/video%d/format", &device) == 1) {
        name = file_of(path, device, ".format");
    }
    return syscall(SYS_openat, AT_FDCWD, name, flags, mode);
}

int open64(const char *name, int flags, ...) __attribute__((alias("open")));

static int device_of(int descriptor) {
    char link[32], path[PATH_MAX] = "";
    const char *folder = getenv("LOOPBACK_FOLDER");
    int device;
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || strncmp(path, folder, strlen(folder))) return -1;
    return sscanf(path + strlen(folder), "/video%d", &device) == 1 ? device : -1;
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    int device = _IOC_TYPE(request) == 'V' ? device_of(descriptor) : -1;
    if (device < 0) return syscall(SYS_ioctl, descriptor, request, argument);

    if ((unsigned)request == VIDIOC_QUERYCAP) {
        struct v4l2_capability *capability = memset(argument, 0, sizeof *capability);
        strcpy((char *)capability->driver, is(device, "webcam") ? "uvcvideo" : "v4l2 loopback");
        /* With exclusive_caps, a device that is being fed shows only its capture side. */
        int captures = is(device, "webcam") || is(device, "fed");
        capability->capabilities = captures ? V4L2_CAP_VIDEO_CAPTURE : V4L2_CAP_VIDEO_OUTPUT;
        return 0;
    }
    if ((unsigned)request != VIDIOC_S_FMT) return fail(ENOTTY);
    if (is(device, "busy")) return fail(EBUSY); /* being fed, without exclusive_caps */
    /* A format that a reader holds stays, and the call succeeds all the same. */
    char path[PATH_MAX];
    FILE *file = fopen(file_of(path, device, ".format"), "wx");
    if (file) {
        struct v4l2_pix_format *format = &((struct v4l2_format *)argument)->fmt.pix;
        fprintf(file, "%.4s:%ux%u@30\n", (char *)&format->pixelformat, format->width, format->height);
        fclose(file);
    }
    return 0;
}
