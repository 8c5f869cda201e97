/* A preload that raises the signal SIGNAL when a file has been written and is not yet in its place. With
 * NO_UNNAMED_FILES, it also plays a file system without O_TMPFILE, such as NFS. */
#undef _FORTIFY_SOURCE
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>

int fsync(int file) { return file < 0 ? -1 : raise(atoi(getenv("SIGNAL"))); }

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): the C library's names are reserved. */
int open(const char* path, int flags, ...) {
  const int is_unnamed = (flags & O_TMPFILE) == O_TMPFILE;
  if (is_unnamed && getenv("NO_UNNAMED_FILES") != NULL) return errno = EOPNOTSUPP, -1;
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = is_unnamed || (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return openat(AT_FDCWD, path, flags, mode);
}
