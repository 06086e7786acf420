/* A hint that an address will soon be read. */
#if defined(__GNUC__)
/* Without the empty statement, GCC drops a function that does nothing but prefetch. */
#define prefetch(address) do { __builtin_prefetch(address); __asm__ volatile(""); } while (0)
#else
#define prefetch(address) ((void)(address))
#endif
