#include "icao/files.h"

#include <glib.h>
#include <stdio.h>

unsigned document_file_group(uint16_t id)
{
    return id >= FILE_DG1 && id < FILE_DG1 + DATA_GROUPS ? id - FILE_DG1 + 1U : 0;
}

struct document_file document_file_of(uint16_t id)
{
    struct document_file file = {.id = id};
    if (document_file_group(id))
        snprintf(file.name, sizeof file.name, "DG%u", document_file_group(id));
    else if (id == FILE_COM || id == FILE_SOD)
        g_strlcpy(file.name, id == FILE_COM ? "COM" : "SOD", sizeof file.name);
    else
        snprintf(file.name, sizeof file.name, "%04X", id);
    return file;
}

struct document_file document_file_of_group(unsigned number)
{
    return document_file_of((uint16_t)(FILE_DG1 + number - 1));
}

bool document_file_parse(const char *name, struct document_file *file, struct error *error)
{
    char buffer[32];
    g_strlcpy(buffer, name, sizeof buffer);
    const char *word = g_strstrip(buffer);
    if (g_ascii_strncasecmp(word, "EF.", 3) == 0 || g_ascii_strncasecmp(word, "EF_", 3) == 0)
        word += 3;

    guint64 number;
    if (g_ascii_strcasecmp(word, "CardAccess") == 0)
        *file = (struct document_file){FILE_CARD_ACCESS, true, "CardAccess"};
    else if (g_ascii_strcasecmp(word, "COM") == 0)
        *file = document_file_of(FILE_COM);
    else if (g_ascii_strcasecmp(word, "SOD") == 0)
        *file = document_file_of(FILE_SOD);
    else if (g_ascii_strncasecmp(word, "DG", 2) == 0 &&
             g_ascii_string_to_unsigned(word + 2, 10, 1, DATA_GROUPS, &number, NULL))
        *file = document_file_of_group((unsigned)number);
    else if (strlen(word) == 4 &&
             g_ascii_string_to_unsigned(word, 16, 0, UINT16_MAX, &number, NULL))
        *file = document_file_of((uint16_t)number);
    else
        return FAIL(error, ERROR_INVALID_ARGUMENT,
                    "\"%.30s\" names no file; use COM, SOD, DG1 to DG16, CardAccess or four hex "
                    "digits",
                    name);
    return true;
}
