/* A preload that raises the signal SIGNAL when a file has been written and is not yet in its place. With
 * NO_UNNAMED_FILES, it also plays a file system without O_TMPFILE, such as NFS. */
#undef _FORTIFY_SOURCE
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>

/* The parameters have the C library's names, for the linter. */
int fsync(int fd) { return fd < 0 ? -1 : raise(atoi(getenv("SIGNAL"))); }

int open(const char* file, int oflag, ...) {
  const int is_unnamed = (oflag & O_TMPFILE) == O_TMPFILE;
  if (is_unnamed && getenv("NO_UNNAMED_FILES") != NULL) return errno = EOPNOTSUPP, -1;
  va_list rest;
  va_start(rest, oflag);
  const mode_t mode = is_unnamed || (oflag & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return openat(AT_FDCWD, file, oflag, mode);
}
