// Preloaded into a worker, this gives vpcd's readers two traits of real ones. They take only short
// APDUs, and can be unplugged: the size of the file that PLUGGED names is the number that are left.
#include <dlfcn.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <winscard.h>

LONG SCardListReaders(SCARDCONTEXT hContext, LPCSTR mszGroups, LPSTR mszReaders,
                      LPDWORD pcchReaders)
{
    static int plugged = -1;
    const char *path = getenv("PLUGGED");
    if (plugged < 0 && path)
        plugged = open(path, O_RDONLY | O_CLOEXEC);
    off_t count = lseek(plugged, 0, SEEK_END);
    if (count == 0)
        return SCARD_E_NO_READERS_AVAILABLE;
    __typeof__(SCardListReaders) *real = dlsym(RTLD_NEXT, "SCardListReaders");
    LONG result = real(hContext, mszGroups, mszReaders, pcchReaders);
    if (result != SCARD_S_SUCCESS)
        return result;
    char *name = *(char **)mszReaders; // the worker has the list allocated
    for (; *name && count > 0; count--)
        name += strlen(name) + 1;
    *name = '\0';
    return result;
}

LONG SCardTransmit(SCARDHANDLE hCard, const SCARD_IO_REQUEST *pioSendPci, LPCBYTE pbSendBuffer,
                   DWORD cbSendLength, SCARD_IO_REQUEST *pioRecvPci, LPBYTE pbRecvBuffer,
                   LPDWORD pcbRecvLength)
{
    __typeof__(SCardTransmit) *real = dlsym(RTLD_NEXT, "SCardTransmit");
    return cbSendLength > 261 ? SCARD_E_NOT_TRANSACTED
                              : real(hCard, pioSendPci, pbSendBuffer, cbSendLength, pioRecvPci,
                                     pbRecvBuffer, pcbRecvLength);
}
