# A script that writes a line of OUTPUT for each function of CUDA that the OBJECTS call. The names are read from them
# because nvcc adds calls of its own, and the headers rename others, differently in each release.

execute_process(COMMAND ${NM} --undefined-only --portability ${OBJECTS} OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL "\n(__cuda|cuda|cublasLt)[A-Za-z0-9_]+ U" names "\n${symbols}")
list(REMOVE_DUPLICATES names)
list(TRANSFORM names REPLACE "\n(.+) U" "import \\1\n")
file(WRITE ${OUTPUT} ${names})
