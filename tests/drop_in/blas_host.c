/* Runs a scenario: that of the client which is linked in, or else that of each plug-in, opened privately. */
#include <dlfcn.h>
#include <stdio.h>

__attribute__((weak)) void run(const char* scenario);

int main(int argc, char** argv) {
  if (argc == 2) run(argv[1]);
  for (int i = 2; i < argc; ++i) {
    void* plug_in = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
    if (plug_in == NULL) return puts(dlerror()), 1;
    ((void (*)(const char*))dlsym(plug_in, "run"))(argv[1]);
    dlclose(plug_in);
  }
  return 0;
}
