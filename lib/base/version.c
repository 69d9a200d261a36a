#include <paratime/version.h>

const char *paratime_version_string(void)
{
    return PARATIME_VERSION_STRING;
}

int paratime_version_number(void)
{
    return PARATIME_VERSION_NUMBER;
}
