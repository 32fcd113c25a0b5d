// Loads and unloads each DLL that it is given, several times, while that holds a device.

#include <stdio.h>
#include <windows.h>

enum { ROUNDS = 3, HANG_MS = 60000 };

static void fail(const char *dll, const char *why) {
    fprintf(stderr, "%s: %s\n", dll, why);
    fflush(stderr);
    // An orderly exit would wait for the loader's lock.
    TerminateProcess(GetCurrentProcess(), 1);
}

static DWORD WINAPI cycle(void *dll) {
    for (int round = 0; round < ROUNDS; ++round) {
        int released = 0;
        const HMODULE module = LoadLibraryA(dll);
        HRESULT (*const hold)(int *) = (HRESULT(*)(int *))(void (*)(void))GetProcAddress(module, "hold");
        if (hold == NULL || FAILED(hold(&released))) {
            fail(dll, "it did not load, or opened no device");
            return 1;
        }
        FreeLibrary(module);
        if (released != 2 || GetModuleHandleA(dll) != NULL || GetModuleHandleA("subres.dll") != NULL) {
            fail(dll, "the device or a DLL is still there");
        }
    }
    return 0;
}

int main(int count, char **dlls) {
    for (int index = 1; index < count; ++index) {
        // The thread's end would also run any destructor that the unloaded code had left behind.
        HANDLE thread = CreateThread(NULL, 0, cycle, dlls[index], 0, NULL);
        if (WaitForSingleObject(thread, HANG_MS) != WAIT_OBJECT_0) {
            fail(dlls[index], "unloading hangs");
        }
        CloseHandle(thread);
        printf("%s was unloaded %d times while it held a device.\n", dlls[index], ROUNDS);
    }
    return count < 2;
}
